import librosa
import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from dtmst.errors import UsageError
from dtmst.features.flux import complex_domain, spectral_flux, super_flux
from dtmst.features.framing import FrameGrid, loudest_sustained, overlapping_chunks, sliding_windows
from dtmst.features.front_end import FrontEnd, Spectrogram, compute_features, stft
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.networks.model import read_settings, shipped_folder
from dtmst.settings import parse_settings

INPUTS = [(name, scale) for name in ("mel", "cqt", "hcqt") for scale in ("log", "linear")]
INPUTS.append(("mel", "power"))


def configured(root, name, magnitude="log"):
    GlobalHydra.instance().clear()
    with initialize_config_dir(str(root / "conf"), version_base="1.3"):
        values = compose(f"features/{name}", [f"features.magnitude={magnitude}"]).features
    return parse_settings(FrontEnd, OmegaConf.to_container(values, resolve=True))


@pytest.fixture(scope="module", params=["default", *INPUTS], ids=str)
def front_end(request, root):
    if request.param == "default":
        return read_settings(shipped_folder("default")).features
    return configured(root, *request.param)


def test_a_folder_without_a_magnitude_has_the_papers(root):
    assert read_settings(shipped_folder("paper")).features == configured(root, "mel")


def test_the_cqt_is_equations_2_and_3(root):
    samples = np.random.default_rng(0).normal(size=8192)
    actual = compute_features(samples, configured(root, "cqt")).decibels[0]
    for k in (0, 23, 24, 100, 228):
        hz = 65.406 * 2 ** (k / 36)
        length = 8192 * 65.406 / hz
        n = np.arange(8192) - 4096 + length / 2
        hann = (0.5 - 0.5 * np.cos(2 * np.pi * n / length)) * ((n >= 0) & (n < length))
        literal = np.sum(samples * hann / length * np.exp(2j * np.pi * hz * n / 16_000))
        assert actual[k] == pytest.approx(20 * np.log10(abs(literal)), abs=0.05)


def test_the_hcqt_puts_a_notes_harmonics_in_one_bin(root):
    front_end, a3 = configured(root, "hcqt"), 3 * (57 - 36)
    for harmonic in range(1, 6):
        tone = np.sin(2 * np.pi * 220 * harmonic * np.arange(8192) / 16_000)
        assert (
            compute_features(tone, front_end).decibels.reshape(5, -1)[harmonic - 1].argmax() == a3
        )


def test_a_cqt_cannot_pass_half_the_sample_rate():
    with pytest.raises(UsageError, match="below half the sample rate"):
        FrontEnd(spectrograms=(Spectrogram("cqt", max_hz=9000),))


def test_the_papers_spectrogram_is_librosas_slaney_mel(demo_samples):
    mel = librosa.feature.melspectrogram(
        y=demo_samples, sr=16_000, n_fft=2048, hop_length=512, n_mels=229, fmin=55, center=False
    )
    expected = 10 * np.log10(mel.T / 2048 + 1e-20)
    audible = expected > -90
    actual = compute_features(demo_samples, FrontEnd()).decibels
    np.testing.assert_allclose(actual[audible], expected[audible], atol=0.02)


def test_training_and_inference_see_the_same_features(front_end, demo_samples):
    samples = np.pad(demo_samples, 8000)
    trained_on = TorchFrontEnd(front_end)(torch.from_numpy(samples)[None])[0].numpy()
    np.testing.assert_allclose(
        compute_features(samples, front_end).network_input, trained_on, atol=2e-3
    )


def test_gain_does_not_change_the_features(front_end, demo_samples):
    noisy = demo_samples + np.random.default_rng(0).normal(0, 0.003, len(demo_samples))
    loud, quiet = (compute_features(gain * noisy, front_end).network_input for gain in (1, 0.01))
    np.testing.assert_allclose(loud, quiet, atol=1e-3)


@pytest.mark.parametrize("system", ["paper", "default"])
def test_a_click_does_not_set_the_level(system):
    front_end = read_settings(shipped_folder(system)).features
    samples = np.random.default_rng(0).normal(0, 1e-3, 48_000)
    plain = compute_features(samples, front_end).level_db
    samples[16_000:16_080] = 1
    raised = compute_features(samples, front_end).level_db > plain + 1
    assert 0 < raised.sum() <= front_end.window // front_end.hop + 1


def test_super_flux_is_equations_4_and_5():
    spectrogram = np.random.default_rng(0).normal(size=(20, 9))
    literal = [
        sum(
            max(0, spectrogram[m, r] - spectrogram[m - 1, max(r - 1, 0) : r + 2].max())
            for r in range(9)
        )
        for m in range(1, 20)
    ]
    np.testing.assert_allclose(super_flux(spectrogram, np.full(20, -np.inf)), [0, *literal])


def test_only_the_super_flux_ignores_a_partial_that_moves_by_a_bin():
    wobble, level_db = np.where(np.eye(5)[[2, 3, 2, 1]], 0.0, -50.0), np.zeros(4)
    assert spectral_flux(wobble, level_db).tolist() == [0, 50, 50, 50]
    assert super_flux(wobble, level_db).tolist() == [0, 0, 0, 0]


def test_the_complex_domain_hears_a_jump_in_phase_and_not_a_steady_tone():
    n = np.arange(32 * 512)
    tone = np.sin(2 * np.pi * 333 * n / 16_000 + 2 * (n >= 1024 + 14 * 512))
    strength = complex_domain(stft(tone, 2048, FrontEnd()))
    assert strength.argmax() in (14, 15)
    assert strength[:12].max() < 0.01 * strength.max()


@given(
    st.lists(st.integers(0, 5000), min_size=1, max_size=6),
    st.integers(1, 9),
    st.sampled_from([(512, 2048, (3, 2)), (700, 1024, (0, 0)), (2048, 1024, (0, 0))]),
)
def test_chunks_hold_each_frame_once_and_centred(block_sizes, chunk_frames, framing):
    (hop, window, _), total = framing, sum(block_sizes)
    blocks = np.split(np.arange(1, total + 1, dtype=np.float32), np.cumsum(block_sizes)[:-1])
    centres = [
        frame[window // 2]
        for samples, keep in overlapping_chunks(blocks, *framing, chunk_frames)
        for frame in sliding_windows(samples, window, hop)[keep]
    ]
    assert centres == [n + 1 if n < total else 0 for n in range(0, total + 1, hop)]


def test_frames_become_seconds_and_back_without_drift():
    grid = FrameGrid(sample_rate=22_050, hop=128)
    assert grid.times(3).tolist() == [0, 128 / 22_050, 256 / 22_050]
    assert grid.seconds(22_050 * 30) == 128 * 30
    assert grid.frames(128 * 30) == 22_050 * 30
    assert grid.whole_frames(0.1) == 17


def test_the_loudest_sustained_level_passes_over_a_click():
    levels = np.array([0, 9, 0, 2, 3, 4, 1.0])
    assert loudest_sustained(levels, 3) == 2
    assert loudest_sustained(levels[3:5], 3) == 2
