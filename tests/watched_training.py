"""`train.py` without its export, which notes in `$NOTES_FOLDER` what each rank did."""

import json
import os
import signal
import sys
from collections import defaultdict
from functools import wraps
from pathlib import Path

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.training import run, validation
from dtmst.training.module import TranscriptionModule

seen = defaultdict(list)


def watch(owner, name, detail):
    original = getattr(owner, name)

    @wraps(original)
    def watched(*arguments):
        seen[name] += detail(*arguments)
        return original(*arguments)

    setattr(owner, name, watched)


def note_writing(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        seen["written"].append(str(arguments[0]))


def terminate_in_the_third_step(module):
    """Right before the backward pass, for which the other rank waits in its all-reduce."""
    if os.environ.get("TERMINATED_RANK") == str(module.global_rank) and module.global_step == 2:
        signal.raise_signal(signal.SIGTERM)
    return []


def main(config):
    sys.addaudithook(note_writing)
    run.train(config)
    Path(os.environ["NOTES_FOLDER"], f"{os.environ['LOCAL_RANK']}.json").write_text(
        json.dumps(seen)
    )
    return 0


if __name__ == "__main__":
    watch(TranscriptionModule, "training_step", lambda _, batch: batch["seed"].tolist())
    watch(TranscriptionModule, "on_train_end", lambda m: [p.sum().item() for p in m.parameters()])
    watch(TranscriptionModule, "on_before_backward", lambda m, _: terminate_in_the_third_step(m))
    watch(validation, "score_example", lambda _model, example, _mode: [example.name])
    run.export_model = lambda _network, _settings, folder: seen["written"].append(str(folder))
    run_with_hydra(main, Path(__file__).parents[1] / "conf", "train")
