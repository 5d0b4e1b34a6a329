"""A band's chords, on the beats of a score and spelt in its keys."""

from dtmst.music.band import Band
from dtmst.music.harte import NO_CHORD, Harmony
from dtmst.music.key import Key
from dtmst.music.metre import Ticks
from dtmst.music.score import Score


def spelt(label: str, key: Key) -> str:
    """Borrowed major chords have flat roots, as B flat has in C, and all others sharp ones."""
    if label == NO_CHORD:
        return label
    chord = Harmony.parse(label)
    leads_up = "dim" in chord.quality
    lowest = key.sharps + (-1 if leads_up else -3 if "min" in chord.quality else -5 + 2 * key.minor)
    root = lowest + (chord.root - lowest) % 12
    root += 12 * (root < -7) - 12 * (root > 10)
    return str(chord._replace(root=root, bass=root + chord.bass - chord.root))


def written_chords(band: Band, score: Score) -> dict[Ticks, str]:
    """Each change goes to the nearest beat, of which the score may count more or fewer."""
    beat, by_tick = score.metre.beat, {}
    for place, label in zip(score.tempo_map.ticks_at(band.beats), band.chords, strict=False):
        by_tick.setdefault(beat * max(round(place / beat + 0.01), 0), label)
    chords: dict[Ticks, str] = {}
    last = NO_CHORD
    for tick, label in by_tick.items():
        if label != last:
            chords[tick], last = spelt(label, score.key_at(tick)), label
    return chords
