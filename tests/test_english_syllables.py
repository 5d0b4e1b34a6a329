"""The list of English words is what its generator makes of their pronunciations."""

from data_gen.english_syllables import read_cmudict, split
from dtmst.lyrics.alphabets import split_word

PRONUNCIATIONS = """asleep AH0 S L IY1 P
business B IH1 Z N AH0 S
every EH1 V ER0 IY0
every(2) EH1 V R IY0
haven't HH AE1 V AH0 N T
hour AW1 ER0
idea AY0 D IY1 AH0
one W AH1 N
rhythm R IH1 DH AH0 M
some S AH1 M
someone S AH1 M W AH2 N # a remark
"""


def test_the_sounds_decide_the_syllables():
    words = read_cmudict(PRONUNCIATIONS)
    expected = "a-sleep busi-ness ev-ery have-n't hour i-de-a one rhy-thm some some-one"
    assert " ".join(split(word, words) for word in words) == expected
    assert " ".join("-".join(split_word(word, "en")) for word in words) == expected
