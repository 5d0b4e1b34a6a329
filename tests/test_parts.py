"""A score that a choir can read: its staves, its one beat and tuning, and one singer's part."""

import io
import wave
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
from songs import events, perform

from dtmst import DtmstError, DtmstWarning, Note, PitchCurve, Transcription, load
from dtmst.decoding.intended import intended_notes
from dtmst.music.metre import QUARTER
from dtmst.notation.score import write_down
from dtmst.notes import midi_to_hz
from dtmst.saving import FORMATS

# Eventide, by W. H. Monk.
HYMN = {
    "soprano": "G:2 G F Eb:2 Bb:2 C5 Bb Bb Ab G:4 G:2 Ab Bb C5:2 Bb:2 Ab F G A Bb:4",
    "alto": "Eb:2 D D Eb:2 Eb:2 Eb D Eb F Eb:4 Eb:2 Eb Eb Eb:2 Eb:2 Eb F Eb Eb D:4",
    "tenor": "Bb3:2 Bb3 Ab3 G3:2 Eb3:2 Eb3 Bb3 Bb3 Bb3 Bb3:4 Bb3:2 Ab3 G3 Ab3:2 G3:2 C Bb3 Bb3"
    " Eb3 F3:4",
    "bass": "Eb3:2 Bb2 Bb2 C3:2 G2:2 Ab2 Bb2 C3 D3 Eb3:4 Eb3 D3 C3 Bb2 Ab2:2 Eb3:2 F3 D3 Eb3 C3"
    " Bb2:4",
}
LATE = {"soprano 1": "C5 D5 E5 C5 E5 F5 G5:2 G5 F5 E5 D5 C5:4", "soprano 2": "r:4 C D E:2 E:4"}
READ_BACK = ["mid", "musicxml", "csv", "json", "textgrid", "labels"]


def sung(parts, tempo=72, jitter_s=0.0, seed=0):
    lines = (
        (voice, perform(text, tempo, jitter_s=jitter_s, slowing=0.1, seed=10 * seed + number))
        for number, (voice, text) in enumerate(parts.items())
    )
    notes = (replace(note, voice=voice).rounded() for voice, line in lines for note in line)
    return sorted(notes, key=lambda note: note.onset)


def values(score):
    return {p.name: [Fraction(n.end - n.start, QUARTER) for n in p.notes] for p in score.parts}


def written(parts):
    return {voice: [v for name, v in events(text) if name != "r"] for voice, text in parts.items()}


def saved(take, format, **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def staves(take, **options):
    return ElementTree.fromstring(saved(take, "musicxml", **options))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("voices", [[*HYMN], ["soprano", "bass"], ["alto", "tenor"]], ids=str)
def test_a_slow_hymn_with_ragged_entries_is_written_in_its_plain_values(voices, seed):
    parts = {voice: HYMN[voice] for voice in voices}
    score = write_down(sung(parts, jitter_s=0.07, seed=seed), parts=voices)
    assert values(score) == written(parts)
    assert str(score.metre) == "4/4"


def test_one_singers_scoops_move_no_other_note():
    notes = sung(HYMN, jitter_s=0.03)
    scooped = [note for note in notes if note.voice == "alto"][1::4]
    rough = [replace(n, onset=n.onset + 0.05) if n in scooped else n for n in notes]
    rough += [Note(n.onset - 0.12, n.onset + 0.05, n.pitch - 1, voice="alto") for n in scooped]
    score = Transcription(rough).score
    assert values(score) | {"alto": None} == written(HYMN) | {"alto": None}
    assert sum(note.start % QUARTER > 0 for note in score.notes) == len(scooped)


@pytest.mark.parametrize(
    "opening", ["E:1.5 D:.5", "E:.75 F:.25 D", "E:1/3 F:1/3 E:1/3 D", "E:.25 F:.25 G:.25 E:.25 D"]
)
def test_one_voice_keeps_a_rhythm_of_its_own(opening):
    parts = {"soprano": f"{opening} C D E E E:2 " * 2, "bass": "C3 G3 A3 G3 C3 G3 C3:2 " * 2}
    assert values(write_down(sung(parts, 72, 0.01))) == written(parts)


def test_voices_that_stop_at_about_one_time_end_together():
    parts = {
        v: f"{p} {p} {p} {p} {p}:2 r:2 {p} {p} {p}:2" for v, p in zip(HYMN, "GEDC", strict=True)
    }
    notes = sung(parts)
    late = [note for note in notes if note.voice == "bass"][4]
    score = write_down([replace(n, offset=n.offset + 0.45) if n is late else n for n in notes])
    assert len({part.notes[4].end for part in score.parts}) == 1


@pytest.mark.parametrize("sinking", [0, 1, 2.5])
def test_a_choir_that_sinks_is_written_in_the_key_in_which_it_began(sinking):
    verse, rng = sung(HYMN), np.random.default_rng(0)
    meant = verse + [replace(n, onset=n.onset + 30, offset=n.offset + 30) for n in verse]
    meant.sort(key=lambda note: note.voice)
    errors = {"soprano": 0.15, "alto": -0.25, "tenor": 0.0, "bass": -0.1}
    notes = [
        replace(n, pitch=n.pitch + errors[n.voice] + rng.normal(0, 0.1) - sinking * n.onset / 60)
        for n in meant
    ]
    assert [(n.voice, n.pitch) for n in intended_notes(notes)] == [
        (n.voice, n.pitch) for n in meant
    ]


def test_after_a_long_pause_a_choir_has_taken_its_pitch_anew():
    verse = sung(HYMN)
    once = [replace(n, pitch=n.pitch - 0.9 * n.onset / 28) for n in verse]
    twice = once + [replace(n, onset=n.onset + 60, offset=n.offset + 60) for n in once]
    assert [note.pitch for note in intended_notes(twice)] == [note.pitch for note in verse] * 2


@pytest.mark.parametrize(
    ("voices", "clefs"),
    [
        (["soprano 1", "soprano 2"], ["G", "G"]),
        (["alto", "tenor 1", "tenor 2", "bass"], ["G", "G-1", "G-1", "F"]),
        (["bass 1", "bass 2", "bass 3"], ["F", "F", "F"]),
    ],
)
def test_each_voice_has_its_staff_and_reads_back(tmp_path, voices, clefs):
    take = Transcription([Note(1, 2, 57 + n, voice=each) for n, each in enumerate(voices)][::-1])
    root = staves(take)
    assert [name.text for name in root.iter("part-name")] == [each.title() for each in voices]
    signs = [c.findtext("sign") + c.findtext("clef-octave-change", "") for c in root.iter("clef")]
    assert signs == clefs
    for name in READ_BACK:
        take.save(path := tmp_path / f"a{FORMATS[name].suffixes[0]}")
        parts = [(part.name, part.notes[0].pitch) for part in load(path).parts]
        assert parts == [(each, 57 + n) for n, each in enumerate(voices)], name


@pytest.mark.parametrize("name", READ_BACK)
def test_a_part_has_only_its_own_notes(tmp_path, name):
    path = tmp_path / f"a{FORMATS[name].suffixes[0]}"
    Transcription(sung(LATE)).save(path, part="S2")
    (part,) = load(path).parts
    assert [note.pitch for note in part.notes] == [60, 62, 64, 64]
    assert part.name == (None if name == "musicxml" else "soprano 2")


def test_a_part_keeps_the_bars_of_the_whole_score_also_through_json(tmp_path):
    def bars(staff):
        return [[note.findtext("duration") for note in bar.iter("note")] for bar in staff]

    take = Transcription(sung(LATE))
    whole, own = staves(take).findall("part"), staves(take, part="soprano 2").findall("part")
    assert [*map(bars, own)] == [bars(whole[1])]
    assert [bar.find("note/rest") is not None for bar in own[0]] == [True, False, False, True]
    assert own[0].find(".//metronome") is not None
    take.save(tmp_path / "a.json", part="soprano 2")
    assert saved(load(tmp_path / "a.json"), "musicxml") == saved(take, "musicxml", part="soprano 2")


def test_a_part_has_its_own_curve_and_may_have_another_clef():
    hz = np.array([[440.0, 220.0]])
    curve = PitchCurve(np.array([1.0]), hz, hz > 0, tuple(LATE))
    take = Transcription(sung(LATE), curve)
    assert [*map(float, saved(take, "f0", part="soprano 2").split())] == [1, 220]
    assert staves(take, part="soprano 2", clef="bass").findtext(".//clef/sign") == "F"


def test_a_rehearsal_track_has_one_voice_loud_and_the_others_soft():
    pitches = {"soprano": 73, "alto": 64, "bass": 50}
    take = Transcription([Note(0, 1, pitch, voice=voice) for voice, pitch in pitches.items()])

    def levels(**options):
        with wave.open(io.BytesIO(saved(take, "preview", **options))) as sound:
            right = np.frombuffer(sound.readframes(sound.getframerate()), np.int16)[1::2]
        spectrum = np.abs(np.fft.rfft(right * np.hanning(len(right))))
        peaks = np.array([spectrum[round(float(midi_to_hz(p)))] for p in pitches.values()])
        return peaks / peaks.max()

    assert levels() == pytest.approx([1, 1, 1], abs=0.15)
    assert levels(part="alto") == pytest.approx([0.2, 1, 0.2], abs=0.04)


def test_a_part_that_is_not_there_is_refused_and_one_singer_has_none():
    with pytest.raises(DtmstError, match=r"no part 'soprano'.* from soprano 1, soprano 2"):
        saved(Transcription(sung(LATE)), "mid", part="soprano")
    solo = Transcription(perform("C D E", 100))
    with pytest.warns(DtmstWarning, match="only one voice"):
        assert saved(solo, "csv", part="alto") == saved(solo, "csv")


def test_convert_writes_a_part(cli, tmp_path):
    Transcription(sung(HYMN)).save(tmp_path / "hymn.musicxml")
    status, said, _ = cli("convert", tmp_path / "hymn.musicxml", "--part", "Bass", "-o", tmp_path)
    assert (status, "21 notes" in said) == (0, True)
    assert {note.voice for note in load(tmp_path / "hymn.mid").notes} == {"bass"}
