import io
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.image
import mido
import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from praatio import textgrid

import dtmst
from dtmst import DtmstError, DtmstWarning, Note, PitchCurve, Transcription
from dtmst.files import whole_file
from dtmst.formats import read_notes
from dtmst.saving import FORMATS

CURVE = PitchCurve(np.array([0, 0.016, 0.032]), np.array([0, 220, 440.0]), np.array([0, 0, 1]) > 0)
NOTES = [Note(0.5, 1.25, 60.5), Note(1.25, 2.0, 62.0)]
ODD_NAME = "=50% [b] & <ü> $x_{$ 歌 \x07"


@st.composite
def melodies(draw):
    now, notes = draw(st.floats(0, 7200)), []
    steps = st.tuples(st.sampled_from([0, 0.3]), st.floats(0.02, 3), st.integers(2400, 9600))
    for gap, length, pitch in draw(st.lists(steps, max_size=12)):
        notes.append(Note(now + gap, now + gap + length, pitch / 100, 0.5, 1 + pitch % 127))
        now = notes[-1].offset
    return notes


@pytest.mark.parametrize("suffix", [".mid", ".csv", ".json", ".TextGrid", ".labels.txt"])
@given(notes=melodies())
def test_notes_come_back_within_a_millisecond_even_after_hours(tmp_path_factory, suffix, notes):
    path = tmp_path_factory.mktemp("round") / f"take{suffix}"
    Transcription(notes, CURVE).save(path, tempo=120)
    back = read_notes(path)
    np.testing.assert_allclose(
        [(note.onset, note.offset, note.pitch) for note in back],
        [(n.onset, n.offset, round(n.pitch) if suffix == ".mid" else n.pitch) for n in notes],
        atol=0.001,
        rtol=0,
    )
    if suffix in (".mid", ".csv", ".json"):
        assert [note.velocity for note in back] == [note.velocity for note in notes]


def test_the_csv_and_f0_of_the_design(tmp_path):
    take = Transcription([Note(0.5, 1.25, 60.0, 0.75)], CURVE)
    take.save(tmp_path / "a.CSV")
    take.save(tmp_path / "a.f0.txt")
    rows = (tmp_path / "a.CSV").read_text().splitlines()
    assert rows == ["onset,offset,pitch,confidence,velocity", "0.500,1.250,60,0.750,90"]
    assert (tmp_path / "a.f0.txt").read_text() == "0.000\t0.00\n0.016\t-220.00\n0.032\t440.00\n"


def test_an_unknown_suffix_writes_nothing(tmp_path):
    with pytest.raises(DtmstError, match="names no format"):
        Transcription(NOTES, CURVE).save(tmp_path / "a.docx")
    assert not list(tmp_path.iterdir())


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    def write_half():
        with whole_file(tmp_path / "a.csv") as partial:
            partial.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.fixture(scope="module")
def written(tmp_path_factory, demo):
    """The demo clip under an awkward name, and the folder of its outputs."""
    folder = tmp_path_factory.mktemp("written")
    take = dtmst.transcribe(shutil.copy(demo, folder / f"{ODD_NAME}.flac"))
    for name in FORMATS:
        take.save(folder / name, name)
    return take, folder


def test_a_name_stays_text(written):
    folder, title = written[1], ODD_NAME.replace("\x07", "\ufffd")
    assert ElementTree.parse(folder / "musicxml").findtext("work/work-title") == title
    assert title in ElementTree.parse(folder / "svg").getroot().itertext()
    assert json.loads((folder / "json").read_text())["title"] == title
    assert mido.MidiFile(folder / "mid", charset="utf-8").tracks[0].name == title


def test_another_reader_opens_our_textgrid(written):
    take, folder = written
    grid = textgrid.openTextgrid(folder / "textgrid", False, reportingMode="error")
    starts = [interval.start for interval in grid.getTier("notes").entries]
    assert starts == pytest.approx([note.onset for note in take.notes], abs=1e-4)


def test_the_picture_has_a_spectrogram_a_curve_and_notes(written):
    red, green, blue = matplotlib.image.imread(written[1] / "png")[60:-70, 80:-30, :3].T
    is_grey = (red == green) & (green == blue) & (red < 0.8)
    assert min(np.mean(each) for each in (is_grey, red > blue + 0.5, blue > red + 0.2)) > 0.002


def test_the_preview_has_the_voice_on_the_left_and_its_notes_on_the_right(written, demo_samples):
    take, folder = written
    sides, rate = soundfile.read(folder / "preview")
    left = soxr.resample(sides[:, 0], rate, 16_000)
    assert np.corrcoef(left[: len(demo_samples)], demo_samples[: len(left)])[0, 1] > 0.99
    assert not sides[: int(take.notes[0].onset * rate), 1].any()
    for note in take.notes:
        tone = sides[int(note.onset * rate) : int(note.offset * rate), 1]
        hz = np.abs(np.fft.rfft(tone, 4 * rate)).argmax() / 4
        assert 69 + 12 * np.log2(hz / 440) == pytest.approx(note.pitch, abs=0.1)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_takes_no_notes_and_no_recording(tmp_path, name):
    dtmst.transcribe(np.zeros(80), 16_000).save(tmp_path / "silent", name)
    Transcription(NOTES, CURVE).save(tmp_path / "typed", name)
    assert (tmp_path / "typed").read_bytes() != (tmp_path / "silent").read_bytes()


@pytest.mark.parametrize("note", [Note(1, 0.5, 60), Note(0, 1, 200), Note(float("nan"), 1, 60)])
def test_an_impossible_note_is_refused(tmp_path, note):
    with pytest.raises(DtmstError, match="out of range"):
        Transcription([note], CURVE).save(tmp_path / "a.mid")


class Pipe(io.RawIOBase):
    """Cannot seek, and takes a little at a time."""

    content = b""

    def write(self, data):
        self.content += data[:5000]
        return len(data[:5000])


@pytest.mark.parametrize("name", FORMATS)
def test_an_open_file_gets_the_same_bytes_and_stays_open(tmp_path, name):
    Transcription(NOTES, CURVE).save(tmp_path / "a", name)
    Transcription(NOTES, CURVE).save(pipe := Pipe(), name)
    assert pipe.content == (tmp_path / "a").read_bytes()
    assert not pipe.closed


def test_an_open_file_needs_a_format_and_must_take_bytes(tmp_path):
    result = Transcription(NOTES, CURVE)
    with (tmp_path / "a.mid").open("wb") as file:
        result.save(file)
        assert len(read_notes(tmp_path / "a.mid")) == 2
    with (tmp_path / "a.mid").open("rb") as read_only:
        for target, name, cause in [
            (io.BytesIO(), None, "needs a format"),
            (io.StringIO(), "csv", "text mode"),
            (file, "csv", "closed"),
            (read_only, "csv", '"wb"'),
            (3, "csv", "a path or an open binary file"),
        ]:
            with pytest.raises(DtmstError, match=cause):
                result.save(target, name)


def test_an_open_file_gets_nothing_unless_the_output_is_whole(monkeypatch):
    def write_half(take, file):
        file.write(b"the first half")
        raise DtmstError("halfway")

    monkeypatch.setattr("dtmst.formats.table.write_table", write_half)
    (file := io.BytesIO(b"before")).seek(0, io.SEEK_END)
    with pytest.raises(DtmstError, match="halfway"):
        Transcription(NOTES, CURVE).save(file, "csv")
    assert file.getvalue() == b"before"


def test_a_failed_write_leaves_an_open_file_as_it_was():
    class FullDisk(io.BytesIO):
        def write(self, data):
            super().write(data[:9])
            raise OSError(28, "No space left")

    (file := FullDisk(b"before")).seek(0, io.SEEK_END)
    with pytest.raises(DtmstError, match="No space left"):
        Transcription(NOTES, CURVE).save(file, "csv")
    assert file.getvalue() == b"before"


def test_a_full_disk_under_an_open_file_is_named():
    with Path("/dev/full").open("wb", 0) as file, pytest.raises(DtmstError, match="No space left"):
        Transcription(NOTES, CURVE).save(file, "csv")


@pytest.mark.parametrize("key", ["C", "C#", "C#m", "D#m", "A#m", "Cb", "Abm"])
def test_musicxml_has_every_pitch_in_an_octave_that_it_allows(key):
    notes = [Note(pitch / 2, pitch / 2 + 0.5, pitch) for pitch in range(128)]
    with pytest.warns(DtmstWarning, match="below C0"):
        Transcription(notes, CURVE).save(file := io.BytesIO(), "musicxml", key=key, tempo=120)
    written = []
    for pitch in ElementTree.fromstring(file.getvalue()).iter("pitch"):
        step, alter, octave = (child.text for child in pitch)
        assert 0 <= int(octave) <= 9
        written.append("C D EF G A B".index(step) + int(alter) + 12 * (int(octave) + 1))
    assert written[:11] == list(range(12, 23))  # C flat 0 can stand for 11
    assert written[12:] == list(range(12, 128))
