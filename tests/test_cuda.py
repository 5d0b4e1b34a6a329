"""What only a GPU can show."""

import numpy as np
import pytest
import torch
from short_runs import FROM_SHIPPED, config, logged, short, write_corpus

import dtmst
from dtmst.features.front_end import compute_features
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.networks.model import read_settings, shipped_folder
from dtmst.training.augment import Augmentation
from dtmst.training.run import train

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA GPU")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.mark.parametrize("system", ["default", "paper"])
def test_a_gpu_finds_the_same_notes(system, demo, assert_same_notes):
    on_gpu = dtmst.transcribe(demo, system=system, device="cuda").notes
    assert_same_notes(on_gpu, dtmst.transcribe(demo, system=system).notes)


@pytest.mark.parametrize("system", ["default", "paper"])
def test_a_gpu_computes_the_same_features(system, demo_samples):
    front_end = read_settings(shipped_folder(system)).features
    features = TorchFrontEnd(front_end).cuda()(torch.from_numpy(demo_samples)[None].cuda())
    expected = compute_features(demo_samples, front_end).network_input
    np.testing.assert_allclose(features[0].cpu(), expected, atol=0.01)


def test_augmentation_on_a_gpu_follows_from_the_seed(demo_samples):
    samples = torch.from_numpy(demo_samples[:32_000]).cuda().expand(3, -1)
    heard = torch.tensor([[0, 32_000]] * 3).cuda()
    batch = Augmentation(movement_share=1)(samples, heard, torch.tensor([7, 8, 7]))
    torch.testing.assert_close(batch[0], batch[2])
    assert not torch.allclose(batch[0], batch[1])


@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed", "16-mixed"])
def test_a_gpu_trains_resumes_and_exports_for_the_cpu(corpus, tmp_path, demo, precision):
    if precision == "bf16-mixed" and not torch.cuda.is_bf16_supported():
        pytest.skip("this GPU has no bfloat16")
    on_gpu = ("trainer=gpu", "trainer.accelerator=cuda", f"trainer.precision={precision}")
    for steps in (2, 4):
        train(
            config(*short(tmp_path, corpus), *FROM_SHIPPED, *on_gpu, f"trainer.max_steps={steps}")
        )
    assert logged(tmp_path, "valid/corpus/onset_f1")[4] > 0.5
    assert dtmst.transcribe(demo, checkpoint=tmp_path).notes


@pytest.mark.skipif(torch.cuda.device_count() < 2, reason="there are no two CUDA GPUs")
def test_two_gpus_train_together(python, corpus, tmp_path):
    on_gpus = ("trainer=ddp", "trainer.accelerator=cuda", "trainer.devices=2")
    done = python("train.py", *short(tmp_path, corpus), *FROM_SHIPPED, *on_gpus)
    assert done.returncode == 0, done.stderr
    assert logged(tmp_path, "valid/recordings") == {2: 3, 4: 3}


def test_a_gpu_fine_tunes(cli, corpus, tmp_path):
    assert cli("finetune", corpus, "-o", tmp_path, "--steps", 2, "--device", "cuda")[0] == 0
