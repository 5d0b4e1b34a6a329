"""Networks in PyTorch: what one must offer, and how it is built, loaded and run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor, nn

from dtmst.errors import ModelError, UsageError, one_line
from dtmst.features.front_end import FrontEnd
from dtmst.notes import Floats
from dtmst.settings import import_class

TRIAL_FRAMES = 32


class Network(nn.Module):
    """What training and export ask of a network. `docs/` has an example.

    It is built as `Network(bins, **options)`, where `bins` has the size of each spectrogram.
    `forward` maps features, (batch, frames, sum of bins), to the named tensors that its
    objective takes.
    """

    outputs: tuple[str, ...]  # the names of what `predict` returns
    context_frames: tuple[int, int]  # how far an output sees back and ahead

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """What a decoder needs, each (batch, frames, ...). This is what is exported."""
        raise NotImplementedError("it has no method predict")


def cut_off(values: Tensor, module: nn.Module) -> Tensor:
    """While `module` trains, no loss flows back through `values`. Otherwise gradients are whole."""
    return values.detach() if module.training else values


def precise(values: Tensor) -> Tensor:
    """In 32 bits where autocast has left fewer. 64 bits stay."""
    return values.to(torch.promote_types(values.dtype, torch.float32))


def _try_out(network: Network, bins: int) -> None:
    """Some faults only show in use, and must not wait for the end of the training."""
    with torch.no_grad():
        results = network.eval().predict(torch.zeros(1, TRIAL_FRAMES, bins))
    if [result.shape[:2] for result in results] != [(1, TRIAL_FRAMES)] * len(network.outputs):
        raise ValueError("predict must give one tensor, (batch, frames, ...), for each of outputs")
    if len(network.context_frames) != 2:
        raise ValueError("context_frames must count the frames back and ahead")


def build_network(front_end: FrontEnd, description: Mapping[str, Any]) -> Network:
    """`description` is the class as `_target_`, which is imported, and its keyword arguments."""
    options = dict(description)
    kind = import_class(options.pop("_target_"))
    if not issubclass(kind, Network):
        raise UsageError(f"{description['_target_']} must derive from dtmst.networks.base.Network")
    try:
        network: Network = kind(front_end.bins, **options)
        _try_out(network, sum(front_end.bins))
    except (TypeError, ValueError, LookupError, AttributeError, RuntimeError) as error:
        raise UsageError(f"wrong settings for the network: {one_line(error)}") from error
    return network.train()


def load_weights(network: Network, path: Path) -> None:
    try:
        network.load_state_dict(load_file(path))
    except (OSError, SafetensorError) as error:
        raise ModelError(f"cannot load {path}: {one_line(error)}") from error
    except RuntimeError as error:
        kind = type(network).__name__
        raise ModelError(f"{path} does not fit a {kind} with these settings") from error


class TorchRunner:
    """For CUDA, and for validation while a network trains."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.outputs = tuple(network.outputs)

    @torch.inference_mode()
    def __call__(self, features: Floats) -> dict[str, Floats]:
        device = next(self._network.parameters()).device
        with torch.autocast(device.type, enabled=False):
            results = self._network.predict(torch.from_numpy(features)[None].to(device))
        return {n: r[0].cpu().numpy() for n, r in zip(self.outputs, results, strict=True)}


def require_cuda() -> None:
    if not torch.cuda.is_available():
        raise UsageError("the device is cuda, but PyTorch finds no CUDA GPU")
