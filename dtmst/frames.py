"""The two halves of a neural system, each by itself: samples to frames, and frames to notes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from dtmst.audio import Recording
from dtmst.audio.loudness import LoudnessMeter
from dtmst.errors import UsageError, require_extra
from dtmst.networks.model import SETTINGS, find_model, load_network, read_settings, shipped_folder
from dtmst.notes import Floats
from dtmst.options import SystemOptions, check_keywords, takes
from dtmst.systems import BEST, load_system, system_names
from dtmst.systems.neural import NeuralSystem
from dtmst.transcription import Transcription

if TYPE_CHECKING:
    from dtmst.networks.torch_module import TorchModule


def _shipped(system: str | None) -> str:
    names = [name for name in system_names() if (shipped_folder(name) / SETTINGS).exists()]
    if system not in (None, *names):
        raise UsageError(
            f"{system!r} is no shipped network: choose from {', '.join(names)} or a checkpoint"
        )
    return system or BEST["solo"]


def torch_module(
    system: str | None = None,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    network: str | None = None,
) -> "TorchModule":
    """A trained network with its front end, as a new `torch.nn.Module` in evaluation mode.

    Args:
        system: A shipped network: `default` unless given, `melody`, `ensemble` or `paper`.
        checkpoint: The folder of a model or of a finished run, in place of a shipped network.
        network: The class of the checkpoint's network as `module.Class`, if it is not ours.

    Returns:
        A module from samples, (batch, samples) at its `sample_rate`, to curves by name. Among
        them are `onset`, a probability, and `pitch`, a MIDI number, each (batch, frames) at its
        `frame_rate`. For `ensemble`, they have a further dimension for its lines.

    Raises:
        DtmstError: If PyTorch is missing, or the model cannot be used.
    """
    require_extra("torch", "torch", "torchaudio", "safetensors")
    import torch

    from dtmst.networks.torch_module import TorchModule

    if checkpoint is None and network is not None:
        raise UsageError("network names the class of a checkpoint's network: give that too")
    folder = find_model(
        shipped_folder(_shipped(system)) if checkpoint is None else Path(checkpoint)
    )
    settings = read_settings(folder)
    if system not in (None, settings.system):
        raise UsageError(
            f"{checkpoint} holds a model of the {settings.system} system, not of {system}"
        )
    with torch.random.fork_rng(devices=[]):  # building it must not disturb the caller's seed
        return TorchModule(settings, load_network(folder, network)).eval()


def _array(values: Any) -> Floats:
    """Of an array, or of a tensor on any device."""
    if hasattr(values, "detach"):
        values = values.detach().float().cpu().numpy()
    return np.asarray(values, dtype=np.float32)


def _network_outputs(
    system: NeuralSystem[Any], frames: Mapping[str, Any], shape: tuple[int, ...]
) -> dict[str, Floats]:
    """Those that the decoder needs, each of the `shape` (batch, frames) and perhaps its bins."""
    silence = np.zeros((sum(system.context) + 1, sum(system.front_end.bins)), np.float32)
    usual, outputs = system.model.runner(silence), {}
    for name in system.needs:
        bins = usual[name].shape[1:]
        has_bins = bins and name in ("onset", "pitch") and system.source != "choir"
        key = f"{name}_bins" if has_bins else name
        if key not in frames:
            raise UsageError(
                f"the decoder of {system.model.settings.system} needs the frames {key!r}; "
                "name the system or the checkpoint whose decoder fits them"
            )
        outputs[name] = values = _array(frames[key])
        if values.shape != (*shape, *bins):
            raise UsageError(
                f"for this audio, the frames {key!r} must have the shape {(*shape, *bins)}, "
                f"not {values.shape}"
            )
        if np.isnan(values).any():
            raise UsageError(f"the frames {key!r} hold NaN")
    return outputs


def _decode(
    system: NeuralSystem[Any], outputs: Mapping[str, Floats], audio: Floats
) -> Transcription:
    meter = LoudnessMeter()
    recording = Recording(audio, system.front_end.sample_rate, on_block=meter)
    take = system.transcribe_by(lambda heard: {**system.measures(heard), **outputs}, recording)
    notes = [note.rounded() for note in meter.with_velocities(take.notes)]
    return replace(take, notes=notes, recording=recording.for_rereading())


@takes(SystemOptions)
def decode_frames(
    frames: Mapping[str, Any], audio: Any, **options: Unpack[SystemOptions]
) -> list[Transcription]:
    """Turn frames into notes, with the decoder of `default` or of another neural system.

    Args:
        frames: Tensors or arrays by name, as the module of `torch_module` gives them.
        audio: The samples that they come from, (batch, samples) at that module's `sample_rate`.
            The decoder measures their level and their accents.

    Returns:
        A transcription for each recording of the batch, or a list of one if there is no batch.

    Raises:
        DtmstError: If the frames do not fit the audio or the decoder, or an option is wrong.
    """
    options = check_keywords(SystemOptions, options)
    if options["checkpoint"] is None:
        source = "choir" if options["voices"] else str(options["source"])
        options["system"] = _shipped(options["system"] or BEST.get(source))
    system, samples = load_system(**options), _array(audio)
    assert isinstance(system, NeuralSystem)
    if samples.ndim not in (1, 2):
        raise UsageError(f"audio must be mono, as (batch, samples), not {samples.shape}")
    shape = (*samples.shape[:-1], 1 + samples.shape[-1] // system.front_end.hop)
    outputs = _network_outputs(system, frames, shape)
    if samples.ndim == 1:
        return [_decode(system, outputs, samples)]
    return [
        _decode(system, {name: values[row] for name, values in outputs.items()}, samples[row])
        for row in range(len(samples))
    ]
