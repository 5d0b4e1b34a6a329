"""Other programs' note files lose no note, part or line in a conversion, and keep their bars."""

import json
from itertools import pairwise

import mido
import music21
import pytest
from songs import SONGS, perform

from dtmst import DtmstError, Transcription, load
from dtmst.formats import read_notes
from dtmst.music.key import Key

TUNE = [(n, n + 0.95, 72 - n) for n in range(8)]  # in quarter notes


def sequenced(path, tracks, marks=()):
    def track(events):
        messages, now = mido.MidiTrack(), 0
        for quarters, message in sorted(events, key=lambda event: event[0]):
            messages.append(message.copy(time=round(480 * quarters) - now))
            now = round(480 * quarters)
        return messages

    midi = mido.MidiFile(ticks_per_beat=480, tracks=[track(marks)])
    for name, notes in tracks.items():
        events = [(0, mido.MetaMessage("track_name", name=name))]
        events += [(end, mido.Message("note_off", note=pitch)) for _, end, pitch in notes]
        events += [(start, mido.Message("note_on", note=pitch)) for start, _, pitch in notes]
        midi.tracks.append(track(events))
    midi.save(path)
    return path


def metre(at, count, unit):
    return at, mido.MetaMessage("time_signature", numerator=count, denominator=unit)


def key(at, name):
    return at, mido.MetaMessage("key_signature", key=name)


def tempo(at, quarters):
    return at, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(quarters))


def lower(semitones):
    return [(start, end, pitch - semitones) for start, end, pitch in TUNE]


@pytest.mark.parametrize("suffix", [".mid", ".musicxml", ".TextGrid", ".json"])
@pytest.mark.parametrize(
    ("tracks", "parts"),
    [
        ({"Ann": TUNE, "Bob": lower(12)}, {"Ann": 8, "Bob": 8}),
        ({"Piano": TUNE + lower(4)}, {"Piano 1": 8, "Piano 2": 8}),
        ({"Tune": TUNE, "": [(0, 4, 48), (4, 8, 43)]}, {"Tune": 8, "track 3": 2}),
        ({"Alto": TUNE, "Bass": lower(19), "Organ": lower(24)}, {"alto": 8, "bass": 8, "Organ": 8}),
        ({"Verse": TUNE[:4], "Chorus": TUNE[4:]}, {None: 8}),
        ({"Legato": [(start, end + 0.2, pitch) for start, end, pitch in TUNE]}, {None: 8}),
    ],
)
def test_notes_that_sound_together_stay_together(tmp_path, tracks, parts, suffix):
    take = load(sequenced(tmp_path / "a.mid", tracks, [metre(0, 4, 4)]))
    assert [len(part.notes) for part in take.parts] == list(parts.values())
    if len(tracks) > 1:
        assert [part.name for part in take.parts] == list(parts)
    take.save(path := tmp_path / f"b{suffix}")
    wanted = sorted((start / 2, pitch) for notes in tracks.values() for start, _, pitch in notes)
    assert sorted((round(note.onset, 2), note.pitch) for note in load(path).notes) == wanted


def test_a_table_with_chords_has_lines_up_to_a_limit(tmp_path):
    (path := tmp_path / "a.csv").write_text("onset,offset,midi\n0,1,60\n0,1,64\n1,2,62")
    assert [note.voice for note in load(path).notes] == ["voice 2", "voice 1", "voice 1"]
    assert [note.voice for note in read_notes(path)] == [None] * 3
    path.write_text("onset,offset,midi\n" + "".join(f"0,1,{n}\n" for n in range(30, 100)))
    with pytest.raises(DtmstError, match="64 parts"):
        load(path)


def test_a_chart_keeps_its_singers_lines_and_names(tmp_path):
    head = "#TITLE:Help\n#ARTIST:Band\n#MP3:x.ogg\n#BPM:300\n#GAP:1000\n#P1:Ann\n"
    body = "P1\n: 0 4 0 la\n- 4\n: 4 4 2 le\nP2\n: 0 4 -5 da\nE"
    (tmp_path / "a.txt").write_text(head + body)
    take = load(tmp_path / "a.txt")
    assert [(part.name, len(part.notes)) for part in take.parts] == [("Ann", 2), ("P2", 1)]
    take.save(path := tmp_path / "b.ultrastar.txt")
    assert "#TITLE:Help\n#ARTIST:Band\n#MP3:x.ogg\n" in path.read_text()
    assert path.read_text().count("\n- ") == 1


def written(take, path):
    """Each note's beat and length; and the metres, keys and tempi."""
    take.save(path)
    score = music21.converter.parse(path, forceSource=True).stripTies().flatten()
    marks = (
        [each.ratioString for each in score[music21.meter.TimeSignature]],
        [each.sharps for each in score[music21.key.KeySignature]],
        [round(each.getQuarterBPM()) for each in score[music21.tempo.MetronomeMark]],
    )
    return [(note.offset, note.quarterLength) for note in score.notes], marks


def test_a_sequencers_file_keeps_its_metres_keys_and_tempi(tmp_path):
    starts = [0, 1.5, 2, 3, 3 + 1 / 3, 3 + 2 / 3, *range(4, 40)]
    notes = [(a, b - 0.02, 60 + n % 5) for n, (a, b) in enumerate(pairwise([*starts, 40]))]
    marks = [metre(0, 5, 4), metre(20, 6, 8), key(0, "F#m"), key(20, "Eb")]
    path = sequenced(tmp_path / "a.mid", {"Tune": notes}, [*marks, tempo(0, 67), tempo(20, 150)])
    rhythm, found = written(load(path), tmp_path / "a.musicxml")
    assert found == (["5/4", "6/8"], [3, -3], [67, 150])
    assert [float(start) for start, _ in rhythm] == pytest.approx(starts)
    load(path).save(tmp_path / "a.json")
    assert written(load(tmp_path / "a.json"), tmp_path / "b.musicxml") == (rhythm, found)
    load(path).save(tmp_path / "b.mid")
    onsets = [note.onset for note in load(path).notes]
    assert [n.onset for n in load(tmp_path / "b.mid").notes] == pytest.approx(onsets, abs=0.005)


@pytest.mark.parametrize("song", ["amazing grace", "greensleeves", "ode to joy"])
def test_a_quantised_file_comes_back_with_its_score(tmp_path, song):
    signature, quarters, _, _, text = SONGS[song]
    take = Transcription(perform(text, quarters, jitter_s=0.02, slowing=0.05))
    take = take.with_options({"metre": signature, "key": "Db"})
    take.save(tmp_path / "a.mid", quantise=True)

    def rhythm(score):
        return [(n.end - n.start, score.bar_at(n.start).end - n.start) for n in score.notes]

    score = load(tmp_path / "a.mid").score
    assert (str(score.metre), score.key) == (signature, Key.parse("Db"))
    assert rhythm(score) == rhythm(take.score)
    assert score.tempo == pytest.approx(take.score.tempo, rel=0.02)


def test_a_performance_is_not_held_to_the_tempo_that_its_file_states(tmp_path):
    notes = [(1.13 * start, 1.13 * end, pitch) for start, end, pitch in TUNE]
    load(sequenced(tmp_path / "a.mid", {"": notes}, [metre(0, 5, 4)])).save(tmp_path / "a.json")
    summary = json.loads((tmp_path / "a.json").read_text())
    assert (summary["metre"], summary["tempo"]) == ("4/4", 106)
