"""The letters that wav2vec 2.0 (Baevski et al., 2020) hears in each frame.

For the CPU, the network is put together as an ONNX graph from its published weights, with its
matrices in 8 bits. PyTorch, which runs it on CUDA, would need twice the time and over 1.5 GiB.
"""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import count
from pathlib import Path
from string import ascii_uppercase
from typing import Any, TypeAlias

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper
from safetensors import safe_open

from dtmst.cores import usable_cores
from dtmst.errors import ModelError, one_line, require_extra
from dtmst.features.framing import FrameGrid, overlapping_chunks
from dtmst.lyrics.download import WAV2VEC2, wav2vec2_folder
from dtmst.notes import Floats

GRID, WINDOW = FrameGrid(sample_rate=16_000, hop=320), 400
STRIDES, LAYERS, HEADS, WIDTH, POSITION_GROUPS = (5, 2, 2, 2, 2, 2, 2), 12, 12, 768, 16
TOKENS = (*ascii_uppercase, "|", "<pad>")  # the columns of the result: "|" ends a word
CHUNK_FRAMES, CONTEXT_FRAMES = 600, 50  # set by hand, near the length of what it was trained on
MIDDLE_LAYER = 7  # the one that tells sounds apart best, counted from 1
MAX_THREADS = 4
LARGEST_WEIGHT = 63  # of 127, since processors without VNNI would overflow
TORCHAUDIO_NAMES = {
    "wav2vec2.encoder": "encoder.transformer",
    "wav2vec2.feature_projection": "encoder.feature_projection",
    "wav2vec2.feature_extractor": "feature_extractor",
    "lm_head": "aux",
}
# From samples (1, samples) to the log probabilities of all tokens, and to the middle layer.
Network: TypeAlias = Callable[[Floats], Sequence[Floats]]


class _Graph:
    """Each method adds a layer, and returns the name of its output."""

    def __init__(self, weights: Path) -> None:
        opsets = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        empty = helper.make_graph([], "wav2vec2", [], [])
        self.model = helper.make_model(empty, opset_imports=opsets, ir_version=9)
        self._weights, self._names = weights, map(str, count())

    def weight(self, name: str) -> Floats:
        with safe_open(self._weights, "numpy") as file:  # left open, all of it would stay in memory
            return np.asarray(file.get_tensor(name))

    def _named(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        name = next(self._names)
        self.model.graph.initializer.append(numpy_helper.from_array(np.asarray(value), name))
        return name

    def add(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        names, output = list(map(self._named, inputs)), next(self._names)
        self.model.graph.node.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def affine(self, name: str) -> tuple[Floats, Floats]:
        return self.weight(f"{name}.weight"), self.weight(f"{name}.bias")

    def linear(self, x: str, name: str) -> str:
        weight, bias = self.affine(name)
        scale = np.abs(weight).max(axis=1) / LARGEST_WEIGHT
        whole = np.rint(weight.T / scale).astype(np.int8)
        return self.add("DynamicQuantizeMatMul", x, whole, scale, "", bias, domain="com.microsoft")

    def norm(self, x: str, name: str) -> str:
        return self.add("LayerNormalization", x, *self.affine(name))

    def transposed(self, x: str) -> str:
        return self.add("Transpose", x, perm=(0, 2, 1))


def _features(graph: _Graph, x: str) -> str:
    for number, stride in enumerate(STRIDES):
        name = f"wav2vec2.feature_extractor.conv_layers.{number}"
        x = graph.add("Conv", x, graph.weight(f"{name}.conv.weight"), strides=[stride])
        if number == 0:
            x = graph.add("InstanceNormalization", x, *graph.affine(f"{name}.layer_norm"))
        x = graph.add("Gelu", x)
    x = graph.norm(graph.transposed(x), "wav2vec2.feature_projection.layer_norm")
    return graph.linear(x, "wav2vec2.feature_projection.projection")


def _with_positions(graph: _Graph, x: str) -> str:
    name = "wav2vec2.encoder.pos_conv_embed.conv"
    length, direction, bias = (
        graph.weight(f"{name}.{n}") for n in ("weight_g", "weight_v", "bias")
    )
    weight = length * direction / np.linalg.norm(direction, axis=(0, 1))
    pads = (weight.shape[-1] // 2, weight.shape[-1] // 2 - 1)
    places = graph.add("Conv", graph.transposed(x), weight, bias, group=POSITION_GROUPS, pads=pads)
    x = graph.add("Add", x, graph.transposed(graph.add("Gelu", places)))
    return graph.norm(x, "wav2vec2.encoder.layer_norm")


def _transformer_layer(graph: _Graph, x: str, name: str) -> str:
    heads = (graph.linear(x, f"{name}.attention.{part}_proj") for part in "qkv")
    attended = graph.add("MultiHeadAttention", *heads, num_heads=HEADS, domain="com.microsoft")
    x = graph.add("Add", x, graph.linear(attended, f"{name}.attention.out_proj"))
    x = graph.norm(x, f"{name}.layer_norm")
    wide = graph.add("Gelu", graph.linear(x, f"{name}.feed_forward.intermediate_dense"))
    x = graph.add("Add", x, graph.linear(wide, f"{name}.feed_forward.output_dense"))
    return graph.norm(x, f"{name}.final_layer_norm")


def _onnx_model(weights: Path) -> bytes:
    graph = _Graph(weights)
    layers = [_with_positions(graph, _features(graph, "samples"))]
    for number in range(LAYERS):
        layers.append(_transformer_layer(graph, layers[-1], f"wav2vec2.encoder.layers.{number}"))
    outputs = graph.add("LogSoftmax", graph.linear(layers[-1], "lm_head")), layers[MIDDLE_LAYER]
    ends = graph.model.graph
    ends.input.append(helper.make_tensor_value_info("samples", TensorProto.FLOAT, [1, 1, None]))
    ends.output.extend(helper.make_tensor_value_info(x, TensorProto.FLOAT, None) for x in outputs)
    return bytes(graph.model.SerializeToString())


def _on_onnx_runtime(weights: Path) -> Network:
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # failures are raised; they need not be printed too
    threads = os.environ.get("OMP_NUM_THREADS", "")  # a batch's workers have one each
    options.intra_op_num_threads = min(
        int(threads) if threads.isdigit() else usable_cores(), MAX_THREADS
    )
    options.enable_mem_pattern = False  # it would reserve a second copy of the activations
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    session = onnxruntime.InferenceSession(_onnx_model(weights), options, ["CPUExecutionProvider"])
    return lambda samples: session.run(None, {"samples": samples[None]})


def on_torch(weights: Path, device: str) -> Network:
    import torch
    from safetensors.torch import load_file
    from torchaudio.models import wav2vec2_base

    state = load_file(weights)
    for theirs, ours in TORCHAUDIO_NAMES.items():
        state = {name.replace(theirs, ours): value for name, value in state.items()}
    model = wav2vec2_base(aux_num_out=len(state["aux.bias"]))
    model.load_state_dict(state)
    model.eval().to(device)

    @torch.inference_mode()
    def run(samples: Floats) -> list[Floats]:
        layers, _ = model.extract_features(torch.from_numpy(samples).to(device))
        outputs = model.aux(layers[-1]).log_softmax(-1), layers[MIDDLE_LAYER - 1]
        return [each.cpu().numpy() for each in outputs]

    return run


@cache
def load_network(device: str) -> tuple[Network, list[int]]:
    """With the places of `TOKENS` among its tokens."""
    if device != "cpu":
        require_extra("torch", "torch", "torchaudio")
    folder = wav2vec2_folder()
    try:
        vocabulary = json.loads((folder / "vocab.json").read_bytes())
        weights = folder / "model.safetensors"
        network = _on_onnx_runtime(weights) if device == "cpu" else on_torch(weights, device)
        return network, [vocabulary[token] for token in TOKENS]
    except Exception as error:  # these libraries' errors share no base class
        problem = f"cannot load {WAV2VEC2}: {one_line(error)}"
        raise ModelError(f"{problem}; delete {folder.parents[1]} to download it again") from error


def hear_letters(blocks: Iterable[Floats], device: str) -> tuple[Floats, Floats]:
    """From samples at the rate of `GRID`.

    Returns:
        Log probabilities, (frames, `TOKENS`), and the middle layer, (frames, `WIDTH`).
    """
    (network, columns), context = load_network(device), (CONTEXT_FRAMES, CONTEXT_FRAMES)
    letters, features = bytearray(), bytearray()  # they grow in place; a list would be copied
    for samples, keep in overlapping_chunks(blocks, GRID.hop, WINDOW, context, CHUNK_FRAMES):
        level = ((samples - samples.mean()) / (samples.std() + 1e-7)).astype(np.float32)
        tokens, middle = network(level[None])
        letters += tokens[0, keep][:, columns].tobytes()
        features += middle[0, keep].astype(np.float16).tobytes()
    return (
        np.frombuffer(letters, np.float32).reshape(-1, len(TOKENS)),
        np.frombuffer(features, np.float16).reshape(-1, WIDTH),
    )
