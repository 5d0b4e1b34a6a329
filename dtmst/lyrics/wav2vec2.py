"""The letters that wav2vec 2.0 (Baevski et al., 2020) hears in each frame.

For the CPU, the network is put together as two ONNX graphs from its published weights, with its
matrices in 8 bits. PyTorch, which runs it on CUDA, would need over twice the time and 1.5 GiB.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, count, pairwise, repeat
from pathlib import Path
from string import ascii_uppercase
from typing import Any, TypeAlias

import numpy as np
import onnxruntime
from onnx import TensorProto, helper, numpy_helper
from safetensors import safe_open

from dtmst.cores import usable_cores
from dtmst.errors import ModelError, one_line, require_extra
from dtmst.features.framing import FrameGrid, runs, sliding_windows
from dtmst.lyrics.download import WAV2VEC2, wav2vec2_folder
from dtmst.notes import Floats, Mask

GRID, WINDOW = FrameGrid(sample_rate=16_000, hop=320), 400
STRIDES, LAYERS, HEADS, WIDTH, POSITION_GROUPS = (5, 2, 2, 2, 2, 2, 2), 12, 12, 768, 16
TOKENS = (*ascii_uppercase, "|", "<pad>")  # the columns of the result: "|" ends a word
CHUNK_FRAMES, CONTEXT_FRAMES = 600, 25  # set by hand, near the length of what it was trained on
BLOCK_FRAMES = 10  # so many are convolved at a time, within the processor's cache
MIDDLE_LAYER = 7  # the one that tells sounds apart best, counted from 1
MAX_THREADS = 4
LARGEST_WEIGHT = 63  # of 127, since processors without VNNI would overflow
CONVOLUTIONS = "wav2vec2.feature_extractor.conv_layers"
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
        whole = np.rint(weight / scale[:, None]).astype(np.int8).T
        return self.add("DynamicQuantizeMatMul", x, whole, scale, "", bias, domain="com.microsoft")

    def norm(self, x: str, name: str) -> str:
        return self.add("LayerNormalization", x, *self.affine(name))

    def transposed(self, x: str) -> str:
        return self.add("Transpose", x, perm=(0, 2, 1))

    def convolution(self, x: str, name: str, stride: int) -> str:
        """Of rows of channels, as a product of matrices in 8 bits, which takes half the time.

        It needs all 8 bits of the weights, and a scale for each row, or soft sounds are lost.
        """
        weight = self.weight(f"{name}.conv.weight").transpose(2, 1, 0)
        ends = [*range(1 - len(weight), 0), 2**31]
        taps = (self.add("Slice", x, [n], [end], [0], [stride]) for n, end in enumerate(ends))
        x, weight = self.add("Concat", *taps, axis=1), np.concatenate(weight)
        peaks = self.add("Add", self.add("ReduceMax", x, [1]), np.float32(0.1))
        scale, zero = np.abs(weight).max(axis=0) / 127, np.full(weight.shape[1], 128, np.uint8)
        inputs = self.add("Div", x, peaks), np.rint(weight / scale + zero).astype(np.uint8), scale
        product = self.add("DynamicQuantizeMatMul", *inputs, zero, domain="com.microsoft")
        return self.add("Mul", product, peaks)

    def session(self, *outputs: str) -> Callable[[Floats], list[Floats]]:
        """Runs the graph from its input, which is named "x"."""
        graph = self.model.graph
        graph.input.append(helper.make_tensor_value_info("x", TensorProto.FLOAT, None))
        graph.output.extend(
            helper.make_tensor_value_info(x, TensorProto.FLOAT, None) for x in outputs
        )
        content = self.model.SerializeToString()
        del graph, self.model  # or the weights would be held three times
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 4  # failures are raised; they need not be printed too
        threads = os.environ.get("OMP_NUM_THREADS", "")  # a batch's workers have one each
        options.intra_op_num_threads = min(
            int(threads) if threads.isdigit() else usable_cores(), MAX_THREADS
        )
        options.enable_mem_pattern = False  # it would reserve a second copy of the activations
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        return lambda x: session.run(None, {"x": x})


def _feature_extractor(weights: Path) -> Callable[[Floats], Floats]:
    """From samples to a row of channels for each frame."""
    graph = _Graph(weights)
    kernel = graph.weight(f"{CONVOLUTIONS}.0.conv.weight")[:, 0].T
    gain, bias = graph.affine(f"{CONVOLUTIONS}.0.layer_norm")
    x = graph.add("Gelu", "x")
    for number, stride in enumerate(STRIDES[1:], start=1):
        x = graph.add("Gelu", graph.convolution(x, f"{CONVOLUTIONS}.{number}", stride))
    run = graph.session(graph.norm(x, "wav2vec2.feature_projection.layer_norm"))
    step = BLOCK_FRAMES * GRID.hop // STRIDES[0]
    overlap = (WINDOW - GRID.hop - len(kernel)) // STRIDES[0] + 1

    def extract(samples: Floats) -> Floats:
        # The first layer is normalised over all the samples, which their covariance is enough for.
        rows = sliding_windows(samples, len(kernel), STRIDES[0])
        rows = rows - rows.mean(axis=0)
        variance = (np.cov(rows.T, bias=True) @ kernel * kernel).sum(axis=0)
        scaled = (kernel * gain / np.sqrt(variance + 1e-5)).astype(np.float32)
        blocks = (rows[n : n + step + overlap] for n in range(0, len(rows) - overlap, step))
        return np.concatenate([run(block @ scaled + bias)[0] for block in blocks])

    return extract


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


def _on_onnx_runtime(weights: Path) -> Network:
    extract, graph = _feature_extractor(weights), _Graph(weights)
    layers = [_with_positions(graph, graph.linear("x", "wav2vec2.feature_projection.projection"))]
    for number in range(LAYERS):
        layers.append(_transformer_layer(graph, layers[-1], f"wav2vec2.encoder.layers.{number}"))
    tokens = graph.add("LogSoftmax", graph.linear(layers[-1], "lm_head"))
    run = graph.session(tokens, layers[MIDDLE_LAYER])
    return lambda samples: run(extract(samples[0])[None])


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


def _chunks(is_wanted: Mask) -> Iterator[tuple[range, range]]:
    """The frames that are heard together, and those of them that are kept."""
    for first, stop in runs(is_wanted).tolist():
        parts = max(-((first - stop + 2 * CONTEXT_FRAMES) // CHUNK_FRAMES), 1)
        for start, end in pairwise(np.linspace(first, stop, parts + 1).astype(int).tolist()):
            heard = range(max(start - CONTEXT_FRAMES, first), min(end + CONTEXT_FRAMES, stop))
            yield heard, range(start, end)


def hear_letters(blocks: Iterable[Floats], is_wanted: Mask, device: str) -> tuple[Floats, Floats]:
    """From samples at the rate of `GRID`, in the frames that are wanted.

    Returns:
        For each of those, the log probabilities of `TOKENS`, and the middle layer.
    """
    network, columns = load_network(device)
    letters = np.empty((np.count_nonzero(is_wanted), len(TOKENS)), np.float32)
    features, done = np.empty((len(letters), WIDTH), np.float16), 0
    blocks = chain(blocks, repeat(np.zeros(GRID.sample_rate, np.float32)))
    pending, end = np.zeros(WINDOW // 2, np.float32), WINDOW // 2
    for heard, kept in _chunks(is_wanted):
        size, stop = (len(heard) - 1) * GRID.hop + WINDOW, heard[-1] * GRID.hop + WINDOW
        while end < stop:
            block = next(blocks)
            pending, end = np.concatenate([pending[-size:], block]), end + len(block)
        samples = pending[: len(pending) - end + stop][-size:]
        tokens, middle = network(((samples - samples.mean()) / (samples.std() + 1e-7))[None])
        own, rows = (
            slice(kept.start - heard.start, kept.stop - heard.start),
            slice(done, done + len(kept)),
        )
        letters[rows], features[rows], done = tokens[0, own][:, columns], middle[0, own], rows.stop
    return letters, features
