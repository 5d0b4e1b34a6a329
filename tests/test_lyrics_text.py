"""Lyrics as people paste them become lines, and then sung syllables."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtmst import DtmstError
from dtmst.lyrics import text as text_module
from dtmst.lyrics.languages import guess_language
from dtmst.lyrics.request import LyricsRequest
from dtmst.lyrics.syllables import syllables_of
from dtmst.lyrics.text import Line, sung_lines
from dtmst.options import TranscribeOptions, check_options

TEXTS = {
    "en": "Amazing grace, how sweet the sound\nthat saved a wretch like me \u2013 I\u2019m found",
    "de": "Der Mond ist aufgegangen, die goldnen Sternlein prangen\n"
    "und aus den Wiesen steiget der weiße Nebel",
    "fr": "Au clair de la lune, mon ami Pierrot,\n"
    "prête-moi ta plume, ma chandelle est morte, ouvre-moi déjà",
    "es": "De colores se visten los campos en la primavera,\n"
    "¿y por eso los grandes amores me gustan a mí, niña?",
    "tr": "Üsküdar'a gider iken aldı da bir yağmur,\nkâtibimin setresi uzun, eteği çamur",  # noqa: RUF001
    "pl": "Wlazł kotek na płotek i mruga,\nładna to piosenka, niedługa, zaśpiewaj jeszcze raz",
    "ru": "Во поле берёза стояла,\nво поле кудрявая стояла",  # noqa: RUF001
    "zh": "好一朵美丽的茉莉花\n芬芳美丽满枝桠",
    "ja": "さくら さくら やよいの空は\n見わたす限り",
    "ko": "아리랑 아리랑 아라리요\n아리랑 고개로 넘어간다",
}


def sung(text, language):
    return syllables_of(sung_lines(text), language)


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", "A- way, ev- ery lone- ly lit- tle thing you're be- ing is- n't want- ed, loved"),
        ("en", "Some- one qui- et is go- in' home, do- in' the busi- ness of a li- on"),
        ("en", "No i- de- a what the po- et will cre- ate: an an- nounce- ment, cry- in\u2019"),
        ("en", "Our fire has- n't lain in heav'n, ev- 'ry ca- fé is- nt love- light"),
        ("ko", "기- 다- 려 my love, one more time, ba- by- 야 sa- rang- hae"),
        ("ru", "мо- я love, some- one"),
        ("en", "my мо- я"),
        ("de", "Freu- de, schö- ner Göt- ter- fun- ken, Feu- er o- der Quel- le"),
        ("fr", "J'aime l'i- dée qu'on chante au ca- fé"),
        ("es", "¿Qué dí- a a- tra- vie- sa el ai- re?"),
        ("es", "Ooh, aah, le- er"),
        ("it", "Va, pen- sie- ro, sul- l'a- li do- ra- te"),
        ("tr", "hü- zün- len- dim ben yi- ne"),
        ("ru", "Лю- бовь мо- я"),
        ("ko", "사- 랑- 해"),
        ("hi", "दु- नि- या"),
    ],
)
def test_words_are_split_as_they_are_sung(language, expected):
    assert [s.lyric for s in sung(expected.replace("- ", ""), language)] == expected.split()


@pytest.mark.parametrize(
    ("language", "text", "lyrics", "letters"),
    [
        ("en", "heav-en-ly fi-re ev-ery", "heav- en- ly fi- re ev- ery", "heav en ly fi re ev ery"),
        ("en", "merry-go-round", "mer- ry- go- round", "mer ry go round"),
        ("fr", "voulez-vous", "vou- lez- vous", "vu lez vu"),
        ("en", "Mr. Pants", "Mr. _ Pants", "mis ter pants"),
        ("ja", "きみのsmile tonight", "き み の smile to- night", "ki mi no smile to night"),
        ("en", "Glo- ri- a__ !", "Glo- ri- a!", "glo ri a"),
        ("en", "me—you & I,oh", "me— you & I, oh", "me you and i oh"),
        ("en", "7 in 1999", "7 _ in 1999 _ _ _ _", "sev en in nine teen nine ty nine"),
        ("de", "99 Jahr", "99 _ _ _ Jahr", "noyn und noyn tsig yar"),
        ("zh", "我爱你。OK 2个", "我 爱 你。 OK _ 2 个", "wo ai ni o kay er ge"),
        ("ja", "きょうはラーメンって", "きょ う は ラー メ ンっ て", "kyo u ha ra me n te"),
        ("ja", "「世界」の心", "「世 界」 _ の 心 _ _", "se ka i no ko ko ro"),
        ("ja", "東京で食べちゃう", "東 _ 京 _ で 食 べ ちゃ う", "to u kyo u de ta be cha u"),
    ],
)
def test_hyphens_numerals_and_scripts_stay_as_written(language, text, lyrics, letters):
    syllables = sung(text, language)
    assert [each.lyric for each in syllables] == lyrics.split()
    assert [each.letters for each in syllables] == letters.split()


@given(st.text(max_size=30), st.sampled_from(["en", "fr", "ja", "zh", "th", "xx"]))
def test_no_letter_of_any_text_is_lost(text, language):
    syllables = syllables_of([Line(1, " ".join(text.split()))], language)
    kept = "".join(each.lyric for each in syllables)
    assert list(filter(str.isalnum, kept)) == list(filter(str.isalnum, text))
    assert all(each.letters.isascii() and each.letters.isalpha() for each in syllables)


def parts(text):
    """With a question mark before an aside."""
    return ["?" * line.is_aside + line.text for line in sung_lines(text)]


def test_remarks_are_not_sung_and_repeats_are():
    text = """[Verse 1: Ann]
Row, row [softly] your boat
♪ ♪

[CHORUS]
Merrily (x2)
It&#39;s a dream

[Chorus]
"""
    chorus = [(6, "Merrily", "Chorus"), (6, "Merrily", "Chorus"), (7, "It's a dream", "Chorus")]
    lines = [(line.number, line.text, line.heading) for line in sung_lines(text)]
    assert lines == [(2, "Row, row your boat", "Verse 1"), *chorus, *chorus]


def test_a_heading_may_have_a_blank_row_under_it():
    lines = sung_lines("[Chorus]\n\nRow on\n\n[Chorus]\n\nRow on\n")
    assert [(line.number, line.heading) for line in lines] == [(3, "Chorus"), (7, "Chorus")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1. Row on (row on), we go", ["?1.", "Row on", "?(row on),", "we go"]),
        ("Amen", ["Amen"]),
        ("Amen\nAmen, amen\nकिसी की", ["Amen", "Amen, amen", "किसी की"]),
        ("Ann & Bo: Row on at 5:15", ["?Ann & Bo:", "Row on at 5:15"]),
        ("男\uff1a划船\uff08划船\uff09", ["?男\uff1a", "划船", "?\uff08划船\uff09"]),
        ("Row on (and\non) we go.3Embed", ["Row on", "?(and", "?on)", "we go.", "?3Embed"]),
        ("Bridge\nRow on\nCapo 2\ne|--0--2--|", ["?Bridge", "Row on", "?Capo 2", "?e|--0--2--|"]),
    ],
)
def test_what_is_seldom_sung_is_an_aside(text, expected):
    assert parts(text) == expected


def test_a_kanjis_reading_is_used_for_it():
    text = "業界(ぎょうかい)の\uff5c運命《さだめ》を食べる\uff08たべる\uff09"
    assert parts(text) == ["ぎょうかいのさだめをたべる"]


@pytest.mark.parametrize("text", ["Do Re Mi\nFa Sol La", "Am I a\nGo go", "row on\nA\nGo\nGo"])
def test_words_that_look_like_chords_are_kept(text):
    assert [line.text for line in sung_lines(text)] == text.splitlines()


def test_chords_keep_their_places_among_the_letters():
    text = "[Intro] C G x2\nIntro: | Em | (D) |\n\nBm\tH7\n好一朵美丽的\n[B]be[C/G]lieve [N.C.]"
    assert [(line.text, line.chords) for line in sung_lines(text)] == [
        ("好一朵美丽的", ((0, "Bb:min"), (4, "B:7"))),
        ("believe", ((0, "Bb"), (2, "C/5"), (7, "N"))),
    ]


def test_lrc_gives_the_order_and_the_times():
    text = "[ti:Row]\nBy a band\n[offset:+500]\n[00:10.50][01:00]<00:10.50>Row <00:11.00>on\n"
    lines = sung_lines(text + "[00:20.5]v1: Go on\n[00:30.00]")
    assert [(line.text, line.time_s) for line in lines] == [
        *[("By a band", None), ("Row on", 10), ("v1:", None), ("Go on", 20), ("Row on", 59.5)]
    ]
    assert not any(line.heading for line in lines)


def test_an_ultrastar_chart_gives_its_lines_and_syllables():
    chart = "#TITLE:Row\n#BPM:150\n#GAP:1000\n: 0 2 0 Mer\n: 2 2 0 ri\n: 4 2 2 ~\n: 6 2 0 ly\n"
    lines = sung_lines(chart + "* 8 2 0  on\n- 12\n: 20 2 0 we\n: 22 2 0  go\nE\n")
    assert [(line.text, line.time_s) for line in lines] == [("Mer-ri-ly on", 1), ("we go", 3)]


def test_subtitles_lose_their_numbers_and_times():
    text = "1\n00:00:01,000 --> 00:00:02,000\n<i>Row on</i>\n\n2\n00:00:03,000 --> 00:00:04,000\n99"
    assert [line.text for line in sung_lines(text)] == ["Row on", "99"]


@pytest.mark.parametrize(
    "text",
    [
        "[Chorus x9]\n" + "la la la (x9)\n" * 100 + "[Chorus x9]\n" * 400,  # 3 million lines
        "[00:01.00]" * 30_000 + "la la",
        "la " * 50_001,
        "\n" * 2_000_001,
    ],
    ids=["repeats", "times", "one line", "blank"],
)
def test_too_many_syllables_are_refused(text):
    with pytest.raises(DtmstError, match="limit of 50,000 syllables"):
        sung_lines(text)


def test_each_row_is_read_only_a_few_times(monkeypatch):
    rows, sung = [], text_module._sung
    monkeypatch.setattr(text_module, "_sung", lambda row: rows.append(row) or sung(row))
    text = "[Chorus]\nla\n\n[Chorus]\n" + "\n...\n" * 1000 + "la"
    assert [line.text for line in sung_lines(text)] == ["la", "la"]
    assert len(rows) < 3 * text.count("\n")


@pytest.mark.parametrize("language", TEXTS)
def test_the_language_is_guessed(language):
    assert guess_language(TEXTS[language]) == language


@pytest.mark.parametrize(
    ("language", "encoding"),
    [
        *[("ja", each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp932", "euc_jp")],
        *[(each, "cp1252") for each in ("en", "de", "fr", "es")],
        *[("de", "utf-16-le"), ("tr", "cp1254"), ("pl", "cp1250"), ("zh", "gbk"), ("ko", "cp949")],
        *[("ru", "cp1251"), ("ru", "koi8_r")],
    ],
)
def test_any_usual_encoding_is_read(tmp_path, language, encoding):
    (tmp_path / "a.txt").write_bytes(TEXTS[language].encode(encoding))
    warnings = []
    assert read_lyrics(tmp_path / "a.txt", warnings.append) == TEXTS[language]
    assert len(warnings) == (not encoding.startswith("utf"))


def read_lyrics(path, warn):
    return LyricsRequest.of(check_options(TranscribeOptions, {"lyrics": path})).read(warn).words


@pytest.mark.parametrize("content", [b"%PDF-1.7 la la", b"{\\rtf1 la}", bytes(range(256)) * 9])
def test_what_is_no_plain_text_is_refused(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(DtmstError, match="UTF-8"):
        read_lyrics(tmp_path / "a.txt", print)
