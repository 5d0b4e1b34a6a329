"""Learn rhythm, metre and key from the set `scores`: python -m data_gen.notation OUTPUT"""

import argparse
import sys
import zlib
from pathlib import Path

import torch

from data_gen.notation.keys import learn_keys
from data_gen.notation.rhythm import WIDTH, train_network
from data_gen.notation.scores import SHARES, Melody, read_scores
from data_gen.notation.singing import Singers
from dtmst.cli.status import exit_status
from dtmst.files import whole_file, write_json
from dtmst.networks.model import GRAPH
from dtmst.notation.learnt import FORMAT_VERSION, NUMBERS
from dtmst.training.export import onnx_graph

HELD_OUT_EVERY = 20  # songs


def learn(melodies: dict[str, list[Melody]], output: Path, steps: int) -> int:
    def part(held_out: bool) -> Singers:
        def belongs(melody: Melody) -> bool:
            return (zlib.crc32(melody.name.encode()) % HELD_OUT_EVERY == 0) == held_out

        return Singers({kind: [*filter(belongs, melodies[kind])] for kind in SHARES}, seed=0)

    torch.manual_seed(0)
    network = train_network(part(held_out=False), part(held_out=True), steps)
    with whole_file(output / GRAPH) as path:
        path.write_bytes(onnx_graph(network, network.clues + WIDTH))
    rounded = {name: values.round(4).tolist() for name, values in learn_keys(melodies).items()}
    write_json(output / NUMBERS, {"format_version": FORMAT_VERSION, **rounded})
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="a folder, such as checkpoints/notation")
    parser.add_argument("--steps", type=int, default=4000)
    options = parser.parse_args()
    sys.exit(exit_status(lambda: learn(read_scores(), options.output, options.steps)))
