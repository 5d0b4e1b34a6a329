"""A take against its score. The singers here do exactly what each test tells them."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pypdf
import pytest
import soundfile
from tones import RATE, phrase, rock_band

import dtmst
from dtmst import Note, Transcription
from dtmst.comparison.report import report
from dtmst.comparison.tune import MOST_NOTES
from dtmst.notes import PitchCurve, midi_to_hz

SCALE = np.array([55, 57, 59, 60, 62, 64, 65, 67, 69, 71, 72])


def tune(count=32, seed=0):
    """Pairs of seconds and pitch, in eighths and quarters at 100 bpm."""
    rng = np.random.default_rng(seed)
    steps = np.abs(np.cumsum(rng.choice([-3, -2, -1, 1, 2, 3], count)) % 20 - 10)
    return list(zip(rng.choice([0.3, 0.6], count).tolist(), SCALE[steps].tolist(), strict=True))


def written(parts):
    ends = np.cumsum([seconds for seconds, _ in parts]).tolist()
    notes = [Note(round(end - s, 6), end, p) for (s, p), end in zip(parts, ends, strict=True) if p]
    return Transcription(notes)


def changed(parts, speed=1.0, step=0.0):
    steps = np.broadcast_to(step, len(parts))
    return [(s / speed, p + each) for (s, p), each in zip(parts, steps, strict=True)]


def sound(parts):
    breathing = [each for s, p in parts for each in ((s - 0.05, p), (0.05, None))]
    return phrase((0.3, None), *breathing)


def verdicts(result):
    return "".join(note.verdict[0] for note in result.notes)


TUNE = tune()
PAUSE = [(2.0, None)]


@pytest.mark.parametrize(
    ("sung", "step", "expected"),
    [
        (changed(TUNE, 1.6, -12), -12, 32 * "r"),
        (changed(TUNE, 0.5, 6.3), 6, 32 * "r"),
        (changed(TUNE, 1, np.linspace(1, -1, 32)), 0, 32 * "r"),
        (changed(TUNE, 1, 12 * (np.arange(32) % 5 == 0)), 0, 32 * "r"),
        (TUNE[:13] + PAUSE + TUNE[13:], 0, 32 * "r"),
        (TUNE[:13] + PAUSE + changed(TUNE, 1, 3), 3, 32 * "r"),
        (TUNE[:20] + PAUSE + TUNE[14:], 0, 32 * "r"),
        (tune(12, seed=5) + PAUSE + TUNE + PAUSE + tune(8, seed=6), 0, 32 * "r"),
        (TUNE[:12], 0, 12 * "r" + 20 * "m"),
        (TUNE[10:22], 0, 10 * "m" + 12 * "r" + 10 * "m"),
    ],
    ids=[
        *("low and quick", "high and slow", "drift", "octaves", "pause", "new start"),
        *("phrase again", "other sounds", "beginning", "middle"),
    ],
)
def test_a_singer_has_these_freedoms(sung, step, expected):
    result = dtmst.compare(written(sung), written(TUNE))
    assert (verdicts(result), result.transposition) == (expected, step)
    assert result.grade > 98


@pytest.mark.parametrize("numbers", [[0], [9], [31], [14, 15, 16], [0, 1, 29, 30, 31]], ids=str)
@pytest.mark.parametrize("step", [-1, 2, 5])
def test_wrong_notes_are_found(numbers, step):
    is_wrong = np.isin(np.arange(32), numbers)
    result = dtmst.compare(written(changed(TUNE, 1.2, 2 + step * is_wrong)), written(TUNE))
    assert verdicts(result) == "".join(np.where(is_wrong, "w", "r"))
    assert [note.cents for note in result.notes] == pytest.approx(100 * step * is_wrong, abs=6)


def test_the_grade_and_the_report_are_as_the_manual_says():
    sung = changed(TUNE, 1, -12 + 0.54 * (np.arange(32) == 4) - 2 * (np.arange(32) == 10))
    sung[16] = sung[16][0], None
    sung[23], sung[24] = (sung[23][0] + 0.15, sung[23][1]), (sung[24][0] - 0.15, sung[24][1])
    result = dtmst.compare(written(sung), written(TUNE))
    assert result.grade == pytest.approx(100 * (32 - 0.2 - 1 - 1 - 0.25) / 32, abs=0.2)
    assert [n for n, note in enumerate(result.notes) if abs(note.late_s or 0) > 0.02] == [24]
    assert result.notes[24].late_s == pytest.approx(0.15, abs=0.01)
    assert [line.split(":")[0] for line in report(result)] == [
        "Grade 92, with 30 of 32 notes right.",
        "It was sung 1 octave lower than written.",
        "From start to end, the pitch holds steady.",
        *("Wrong", "Missed", "Sharp", "Late"),
    ]


def test_an_added_note_is_extra():
    sung = [*TUNE[:10], (0.4, TUNE[9][1] + 6), *TUNE[10:]]
    result = dtmst.compare(written(sung), written(TUNE))
    assert verdicts(result) == 32 * "r"
    assert [note.pitch for note in result.extra] == [TUNE[9][1] + 6]


def test_the_score_supplies_onsets_that_the_decoder_missed_and_its_pitches_do_not_count():
    parts = [*TUNE[:8], (0.6, 60), (0.6, 60), *TUNE[8:16]]
    notes, times = written(parts).notes, np.arange(0, sum(s for s, _ in parts), 0.016)
    onsets = np.array([note.onset for note in notes])
    hz = midi_to_hz([parts[n][1] for n in onsets.searchsorted(times, side="right") - 1])
    trace = 0.1 * (np.abs(times - notes[9].onset) < 0.01)
    decoded = [replace(note, pitch=60) for note in notes]
    for lost in (9, 3):
        decoded[lost - 1 : lost + 1] = [replace(decoded[lost - 1], offset=notes[lost].offset)]
    take = Transcription(decoded, PitchCurve(times, hz, hz > 0, onset=trace))
    result = dtmst.compare(take, written(parts))
    assert verdicts(result) == 18 * "r"
    assert [note.onset for note in result.notes] == pytest.approx(onsets, abs=0.02)


@pytest.mark.parametrize("seed", range(1, 6))
def test_another_tune_has_no_grade(seed):
    result = dtmst.compare(written(tune(30, seed)), written(TUNE))
    assert (result.grade, verdicts(result), len(result.extra)) == (None, 32 * "m", 30)
    assert report(result) == ["No grade, since this seems to be another tune."]


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_tune_may_be_tiny(count):
    assert dtmst.compare(written(TUNE[:count]), written(TUNE[:count])).grade == 100


def test_a_long_take_is_followed_through_a_far_jump():
    long = tune(1500)
    result = dtmst.compare(written(changed(long[:300] + long[1100:], 1.1, 4)), written(long))
    assert verdicts(result) == 300 * "r" + 800 * "m" + 400 * "r"


def musicxml(bars, repeated=()):
    """A pick-up of one note, and bars of four quarter notes. Each note has its own syllable."""

    def note(pitch):
        step, octave = "CCDDEFFGGAAB"[pitch % 12], pitch // 12 - 1
        return (
            f"<note><pitch><step>{step}</step><octave>{octave}</octave></pitch>"
            f"<duration>1</duration><lyric><text>la{pitch}</text></lyric></note>"
        )

    starts = {0: "<attributes><divisions>1</divisions><time><beats>4</beats>"}
    starts[0] += "<beat-type>4</beat-type></time></attributes>"
    signs = '<barline location="{}"><repeat direction="{}"/></barline>'
    starts |= {n: signs.format("left", "forward") for n in repeated[:1]}
    ends = {n: signs.format("right", "backward") for n in repeated[1:]}
    measures = "".join(
        f'<measure number="{n}">{starts.get(n, "")}{"".join(map(note, bar))}{ends.get(n, "")}'
        "</measure>"
        for n, bar in enumerate(bars)
    )
    return (
        '<score-partwise><part-list><score-part id="P"><part-name>Voice</part-name></score-part>'
        f'</part-list><part id="P">{measures}</part></score-partwise>'
    )


PITCHES = [pitch for _, pitch in TUNE[:25]]
BARS = [PITCHES[:1], *(PITCHES[n : n + 4] for n in range(1, 25, 4))]
QUARTERS = [(0.4, pitch) for pitch in PITCHES]


def test_a_repeat_may_be_skipped_and_bars_keep_their_printed_numbers(tmp_path):
    (score := tmp_path / "tune.musicxml").write_text(musicxml(BARS, repeated=(1, 3)))
    result = dtmst.compare(written(QUARTERS), score)
    assert (verdicts(result), result.grade) == (13 * "r" + 12 * "m" + 12 * "r", 100)
    places = [(note.bar, note.beat, note.turn) for note in result.notes]
    assert [places[n] for n in (0, 2, 13, 25)] == [(0, 4, 1), (1, 2, 1), (1, 1, 2), (4, 1, 1)]


@pytest.fixture
def lesson(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "takes").mkdir()
    (tmp_path / "tune.musicxml").write_text(musicxml(BARS))
    slip = 2 * (np.arange(25) == 6)
    takes = {"anna": changed(QUARTERS, 1, slip), "=ben": changed(QUARTERS, 1.2, slip - 12)}
    for name, parts in (takes | {"other": tune(20, seed=3)}).items():
        soundfile.write(f"takes/{name}.wav", sound(parts), RATE)
    return tmp_path


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_class_gets_reports_labels_and_a_table(cli, lesson):
    command = ("compare", "takes", "--score", "tune.musicxml", "-o", "out", "--format", "json,csv")
    status, printed, errors = cli(*command)
    assert (status, errors) == (0, [])
    assert "Most often wrong or missed: bar 2, beat 2 (2 of 2 takes)." in printed
    ben = json.loads((lesson / "out/=ben.comparison.json").read_text())
    assert (ben["transposition"], ben["extra"]) == (-12, [])
    assert [note["verdict"] for note in ben["notes"]] == 6 * ["right"] + ["wrong"] + 18 * ["right"]
    assert json.loads((lesson / "out/other.comparison.json").read_text())["grade"] is None

    labels = dtmst.load(lesson / "out/=ben.csv").notes
    assert [(n.pitch, n.lyric) for n in labels] == [(p - 12, f"la{p}") for p in PITCHES]
    assert [n.onset for n in labels] == pytest.approx(0.3 + np.arange(25) / 3, abs=0.04)

    table = rows(lesson / "out/comparison.csv")
    assert [(row["take"], row["wrong"]) for row in table] == [
        *(("'=ben", "1"), ("anna", "1"), ("other", ""))
    ]
    assert cli(*command)[0] == 1
    assert cli(*command, "--skip-existing")[0] == 0
    assert rows(lesson / "out/comparison.csv") == table


def test_a_folder_has_a_score_for_each_take(cli, lesson):
    (lesson / "tune.musicxml").rename("takes/anna.musicxml")
    (lesson / "takes/=ben.wav").rename("takes/anna_again.wav")
    (lesson / "takes/anna.csv").write_text("onset,offset,pitch\n0,1,60\n")
    status, _, errors = cli("compare", "takes", "--score", "takes")
    assert status == 1
    assert errors == ["dtmst: takes/other.wav: takes has no score named other"]
    assert [row["notes"] for row in rows(lesson / "comparison.csv")] == ["25", "25", ""]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.musicxml", "<score-partwise/>", "has no notes"),
        ("a.csv", "onset,offset,pitch\n", "has no notes"),
        ("a.mid", "words", "as MIDI"),
        ("a.csv", "".join(f"{n}.0,{n}.5,60\n" for n in range(MOST_NOTES + 1)), "limit of 20,000"),
    ],
    ids=["empty score", "empty table", "broken", "long"],
)
def test_a_score_that_cannot_be_used_gives_one_line(cli, lesson, name, content, cause):
    (lesson / name).write_text(content)
    status, printed, (error,) = cli("compare", "takes", "--score", name)
    assert (status, printed) == (1, "")
    assert name in error
    assert cause in error


def test_a_score_is_never_overwritten(cli, lesson):
    written(QUARTERS).save("anna.csv")
    command = ("compare", "takes/anna.wav", "--score", "anna.csv", "--format", "csv", "--overwrite")
    assert "is the input itself" in cli(*command)[2][0]


def test_a_part_must_be_chosen():
    lines = {"soprano": TUNE, "alto": changed(tune(seed=1), 1, -7)}
    notes = [replace(n, voice=name) for name, each in lines.items() for n in written(each).notes]
    score = Transcription(sorted(notes, key=lambda note: note.onset))
    assert dtmst.compare(written(lines["alto"]), score, part="Alto").grade == 100
    assert dtmst.compare(score, score, part="alto").grade == 100
    for part in (None, "bass"):
        with pytest.raises(dtmst.DtmstError, match="--part from soprano, alto"):
            dtmst.compare(written(TUNE), score, part)


@pytest.mark.parametrize("name", ["anna", "other", "silence"])
def test_every_take_gives_a_marked_score_and_a_picture(lesson, name):
    soundfile.write("takes/silence.wav", np.zeros(RATE), RATE)
    result = dtmst.compare(f"takes/{name}.wav", "tune.musicxml")
    result.save("a.comparison.pdf")
    (page,) = pypdf.PdfReader("a.comparison.pdf").pages
    expected = {"anna": "Wrong: bar 2, beat 2", "other": "another tune", "silence": "no singing"}
    assert expected[name] in page.extract_text()
    result.save(picture := io.BytesIO(), "png")
    assert picture.getvalue().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::dtmst.DtmstWarning")
def test_a_singer_is_followed_through_a_band(demo, demo_samples, demo_notes):
    band = np.resize(rock_band([4] * 8), len(demo_samples))
    take = dtmst.transcribe(demo_samples + 0.5 * demo_samples.std() * band, 16_000, source="mix")
    result = dtmst.compare(take, demo.with_suffix(".csv"))
    assert verdicts(result).count("r") >= 0.8 * len(demo_notes)
