"""A network on ONNX Runtime, which is all that the plain install has."""

from pathlib import Path

import onnxruntime

from dtmst.errors import ModelError, one_line
from dtmst.networks.folder import GRAPH, SETTINGS, ModelSettings
from dtmst.notes import Floats

INPUT = "features"


class OnnxRunner:
    def __init__(self, folder: Path, settings: ModelSettings) -> None:
        self._path = folder / GRAPH
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 4  # failures are raised; they need not be printed too
        options.intra_op_num_threads = 1  # chunks run side by side instead
        try:
            self._session = onnxruntime.InferenceSession(
                self._path.read_bytes(), options, providers=["CPUExecutionProvider"]
            )
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise ModelError(f"cannot load {self._path}: {one_line(error)}") from error
        inputs = [(each.name, each.shape[2:]) for each in self._session.get_inputs()]
        if inputs != [(INPUT, [sum(settings.features.bins)])]:
            raise ModelError(f"{self._path} does not take the features of its {SETTINGS}")
        self.outputs = tuple(each.name for each in self._session.get_outputs())

    def __call__(self, features: Floats) -> dict[str, Floats]:
        try:
            results = self._session.run(None, {INPUT: features[None]})
        except Exception as error:
            raise ModelError(f"cannot run {self._path}: {one_line(error)}") from error
        return {name: result[0] for name, result in zip(self.outputs, results, strict=True)}
