"""The command line and the loop of the models that train in minutes, and so need no checkpoints."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import torch
from tqdm import trange

from dtmst.errors import DtmstError
from dtmst.training.optimisers import Optimiser


def descend(
    network: torch.nn.Module, loss: Callable[[int], torch.Tensor], steps: int, learning_rate: float
) -> None:
    """`loss` takes the step's number, and draws a batch."""
    settings = Optimiser(learning_rate, 0.05, warmup_steps=50, cosine_decay=True, muon=True)
    optimiser = settings.build(network)
    rate = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda n: settings.rate_factor(n, steps))
    for step in (bar := trange(steps, desc="training", mininterval=5)):
        optimiser.zero_grad()
        (value := loss(step)).backward()
        optimiser.step()
        rate.step()
        bar.set_postfix(loss=f"{value.item():.3f}", refresh=False)


def run_script(train: Callable[[Path, Path, int], None], summary: str | None, steps: int) -> None:
    parser = argparse.ArgumentParser(description=summary)
    parser.add_argument("output", type=Path, help="where the weights are written")
    parser.add_argument(
        "--corpora", type=Path, default=Path("corpora"), help="the folder that corpus=song filled"
    )
    parser.add_argument("--steps", type=int, default=steps)
    options = parser.parse_args()
    torch.manual_seed(0)
    try:
        train(options.output, options.corpora, options.steps)
    except DtmstError as error:
        sys.exit(str(error))
