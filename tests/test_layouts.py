"""The field's data sets, in files that are laid out as their own documentation describes."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from dtmst import DtmstError, Note, PitchCurve, Transcription
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.song_lists import read_song_list
from dtmst.notes import hz_to_midi
from dtmst.training.splits import choose_split

TRIPLES = [[0.5, 1.0, 60], [1.0, 2.0, 62]]
TABLE = "onset,offset,midi\n0.5,1,60\n1,2,62\n"
# Two syllables on one pitch, the second with a slur; a breath; and two equal syllables.
OPENCPOP = (
    "2001000001|啦啦啊啊|SP l a l a a AP a a|rest C#4/Db4 C#4/Db4 C#4/Db4 C#4/Db4 E4 rest E4 E4"
    "|0.1 0.4 0.4 0.4 0.4 0.2 0.3 0.5 0.5|0.1 0.1 0.3 0.05 0.35 0.2 0.3 0.5 0.5|0 0 0 0 0 1 0 0 0\n"
)
DIFFSINGER = (
    "name,ph_seq,ph_dur,ph_num,note_seq,note_dur\n"
    "a,SP l a,0.4 0.1 1.5,2 1,rest C4 D4-25,0.5 0.5 1.0\n"
    "breath,AP,1,1,rest,1\n"
)
TAKE = "DCS_LI_QuartetB_Take04"


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """Write the files in the current folder: a name alone is a recording of three seconds."""
    monkeypatch.chdir(tmp_path)

    def write(*recordings):
        for each in recordings:
            for name, text in each.items() if isinstance(each, dict) else [(each, None)]:
                Path(name).parent.mkdir(parents=True, exist_ok=True)
                if text is None:
                    soundfile.write(name, np.zeros(24_000), 8000, format="WAV")
                else:
                    content = text if isinstance(text, str) else json.dumps(text)
                    Path(name).write_text(content, encoding="utf-8")

    return write


def load(folder, references=None):
    dataset = load_dataset(folder, curves=True, references=references and Path(references))
    return {example.name: example for example in dataset.examples}


def triples(notes):
    return [[round(x, 6) for x in (note.onset, note.offset, note.pitch)] for note in notes]


def frames(*rows):
    return "".join(f"{n / 100},{row}\n" for n, row in enumerate(rows))


def test_mir_st500_gives_each_song_once_and_never_its_authors_estimates(lay_out):
    songs = {"1": TRIPLES, "401": [*TRIPLES, [2.5, 2.5, 60]], "402": TRIPLES}
    lay_out(
        *("set/train/1/Mixture.mp3", "set/test/401/Mixture.mp3"),
        *("set/test/401/Vocal.wav", "set/test/401/Inst.wav"),
        {"set/MIR-ST500_20210206/MIR-ST500_corrected.json": songs},
        {"set/MIR-ST500_20210206/MIR-ST500_link.json": {"1": "a link"}},
        {"set/val_1005_55_icassp_ver.json": {"401": [[0, 1, 70]]}},
    )
    assert list(load("set")) == ["test/401/Mixture", "train/1/Mixture"]
    assert triples(load("set/test")["401/Mixture"].notes) == TRIPLES


def test_references_and_estimates_go_by_stem_or_else_by_folder(lay_out, cli):
    songs = {"a": TRIPLES, "Song": TRIPLES[:1], "other": TRIPLES}
    lay_out("audio/song/a.wav", "audio/song2/Song.wav", "audio/other/take.wav", {"x.json": songs})
    lay_out({"tool/a.csv": TABLE, "tool/song2/Song.csv": TABLE, "tool/other.csv": TABLE})
    lay_out({"audio/song/a.csv": "onset,offset,midi\n0,1,30"})  # the references replace it
    flags = ("--references", "x.json", "--estimates", "tool", "-o", "r.json")
    assert cli("evaluate", "audio", *flags)[::2] == (0, [])
    files = json.loads(Path("r.json").read_text())[0]["files"]
    precision = {name: scores["note_precision"] for name, scores in files.items()}
    assert precision == {"other/take": 1, "song/a": 1, "song2/Song": 0.5}


def test_a_folder_of_references_gives_no_recording_the_labels_of_another(lay_out):
    lay_out("audio/ann/take.wav", "audio/bob/take.wav", "audio/cy/x.wav", "audio/7/Mixture.wav")
    lay_out({"labels/ann/take.csv": TABLE, "labels/deep/x.f0.txt": frames(220, 0)})
    lay_out({"labels/7.csv": TABLE})
    assert list(load("audio", "labels")) == ["7/Mixture", "ann/take", "cy/x"]
    lay_out({"labels/again/x.f0.txt": frames(220, 0)})
    with pytest.raises(DtmstError, match=r"both .* could be the labels of audio/cy/x\.wav"):
        load("audio", "labels")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("x.json", "{", "cannot read x.json as JSON"),
        ("x.json", ["a", "b"], "x.json is no list of songs"),
        ("x.json", {"b": TRIPLES}, "no recording with labels in x.json"),
        ("x.json", {"a": [[0, 1]]}, "song a, note 1 is not a list of onset, offset and MIDI"),
        ("x.json", {"a": [[0, 1, 60], [2, 1, 60]]}, "song a, note 2: a note cannot last"),
        ("x.json", {"a": [[500, 501, 60]]}, "does not fit a.wav"),
        ("x.json", '{"a": [[0, 1, 60]], "a": [[0, 1, 62]]}', "has the song a twice"),
        ("x.csv", "name,ph_seq,ph_dur\na,l a,1 1", "no column note_seq"),
        ("x.csv", "name,note_seq,note_dur\na,C4 D4,1", "line 2 has 2 notes, but 1 lengths"),
        ("x.csv", "name,note_seq,note_dur\na,H4,1", "'H4' is neither a note"),
        ("x.txt", "a|la|l a|C4|1 1|0.5 0.5|0 0", "line 1 must give each phoneme a note"),
        ("x.txt", "a|la|l a|C4 C4|1 1|0.5 long|0 0", "'long' is no length"),
        ("x.txt", "a|only words", "x.txt is no list of songs"),
    ],
)
def test_a_bad_list_of_songs_is_one_line(lay_out, cli, name, content, cause):
    lay_out("audio/a.wav", {name: content})
    status, _, (line,) = cli("evaluate", "audio", "--references", name)
    assert status == 1
    assert cause in line


@pytest.mark.parametrize("name", ["tune.mid", "tune.csv", "tune.json", "tune.TextGrid"])
def test_the_labels_of_one_recording_are_no_references(lay_out, cli, name):
    lay_out("takes/a.wav")
    silence = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
    Transcription([Note(*each) for each in TRIPLES], silence).save(name)
    status, _, (line,) = cli("evaluate", "takes", "--references", name)
    assert status == 1
    assert f"{name} is no list of songs" in line
    assert "the labels of only one recording" in line


def test_missing_references_are_named(lay_out, cli):
    lay_out("audio/a.wav")
    assert "nowhere do not exist" in cli("evaluate", "audio", "--references", "nowhere")[2][0]


def test_childrens_songs_keep_both_keys_of_a_song_on_one_side(lay_out):
    table = "start,end,pitch,syllable\n0.5,1.0,60,t_w_i_ng\n1.0,2.0,62,k_eo_l\n"
    for name in ("en001a", "en001b", "en002a", "en002b"):
        lay_out(f"CSD/english/wav/{name}.wav", {f"CSD/english/csv/{name}.csv": table})
        lay_out({f"CSD/english/{kind}/{name}.txt": "twinkle" for kind in ("txt", "lyric")})
    assert triples(load("CSD/english/wav")["en001a"].notes) == TRIPLES
    split = choose_split(load_dataset("CSD"), 0.2, 0)
    assert [len({each.song for each in part.examples}) for part in (split.train, split.valid)] == [
        1,
        1,
    ]
    assert len(split.valid.examples) == 2


@pytest.mark.parametrize(
    ("mix", "labels"),
    [
        ("audio/Song_MIX.wav", "melody{0}/Song_MELODY{0}.csv"),
        ("Audio/Song/Song_MIX.wav", "Annotations/Melody_Annotations/MELODY{0}/Song_MELODY{0}.csv"),
    ],
)
def test_medleydb_gives_its_second_melody_unless_another_is_named(lay_out, mix, labels):
    lay_out(f"db/{mix}", "db/Audio/Song/Song_STEMS/Song_STEM_01.wav")
    lay_out({f"db/{labels.format(n)}": frames(0.0, 110 * n, 110 * n) for n in (1, 2)})
    first = Path("db", labels.format(1)).parent
    for references, hz in ((None, 220), (first, 110)):
        (example,) = load("db", references).values()
        assert example.curve.hz.tolist() == [0, hz, hz]


def test_dagstuhl_gives_a_singer_one_voice_and_the_room_all(lay_out):
    microphones = ("S1_DYN", "A2_HSM", "T2_LRX", "Stereo_STM", "Piano_SPL")
    lay_out(*(f"dcs/audio_wav_22050_mono/{TAKE}_{each}.wav" for each in microphones))
    for voice, pitch in zip("SATB", (72, 67, 64, 48), strict=True):
        path = f"dcs/annotations_csv_scorerepresentation/{TAKE}_Stereo_STM_{voice}.csv"
        lay_out({path: f"0.1,2,{pitch}"})
    curves = {
        "manual/{}_S1_LRX": "0.03,523\n0.04,523\n",
        "PYIN/{}_S1_DYN": frames(*["100,0.9"] * 5),
        "PYIN/{}_A2_LRX": frames("-392,0.01", *["392,0.3"] * 4),
        "CREPE/{}_T2_LRX": frames("32.5,0.1", *["330,0.9"] * 4),
        "CREPE/{}_B2_LRX": frames(*["131,0.9"] * 4),
    }
    lay_out(
        {f"dcs/annotations_csv_F0_{name.format(TAKE)}.csv": text for name, text in curves.items()}
    )
    examples = {
        name[len(TAKE) + 1 :]: each for name, each in load("dcs/audio_wav_22050_mono").items()
    }
    sung = {name: (each.curve.hz * each.curve.voiced).tolist() for name, each in examples.items()}
    assert sung["S1_DYN"] == [0, 0, 0, 523, 523]
    assert sung["A2_HSM"] == [0, 392, 392, 392, 392]
    assert sung["T2_LRX"] == [0, 330, 330, 330, 330]
    assert sung["Stereo_STM"][::4] == [[0, 0, 0, 131], [523, 392, 330, 0]]
    assert triples(examples["A2_HSM"].notes) == [[0.1, 2, 67]]
    assert [(n.voice, n.pitch) for n in examples["Stereo_STM"].notes][::3] == [
        ("soprano", 72),
        ("bass", 48),
    ]
    assert "Piano_SPL" not in examples

    split = choose_split(load_dataset("dcs", curves=True), 0.2, 0)
    assert len(split.train.examples + split.valid.examples) == 3
    assert any("Stereo_STM.wav has labels for several voices" in each for each in split.remarks)


def test_opencpop_joins_a_notes_phonemes_and_keeps_its_test_part_out(lay_out):
    lines = {
        n: OPENCPOP.replace("2001000001", str(n)) for n in range(2001000001, 2004000000, 10**6)
    }
    lay_out(*(f"set/segments/wavs/{name}.wav" for name in lines), "set/wavs/2001.wav")
    lay_out({"set/segments/transcriptions.txt": "".join(lines.values())})
    lay_out({"set/segments/test.txt": lines[2003000001]})
    assert triples(load("set/segments/wavs")["2001000001"].notes) == [
        *([0.1, 0.5, 61], [0.5, 0.9, 61], [0.9, 1.1, 64], [1.4, 1.9, 64], [1.9, 2.4, 64])
    ]
    assert list(load("set", "set/segments/test.txt")) == ["segments/wavs/2003000001"]
    split = choose_split(load_dataset("set"), 0.2, 0)
    assert {each.song for each in split.train.examples + split.valid.examples} == {"2001", "2002"}


def test_each_diffsinger_voice_has_its_own_transcriptions(lay_out):
    for voice, text in (("ann", DIFFSINGER), ("bob", DIFFSINGER.replace("C4", "C3"))):
        lay_out(f"set/{voice}/raw/wavs/a.wav", f"set/{voice}/raw/wavs/breath.wav")
        lay_out({f"set/{voice}/raw/transcriptions.csv": text})
    assert {name: triples(each.notes) for name, each in load("set").items()} == {
        "ann/raw/wavs/a": [[0.5, 1, 60], [1, 2, 61.75]],
        "bob/raw/wavs/a": [[0.5, 1, 48], [1, 2, 61.75]],
    }


def test_transcriptions_may_come_from_a_spreadsheet(lay_out):
    saved = "\ufeffMy voice\r\n" + DIFFSINGER.replace(",", ";").replace(".", ",").replace(
        "\n", "\r\n"
    )
    lay_out({"saved.csv": saved.replace("note_seq", "Note Seq")})
    assert triples(read_song_list(Path("saved.csv"))["a"]()) == [[0.5, 1, 60], [1, 2, 61.75]]


def test_the_screen_names_only_the_first_of_many_unlabelled_recordings(lay_out, cli):
    lay_out("set/a.wav", {"set/a.csv": TABLE}, *(f"set/stem{n}.wav" for n in range(30)))
    _, printed, errors = cli("evaluate", "set", "--estimates", "set", "-o", "r.json")
    assert len(errors) == 21
    assert "each of 10 more recordings" in errors[-1]
    assert printed.count("no reference") == 21
    assert len(json.loads(Path("r.json").read_text())[0]["unlabelled"]) == 30


def test_mirdata_reads_the_same_labels(lay_out):
    choirset = pytest.importorskip("mirdata.datasets.dagstuhl_choirset")
    medleydb = pytest.importorskip("mirdata.datasets.medleydb_melody")
    score = f"annotations_csv_scorerepresentation/{TAKE}_Stereo_STM_B.csv"
    tracked, melody = f"annotations_csv_F0_PYIN/{TAKE}_B2_LRX.csv", "melody2/a_MELODY2.csv"
    lay_out(f"audio/{TAKE}_B2_LRX.wav", "audio/a_MIX.wav", {score: "0.1600,2.5165,48\n"})
    lay_out({tracked: frames("-132.3,0.01", "130.1,0.2"), melody: frames(0.0, 965.99, 0.0)})
    singer, mix = load("audio").values()
    for ours, theirs in ((singer, choirset.load_f0(tracked)), (mix, medleydb.load_melody(melody))):
        np.testing.assert_equal(
            (ours.curve.times, ours.curve.hz, ours.curve.voiced),
            (theirs.times, theirs.frequencies, theirs.voicing > 0),
        )
    notes = choirset.load_score(score)
    np.testing.assert_allclose(
        triples(singer.notes), np.c_[notes.intervals, hz_to_midi(notes.pitches)]
    )
