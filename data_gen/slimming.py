"""Make a trained solo network faster: python -m data_gen.slimming MODEL OUTPUT CORPUS...

On singing, the results of its largest matrix products vary in far fewer directions than they have
values. So each becomes two small products, through those directions alone (Zhang et al., 2015).
The corpora show which they are. `experiment=solo_slim` then trains back what was lost.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.utils.data import DataLoader

from dtmst.cli.status import exit_status
from dtmst.errors import UsageError
from dtmst.features.front_end import FrontEnd
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.networks.base import build_network
from dtmst.networks.model import find_model, load_network, read_settings
from dtmst.networks.solo import SoloNetwork, spectral_shape
from dtmst.training.augment import Augmentation
from dtmst.training.clips import Clipping, Clips
from dtmst.training.export import export_model
from dtmst.training.objectives import DefaultObjective

# ONNX Runtime's convolutions are fastest with a multiple of 16 channels.
TEMPLATE_RANK, BLOCK_RANK = 80, 48
CLIPS = 512
WHITE_SHARE = 1e-3  # of the spectra's mean power, so that no direction counts as impossible


def heard_features(
    corpora: Sequence[Path], augment: Augmentation, front_end: FrontEnd, count: int
) -> Tensor:
    """Of so many clips as a run would hear them, (clips, frames, bins)."""
    shares = dict.fromkeys(map(str, corpora), 1.0)
    clips = Clips(shares, Clipping(vibrato_share=0.15), front_end, DefaultObjective(), seed=0)
    features = TorchFrontEnd(front_end)
    batches = DataLoader(clips, batch_size=16, sampler=range(count))
    return torch.cat([features(augment(b["samples"], b["heard"], b["seed"])) for b in batches])


def _main_directions(moments: Tensor, count: int) -> Tensor:
    """The eigenvectors with the largest values, as columns."""
    directions: Tensor = torch.linalg.eigh(moments.double())[1][:, -count:]
    return directions.float()


def _slim_templates(network: SoloNetwork, features: Tensor, rank: int) -> dict[str, Tensor]:
    shapes = spectral_shape(features[..., network.mel_bins :])[0].flatten(0, 1)
    moments, positions = shapes.T @ shapes / len(shapes), network.pitch.positions()
    moments += WHITE_SHARE * moments.diagonal().mean() * torch.eye(len(moments))
    summary = _main_directions(positions @ moments @ positions.T, rank).T @ positions
    # The best guess of a whole spectrum, so that the templates can go on learning.
    restoration = torch.linalg.solve(summary @ moments @ summary.T, summary @ moments).T
    return {"pitch.summary": summary, "pitch.restoration": restoration}


def _slim_block(name: str, layer: nn.Module, results: Tensor, rank: int) -> dict[str, Tensor]:
    """The weights of two layers in place of the last one of the block `name`."""
    weights, rows = layer.state_dict(), results.transpose(0, 1).flatten(1)
    spread, mean = _main_directions(rows.cov(), rank), rows.mean(dim=1)
    return {
        f"{name}.4.weight": torch.einsum("or,oihw->rihw", spread, weights["weight"]),
        f"{name}.5.weight": spread[..., None, None],
        f"{name}.5.bias": mean + spread @ spread.T @ (weights["bias"] - mean),
    }


@torch.no_grad()
def slim_weights(
    network: SoloNetwork, features: Tensor, template_rank: int, block_rank: int
) -> dict[str, Tensor]:
    """Those of a network with these ranks, whose results on `features` are nearly the same."""
    weights = network.state_dict() | _slim_templates(network, features, template_rank)
    for number, block in enumerate(network.boundaries.temporal):
        name, layer = f"boundaries.temporal.{number}.layers", block.get_submodule("layers.4")
        results: list[Tensor] = []
        with layer.register_forward_hook(lambda *call, kept=results: kept.append(call[2])):
            for batch in features.split(16):
                network(batch)
        del weights[f"{name}.4.bias"]
        weights |= _slim_block(name, layer, torch.cat(results), block_rank)
    return weights


def slim_model(options: argparse.Namespace) -> int:
    folder = find_model(options.model)
    network, settings = load_network(folder), read_settings(folder)
    ranks = {"template_rank": options.template_rank, "block_rank": options.block_rank}
    if not isinstance(network, SoloNetwork) or any(map(settings.network.get, ranks)):
        raise UsageError(f"{folder} must hold a solo network that is not slim yet")
    limits = network.pitch.bins, settings.network["width"]
    for (name, rank), limit in zip(ranks.items(), limits, strict=True):
        if not 0 < rank <= limit:
            raise UsageError(f"{name} must be from 1 to {limit}, not {rank}")
    settings = replace(settings, network=settings.network | ranks)
    slim = build_network(settings.features, settings.network)
    augment = Augmentation(real_room_share=options.real_rooms)
    features = heard_features(options.corpora, augment, settings.features, max(options.clips, 1))
    slim.load_state_dict(slim_weights(network, features, **ranks))
    export_model(slim, settings, options.output)
    return 0


def main(arguments: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a model's folder, or a finished run")
    parser.add_argument("output", type=Path, help="the folder for the slim model")
    parser.add_argument("corpora", type=Path, nargs="+", metavar="corpus")
    parser.add_argument("--template-rank", type=int, default=TEMPLATE_RANK)
    parser.add_argument("--block-rank", type=int, default=BLOCK_RANK)
    parser.add_argument("--clips", type=int, default=CLIPS, help="how many it listens to")
    parser.add_argument(
        "--real-rooms", type=float, default=0.5, help="the share of those in a recorded room"
    )
    return exit_status(lambda: slim_model(parser.parse_args(arguments)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
