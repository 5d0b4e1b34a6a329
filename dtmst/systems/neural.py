"""From a recording to its notes through a network: samples, features, frames, notes.

Files, batches, streams, the page and validation all climb this one ladder. A system adds only its
decoder, the last rung.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeAlias

import numpy as np

from dtmst.audio import Recording
from dtmst.cores import usable_cores
from dtmst.decoding.segmentation import Frames as Frames
from dtmst.errors import ModelError, UsageError
from dtmst.features.framing import overlapping_chunks
from dtmst.features.front_end import Features, compute_features
from dtmst.networks.model import Model
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.settings import Settings, parse_settings
from dtmst.transcription import Transcription

CHUNK_SAMPLES = 2**18
MAX_THREADS = 4  # each holds a chunk's activations, and decoding cannot feed more
LARGE_BLOCK_BYTES = 2**23

Measure: TypeAlias = Callable[[Features], Frames]
Hearing: TypeAlias = Callable[[Recording], Frames]


@dataclass(frozen=True)
class FinetuningRecipe:
    """How `dtmst finetune` adapts a system's models."""

    objective: str  # the class of its loss
    learning_rate: float
    clip_s: float
    # Annotators differ in where they start a note, how long they hold it, and what they leave
    # out. So these values of these settings are tried on the user's labels.
    choices: dict[str, tuple[Any, ...]]


def _joined(parts: Iterable[Frames]) -> dict[str, Floats]:
    """Each part is copied as it comes: this thread could not reuse the memory of another's."""
    copies = [{name: values.copy() for name, values in each.items()} for each in parts]
    return {name: np.concatenate([each.pop(name) for each in copies]) for name in [*copies[0]]}


def _keep_freed_memory() -> None:
    """Until glibc has freed one large block, it gives each chunk's memory back to the system."""
    np.empty(LARGE_BLOCK_BYTES, np.uint8)


class FrameSource(ABC):
    """The first three rungs: a model's frames for a recording of any length."""

    needs: ClassVar[tuple[str, ...]]  # of the network's outputs
    chunk_scale = 1.0  # a network with large activations takes shorter chunks

    def __init__(self, model: Model) -> None:
        if not set(self.needs) <= set(model.runner.outputs):
            raise ModelError(f"the model's graph gives {model.runner.outputs}, not {self.needs}")
        self.model = model
        self.front_end = model.settings.features

    def frames(self, recording: Recording) -> dict[str, Floats]:
        """A few chunks at a time, so that length costs no memory."""
        return _joined(self._frames_by_chunk(recording))

    def _frames_by_chunk(self, recording: Recording) -> Iterator[Frames]:
        def climb(samples: Floats, keep: slice) -> dict[str, Floats]:
            return self.chunk_frames(compute_features(samples, self.front_end), keep, self.measure)

        _keep_freed_memory()
        threads = min(usable_cores(), MAX_THREADS)
        begun: deque[Future[dict[str, Floats]]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            for samples, keep in self.chunks(recording):
                begun.append(pool.submit(climb, samples, keep))
                if len(begun) > threads:  # decoding must not run ahead and fill memory
                    yield begun.popleft().result()
            yield from (each.result() for each in begun)

    def measures(self, recording: Recording) -> dict[str, Floats]:
        """Those of `frames` that do not come from the network."""
        parts = []
        for samples, keep in self.chunks(recording):
            measured = self.measure(compute_features(samples, self.front_end))
            parts.append({name: values[keep] for name, values in measured.items()})
        return _joined(parts)

    def chunks(self, recording: Recording) -> Iterator[tuple[Floats, slice]]:
        """Samples, in overlapping chunks. The slice says which of a chunk's frames are its own."""
        front_end = self.front_end
        blocks = recording.blocks(front_end.sample_rate)
        length = max(int(self.chunk_scale * CHUNK_SAMPLES / front_end.hop), 1)
        return overlapping_chunks(blocks, front_end.hop, front_end.window, self.context, length)

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        """Features to frames: the network's outputs, and what `measure` takes from the features.

        Only the frames in `keep` are returned. In a stream, their context ahead may fall short.
        """
        back, ahead = self.model.settings.context_frames
        outputs = self.model.runner(features.network_input[keep.start - back : keep.stop + ahead])
        frames = {name: outputs[name][back:][: keep.stop - keep.start] for name in self.needs}
        return frames | {name: values[keep] for name, values in measure(features).items()}

    @abstractmethod
    def measure(self, features: Features) -> dict[str, Floats]:
        """What the decoder needs from the features themselves, a value for each frame."""

    @property
    def context(self) -> tuple[int, int]:
        """How many frames before and after one affect it, through the level and the network."""
        back, ahead = self.model.settings.context_frames
        level_back, level_ahead = self.front_end.context_frames
        return back + level_back, ahead + level_ahead


class NeuralSystem(FrameSource, Generic[Settings]):
    """A model and a decoder. The decoder's defaults yield to the model's, and those to ours."""

    source = "solo"
    settings_type: type[Settings]
    finetuning: ClassVar[FinetuningRecipe]  # if the registry says that it can be fine-tuned

    def __init__(self, model: Model, overrides: Mapping[str, Any]) -> None:
        super().__init__(model)
        try:
            parse_settings(self.settings_type, model.settings.decoding)
        except UsageError as error:
            raise ModelError(f"the model's decoding settings are broken: {error}") from error
        self.settings = parse_settings(self.settings_type, {**model.settings.decoding, **overrides})

    def transcribe(self, recording: Recording) -> Transcription:
        return self.transcribe_by(self.frames, recording)

    def transcribe_by(self, hear: Hearing, recording: Recording) -> Transcription:
        """With the frames that `hear` gives, which may be another network's."""
        return Transcription(*self.decode(hear(recording)), source=self.source)

    @abstractmethod
    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        """Frames to notes."""
