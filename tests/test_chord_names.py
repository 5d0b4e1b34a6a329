import pytest
from mir_eval.chord import encode

from dtmst.errors import UsageError
from dtmst.music.chord_names import chord_label, chord_name, chord_pitches
from dtmst.music.harte import TONES

NAMES = {
    **{"N": "N.C.", "G": "G", "A:min7": "Am7", "G/3": "G/B", "Bb:hdim7/b3": "Bbm7b5/Db"},
    **{"G:sus4(b7)": "G7sus4", "D:sus4(b7,9)": "D9sus4", "C:maj(9)": "Cadd9", "E:aug(b7)": "E7#5"},
    **{"C:7(b5,*5)": "C7b5", "E:7(#9)": "E7#9", "C:maj(b5,*5)": "C(b5)", "F:maj6(9)": "F6add9"},
    **{"C:7(*3)": "C7(no3)", "A:min(b6)": "Amaddb6", "A:minmaj7": "Ammaj7", "D/b7": "D/C"},
}


@pytest.mark.parametrize(("label", "name"), NAMES.items())
def test_a_chord_is_named_as_players_write_it(label, name):
    assert chord_name(label) == name
    assert sorted(chord_pitches(chord_label(name))) == sorted(chord_pitches(label))


@pytest.mark.parametrize("quality", sorted(TONES.keys() - {"maj"}))
def test_every_quality_comes_back_from_its_name(quality):
    assert chord_label(chord_name(f"F#:{quality}")) == f"F#:{quality}"


@pytest.mark.parametrize(
    ("label", "texts"),
    [
        ("A:min7", ["Am7", "am7", "A-7", "Amin7", "Ami7", " A m7 ", "A:min7"]),
        ("Bb:maj7", ["Bbmaj7", "B♭M7", "bbΔ", "BbΔ7", "BbMaj7", "Bbma7"]),
        ("F#:hdim7", ["F#m7b5", "F♯ø", "F#ø7", "F#m7(b5)", "F#m7-5"]),
        ("B:dim7", ["Bdim7", "B°7", "Bo7", "Hdim7"]),
        ("C:aug(b7)", ["C7#5", "C+7", "Caug7", "C7+", "C7+5"]),
        ("D:sus4", ["Dsus", "Dsus4", "D4"]),
        ("C:maj6(9)", ["C69", "C6/9", "C6add9", "C6(add9)"]),
        ("A:minmaj7", ["Am(maj7)", "AmM7"]),
        ("D/3", ["D/F#", "d/f#", "D/3"]),
        ("G:7(b9,#11)", ["G7(b9,#11)", "G7b9#11"]),
        ("N", ["N.C.", "nc", "N"]),
    ],
)
def test_the_usual_spellings_are_read(label, texts):
    assert {chord_label(text) for text in texts} == {label}
    encode(label)


@pytest.mark.parametrize("text", ["", "X", "Am8", "Chorus", "G/", "<b>", "C" + "sus" * 99])
def test_other_text_is_refused(text):
    with pytest.raises(UsageError, match="is no chord"):
        chord_label(text)


def test_a_chord_sounds_over_its_bass():
    assert chord_pitches("G:7/3") == [47, 53, 55, 59, 62]
