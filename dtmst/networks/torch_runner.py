"""A network on PyTorch: for CUDA, and for validation while it trains."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file

from dtmst.errors import ModelError, UsageError, one_line
from dtmst.features.front_end import FrontEnd
from dtmst.networks.base import Network
from dtmst.networks.default import DefaultNetwork
from dtmst.networks.folder import WEIGHTS, ModelSettings
from dtmst.networks.melody import MelodyNetwork
from dtmst.networks.onsets_frames import OnsetsFramesNetwork
from dtmst.networks.paper import PaperNetwork
from dtmst.notes import Floats

# A model folder names its system and never a class, so loading one runs none of its code.
NETWORKS: dict[str, Callable[..., Network]] = {
    "default": DefaultNetwork,
    "paper": PaperNetwork,
    "melody": MelodyNetwork,
    "onsets_frames": OnsetsFramesNetwork,
}


def build_network(system: str, front_end: FrontEnd, options: Mapping[str, Any]) -> Network:
    if system not in NETWORKS:
        raise UsageError(f"{system!r} has no network; these have: {', '.join(NETWORKS)}")
    try:
        network = NETWORKS[system](front_end.bins, **options)
        network.eval()(torch.zeros(1, 32, sum(front_end.bins)))  # some faults only show in use
    except (TypeError, ValueError, IndexError, RuntimeError) as error:
        raise UsageError(f"wrong settings for the network: {one_line(error)}") from error
    return network.train()


def load_network(folder: Path, settings: ModelSettings) -> Network:
    try:
        network = build_network(settings.system, settings.features, settings.network)
        network.load_state_dict(load_file(folder / WEIGHTS))
    except (OSError, SafetensorError, RuntimeError, UsageError) as error:
        raise ModelError(f"cannot load {folder / WEIGHTS}: {one_line(error)}") from error
    return network.eval()


class TorchRunner:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.outputs = network.outputs

    @torch.inference_mode()
    def __call__(self, features: Floats) -> dict[str, Floats]:
        device = next(self._network.parameters()).device
        with torch.autocast(device.type, enabled=False):
            results = self._network.predict(torch.from_numpy(features)[None].to(device))
        return {n: r[0].cpu().numpy() for n, r in zip(self.outputs, results, strict=True)}


def require_cuda() -> None:
    if not torch.cuda.is_available():
        raise UsageError("the device is cuda, but PyTorch finds no CUDA GPU")


def cuda_runner(folder: Path, settings: ModelSettings) -> TorchRunner:
    require_cuda()
    return TorchRunner(load_network(folder, settings).cuda())
