"""What the recipe of `default` adds to plain singing: slurs, held consonants, a buzz, softness."""

import numpy as np
import pytest
import soundfile
import torch

from data_gen.endings import into_consonants
from data_gen.real.legato import compose_take
from dtmst import DtmstError, Note
from dtmst.notes import midi_to_hz
from dtmst.training import studio
from dtmst.training.augment import Augmentation
from dtmst.training.corpus import SAMPLE_RATE, make_corpora


def test_a_note_takes_its_share_of_a_voiced_consonant_and_none_of_a_rest():
    curve = np.r_[np.full(100, 60.0), np.zeros(10), np.full(90, 62.0)]
    notes = [Note(0.1, 0.4, 60), Note(0.5, 0.7, 60), Note(0.7, 1.0, 60), Note(1.1, 1.5, 62)]
    offsets = [note.offset for note in into_consonants(notes, curve, 0.5)]
    assert offsets == pytest.approx([0.45, 0.7, 1.0, 1.56])
    assert into_consonants(notes, curve, 0) == notes


def write_sample(path, pitches, seconds):
    times = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    hz = midi_to_hz(np.interp(times, [0.12, 0.18], pitches))
    phase = 2 * np.pi * np.cumsum(hz) / SAMPLE_RATE
    soundfile.write(path, sum(0.3 * np.sin(n * phase) / n for n in range(1, 9)), SAMPLE_RATE)


@pytest.mark.parametrize("seed", range(2))
def test_joined_slurs_change_their_pitch_at_their_onsets_alone(tmp_path, seed):
    names = {"c4": 48, "d4": 50, "gb4": 54}
    for name, pitch in names.items():
        write_sample(tmp_path / f"{name}_short_rr1.wav", [pitch, pitch], 0.3)
        for other in names.keys() - {name}:
            write_sample(tmp_path / f"{name}_from{other}.wav", [names[other], pitch], 1.2)
    take = compose_take(tmp_path, np.random.default_rng(seed))
    held = [
        take.pitch_curve[first + 4 : last - 6] for first, last in (100 * take.spans).astype(int)
    ]
    assert max(np.nanmax(each) - np.nanmin(each) for each in held) < 0.6
    steps = np.abs(np.diff([np.nanmedian(each) for each in held]))
    is_slurred = take.spans[1:, 0] == take.spans[:-1, 1]
    assert is_slurred.sum() > 5
    assert steps[is_slurred].min() > 1.5


def test_other_samples_than_those_of_legato_are_refused(tmp_path):
    write_sample(tmp_path / "take.wav", [48, 50], 1)
    with pytest.raises(DtmstError, match="slurs and short notes"):
        compose_take(tmp_path, np.random.default_rng(0))


def test_a_buzz_repeats_at_twice_the_mains():
    quiet = {f"{name}_share": 0 for name in ("room", "noise", "hum", "click", "overload")}
    heard = torch.tensor([[0, SAMPLE_RATE]] * 8)
    sounds = Augmentation(**quiet, buzz_share=1)(
        torch.zeros(8, SAMPLE_RATE), heard, torch.arange(8)
    )
    power = torch.fft.rfft(sounds).abs().square()
    shares = torch.stack([power[:, ::hz].sum(dim=1) / power.sum(dim=1) for hz in (100, 120)])
    assert shares.amax(dim=0).min() > 0.95
    assert set(shares.argmax(dim=0).tolist()) == {0, 1}


def test_a_voice_is_soft_from_its_onset_on():
    voice = studio.soften(np.ones(2 * SAMPLE_RATE), 1.0, np.random.default_rng(0))
    assert (voice[: SAMPLE_RATE // 2] == 1).all()
    assert voice[SAMPLE_RATE] == voice[-1] < 0.51


def test_what_a_corpus_needs_is_made_before_it_and_once(tmp_path):
    def corpus(name, *needs):
        recipe = {"_target_": "data_gen.vocalises.VocaliseRecipe", "songs": 1, "seconds": 1.0}
        own = {"_target_": "data_gen.vocalises.generate", "recipe": recipe, "workers": 1}
        return own | {"folder": str(tmp_path / name), "needs": needs}

    first = corpus("first")
    reports = make_corpora([corpus("third", corpus("second", first)), first])
    assert [*reports] == [str(tmp_path / name) for name in ("first", "second", "third")]
