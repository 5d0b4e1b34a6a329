"""What the CQT and the HCQT cost, against the mel spectrogram: python benchmarks/front_ends.py"""

import time
from pathlib import Path
from timeit import repeat

import numpy as np
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from dtmst.features.front_end import FrontEnd, compute_features
from dtmst.settings import parse_settings
from dtmst.systems.neural import CHUNK_SAMPLES


def cpu_seconds(name: str) -> float:
    with initialize_config_dir(str(Path(__file__).parents[1] / "conf"), version_base="1.3"):
        values = OmegaConf.to_container(
            compose("train", [f"features={name}"]).features, resolve=True
        )
    front_end = parse_settings(FrontEnd, values)
    samples = np.random.default_rng(0).normal(size=CHUNK_SAMPLES + front_end.window).astype("f4")
    return min(
        repeat(lambda: compute_features(samples, front_end), timer=time.process_time, number=3)
    )


if __name__ == "__main__":
    mel = cpu_seconds("mel")
    for name in ("cqt", "hcqt"):
        print(f"{name}: {cpu_seconds(name) / mel:.1f} times the mel spectrogram's time")
