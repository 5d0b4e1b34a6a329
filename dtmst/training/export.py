"""A trained network becomes a model folder."""

import copy
import io
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import torch
from onnxscript.optimizer import optimize
from safetensors.torch import save
from torch import Tensor, nn

from dtmst.files import whole_file
from dtmst.networks.base import Network
from dtmst.networks.model import ARRAYS, GRAPH, GRAPH_INPUT, WEIGHTS, ModelSettings, write_settings
from dtmst.networks.rhythm import RhythmNetwork
from dtmst.notation.learnt import NUMBERS

LARGEST_CONSTANT = 2**20  # in elements


class _Prediction(nn.Module):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, features: Tensor) -> tuple[Tensor, ...]:
        return self.network.predict(features)


def onnx_graph(network: Network, bins: int) -> bytes:
    for chatty in ("torch.onnx", "onnxscript", "onnx_ir"):
        logging.getLogger(chatty).setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            _Prediction(network).eval(),
            (torch.zeros(1, 256, bins),),
            input_names=[GRAPH_INPUT],
            output_names=list(network.outputs),
            dynamic_shapes=({1: torch.export.Dim.DYNAMIC},),
            dynamo=True,
            optimize=False,
            verbose=False,
        )
    assert program is not None
    # By itself, the exporter leaves large constants to be computed each time the graph loads.
    optimize(program.model, input_size_limit=LARGEST_CONSTANT, output_size_limit=LARGEST_CONSTANT)
    model = program.model_proto
    # The exporter notes a stack trace on each node, with the paths of whoever trained.
    graph = model.graph
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info):
        part.ClearField("metadata_props")
    return bytes(model.SerializeToString())


@contextmanager
def _all_or_none(folder: Path, contents: Mapping[str, bytes]) -> Iterator[None]:
    """A full disk must not leave new weights beside an old graph."""
    with ExitStack() as stack:
        for name, content in contents.items():
            stack.enter_context(whole_file(folder / name)).write_bytes(content)
        yield


def export_model(network: Network, settings: ModelSettings, folder: Path) -> None:
    network = copy.deepcopy(network).cpu().eval()
    weights = {name: tensor.contiguous() for name, tensor in network.state_dict().items()}
    contents = {WEIGHTS: save(weights), GRAPH: onnx_graph(network, sum(settings.features.bins))}
    with _all_or_none(folder, contents):
        write_settings(folder, settings)


def export_reader(network: nn.Module, corpus: Path, folder: Path) -> None:
    """One that learnt from lessons. The rhythm model also gets its graph, and the keys' weights."""
    network, arrays = copy.deepcopy(network).cpu().eval(), io.BytesIO()
    np.savez(arrays, **{name: each.numpy() for name, each in network.state_dict().items()})
    contents = {}
    if isinstance(network, RhythmNetwork):
        contents[GRAPH] = onnx_graph(network, network.clues + network.cell.hidden_size)
        contents[NUMBERS] = (corpus / NUMBERS).read_bytes()
    with _all_or_none(folder, contents), whole_file(folder / ARRAYS) as partial:
        partial.write_bytes(arrays.getvalue())
