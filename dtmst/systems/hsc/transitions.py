"""Where the harmonic structure changes, by either detector, for batches of streams."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from dtmst.notes import Frames
from dtmst.systems.hsc.harmonics import coefficients
from dtmst.systems.hsc.hmm import observations, viterbi
from dtmst.systems.hsc.mixture import fit_mixtures
from dtmst.systems.hsc.settings import FRAME_S, HscSettings
from dtmst.systems.hsc.similarity import novelty_peaks

BATCH_FRAMES = 2**14  # with padding; a longer stream is a batch of its own
CLUSTERS_PER_S = 5
MAX_CLUSTERS = 5
FIT_STRIDE = 3  # windows overlap by four fifths, so EM learns little from the frames between


def _batches(lengths: Sequence[int]) -> Iterator[list[int]]:
    """The streams' indices, in groups of which at most half is padding."""
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        length = lengths[index]
        if batch and (length > 2 * lengths[batch[0]] or length * len(batch) >= BATCH_FRAMES):
            yield batch
            batch = []
        batch.append(index)
    yield batch


def _detect(streams: list[Tensor], settings: HscSettings) -> list[Frames]:
    padded = pad_sequence(streams, batch_first=True)
    lengths = torch.tensor([len(stream) for stream in streams], device=padded.device)
    present = torch.arange(padded.shape[1], device=padded.device) < lengths[:, None]
    points = coefficients(padded, present)
    if settings.detector == "similarity":
        threshold = settings.peak_threshold
        return novelty_peaks(points, lengths, reach=settings.min_frames, threshold=threshold)

    mixtures = fit_mixtures(
        points[:, ::FIT_STRIDE],
        present[:, ::FIT_STRIDE],
        (CLUSTERS_PER_S * FRAME_S * lengths).ceil().clamp(max=MAX_CLUSTERS).long(),
        min_distance=settings.min_cluster_distance_rad,
        restarts=settings.restarts,
        seed=settings.seed,
    )
    return viterbi(
        *observations(mixtures.memberships(points)),
        mixtures.weights > 0,
        lengths,
        stay=settings.self_transition,
        chain=settings.min_frames,
    )


def find_transitions(streams: Sequence[Tensor], settings: HscSettings) -> list[Frames]:
    """Frames within each stream, from its log magnitudes: (frames, partials)."""
    found: dict[int, Frames] = {}
    for batch in _batches([len(stream) for stream in streams]):
        detected = _detect([streams[index] for index in batch], settings)
        found.update(zip(batch, detected, strict=True))
    return [found[index] for index in range(len(streams))]
