"""What every system is, and what those with and without a model folder share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Protocol

from dtmst.audio import Recording
from dtmst.errors import ModelError, UsageError
from dtmst.features.front_end import Features
from dtmst.networks.model import Model
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.settings import Settings, parse_settings


class System(Protocol):
    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]: ...


class ClassicalSystem(ABC, Generic[Settings]):
    """A method that needs no model folder. One instance may transcribe on several threads."""

    settings_type: type[Settings]
    runs_on_cuda: ClassVar[bool] = False

    def __init__(self, overrides: Mapping[str, Any], device: str = "cpu") -> None:
        self.settings = parse_settings(self.settings_type, overrides)
        self.device = device
        if device == "cuda":
            if not self.runs_on_cuda:
                raise UsageError("this system runs on the CPU only")
            from dtmst.networks.torch_runner import require_cuda

            require_cuda()

    @abstractmethod
    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]: ...


class NeuralSystem(ABC, Generic[Settings]):
    """A model and a decoder. The decoder's defaults yield to the model's, and those to ours."""

    settings_type: type[Settings]
    needs: ClassVar[tuple[str, ...]]  # the network's outputs

    def __init__(self, model: Model, overrides: Mapping[str, Any]) -> None:
        if model.runner.outputs != self.needs:
            raise ModelError(f"the model's graph gives {model.runner.outputs}, not {self.needs}")
        try:
            parse_settings(self.settings_type, model.settings.decoding)
        except UsageError as error:
            raise ModelError(f"the model's decoding settings are broken: {error}") from error
        self.model = model
        self.front_end = model.settings.features
        self.settings = parse_settings(self.settings_type, {**model.settings.decoding, **overrides})

    @abstractmethod
    def measure(self, features: Features) -> dict[str, Floats]:
        """What the decoder needs from the features themselves, a value for each frame."""

    @abstractmethod
    def decode(self, frames: Mapping[str, Floats]) -> tuple[list[Note], PitchCurve]: ...

    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        return self.decode(self.model.frames(recording, self.measure))
