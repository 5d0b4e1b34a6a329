"""A model's folder: its settings as JSON, its ONNX graph, and the same weights for PyTorch."""

import re
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import onnxruntime

from dtmst import migrate
from dtmst.errors import ModelError, UsageError, one_line, require_extra
from dtmst.features.front_end import FrontEnd
from dtmst.files import read_versioned_json, write_json
from dtmst.notes import Floats
from dtmst.settings import import_class, parse_settings

if TYPE_CHECKING:  # it needs PyTorch
    from dtmst.networks.base import Network

FORMAT_VERSION = 1
SETTINGS, GRAPH, WEIGHTS = "model.json", "model.onnx", "model.safetensors"
ARRAYS = "weights.npz"  # those of `scene` and `notation`, which read no sound
MODEL_IN_RUN = "model"
BAND = "band"  # the one model that is no system: it accompanies `melody`
GRAPH_INPUT = "features"
OUR_NETWORK = re.compile(r"dtmst\.networks\.[a-z]\w*\.\w+")


@dataclass(frozen=True)
class ModelSettings:
    system: str  # whose decoder turns the network's outputs into notes
    features: FrontEnd
    network: dict[str, Any]  # its class as `_target_`, and its keyword arguments
    context_frames: tuple[int, ...]  # how far the network sees back and ahead
    decoding: dict[str, Any]  # overrides of the system's defaults

    def __post_init__(self) -> None:
        if len(self.context_frames) != 2 or not all(0 <= n < 10_000 for n in self.context_frames):
            raise UsageError("context_frames must be two small counts")


class Runner(Protocol):
    """A network that is ready to run: features (frames, bins) in, and its `outputs` by name out."""

    outputs: tuple[str, ...]

    def __call__(self, features: Floats) -> dict[str, Floats]: ...


@dataclass(frozen=True)
class Model:
    settings: ModelSettings
    runner: Runner


def shipped_folder(system: str) -> Path:
    """Inside the package when installed from a wheel, and beside it in a clone."""
    package = Path(__file__).parents[1]
    root = package if (package / "checkpoints").is_dir() else package.parent
    return root / "checkpoints" / system


def find_model(folder: Path) -> Path:
    """`folder` itself, or the model inside it if it is a training run."""
    if not folder.is_dir():
        problem = "is a file, not a folder" if folder.exists() else "does not exist"
        raise ModelError(f"the model folder {folder} {problem}")
    for candidate in (folder, folder / MODEL_IN_RUN):
        if (candidate / SETTINGS).exists():
            return candidate
    raise ModelError(f"{folder} is not a model or a finished run: it has no {SETTINGS}")


def read_settings(folder: Path) -> ModelSettings:
    content: dict[str, Any] = read_versioned_json(folder / SETTINGS, FORMAT_VERSION, ModelError)
    del content["format_version"]
    try:
        settings = parse_settings(ModelSettings, content)
    except UsageError as error:
        raise ModelError(f"{folder / SETTINGS} is broken: {error}") from error
    network = migrate.network(settings.system, settings.network)
    decoding = migrate.decoding(settings.system, settings.decoding)
    return replace(settings, network=network, decoding=decoding)


def write_settings(folder: Path, settings: ModelSettings) -> None:
    write_json(folder / SETTINGS, {"format_version": FORMAT_VERSION, **asdict(settings)})


def trusted_target(folder: Path, named: str | None) -> str:
    """The class for a model's weights. Only ours is taken on the folder's word."""
    stored = str(read_settings(folder).network["_target_"])
    if named is None and not OUR_NETWORK.fullmatch(stored):
        raise UsageError(
            f"PyTorch needs the class of the network in {folder}, which is not one of dtmst's: "
            f"name it with --network MODULE.CLASS (it was trained as {stored!r})"
        )
    return named or stored


def load_network(folder: Path, target: str | None = None) -> "Network":
    """The network in PyTorch, with its weights. `target` is its class, as the user names it."""
    from dtmst.networks.base import build_network, load_weights

    settings = read_settings(folder)
    description = settings.network | {"_target_": trusted_target(folder, target)}
    if target:
        import_class(target)  # a wrong name is the user's fault, and not the folder's
    try:
        network = build_network(settings.features, description)
    except UsageError as error:
        raise ModelError(f"cannot build the network of {folder}: {error}") from error
    load_weights(network, folder / WEIGHTS)
    return network.eval()


def open_graph(path: Path, *, keeps_memory: bool = True) -> Any:
    """A session of ONNX Runtime. One that keeps its memory between runs is a little faster."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # failures are raised; they need not be printed too
    options.intra_op_num_threads = 1  # chunks run side by side instead
    options.enable_mem_pattern = False  # it would plan, and keep, memory for each length of input
    options.enable_cpu_mem_arena = keeps_memory
    options.execution_order = onnxruntime.ExecutionOrder.PRIORITY_BASED  # it holds less at a time
    try:
        return onnxruntime.InferenceSession(
            path.read_bytes(),
            options,
            providers=["CPUExecutionProvider"],
            disabled_optimizers=["Pad_Fusion"],  # in 1.24 and earlier, it breaks the band's pooling
        )
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise ModelError(f"cannot load {path}: {one_line(error)}") from error


class OnnxRunner:
    """The graph on ONNX Runtime, which is all that the plain install has."""

    def __init__(self, folder: Path, settings: ModelSettings) -> None:
        self._path = folder / GRAPH
        # The melody is heard after the band, and can use its memory.
        self._session = open_graph(self._path, keeps_memory=settings.system != BAND)
        inputs = [(each.name, each.shape[2:]) for each in self._session.get_inputs()]
        if inputs != [(GRAPH_INPUT, [sum(settings.features.bins)])]:
            raise ModelError(f"{self._path} does not take the features of its {SETTINGS}")
        self.outputs = tuple(each.name for each in self._session.get_outputs())

    def __call__(self, features: Floats) -> dict[str, Floats]:
        try:
            results = self._session.run(None, {GRAPH_INPUT: features[None]})
        except Exception as error:
            raise ModelError(f"cannot run {self._path}: {one_line(error)}") from error
        return {name: result[0] for name, result in zip(self.outputs, results, strict=True)}


@lru_cache(maxsize=8)
def _load(folder: Path, device: str, network: str | None, _version: object) -> Model:
    settings = read_settings(folder)
    if device == "cpu":
        return Model(settings, OnnxRunner(folder, settings))
    require_extra("torch", "torch", "safetensors")
    from dtmst.networks.base import TorchRunner, require_cuda

    require_cuda()
    return Model(settings, TorchRunner(load_network(folder, network).cuda()))


def load_model(folder: Path, device: str = "cpu", network: str | None = None) -> Model:
    """Each model loads once per process, and again only if its files change.

    On the CPU the graph is enough. CUDA needs the network's class: see `load_network`.
    """
    folder = find_model(folder).absolute()
    version = tuple(path.stat().st_mtime_ns for path in folder.glob("model.*"))
    return _load(folder, device, network, version)
