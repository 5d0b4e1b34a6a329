"""Adapt a model to your own recordings and their note files."""

import argparse
import json
from dataclasses import fields
from pathlib import Path

from dtmst.cli.status import SUCCESS, complain
from dtmst.errors import UsageError, require_extra
from dtmst.networks.folder import find_model, shipped_folder
from dtmst.networks.model import DEVICES, load_model
from dtmst.systems import system_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DATA", help="recordings, each with a note file of its stem")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="a folder for the run")
    add(
        "--columns",
        type=lambda text: text.split(","),
        metavar="A,B,C",
        help="what tables hold, such as onset,hz,duration or -,onset,offset,midi",
    )
    start = parser.add_mutually_exclusive_group().add_argument
    start("--system", choices=("default", "paper"), help="the shipped model to start from")
    start("--checkpoint", type=Path, metavar="DIR", help="start from this run or model instead")
    add(
        "--hold-out",
        type=float,
        default=0.2,
        metavar="0..1",
        help="the share of the recordings that is scored, and not trained on (default: 0.2)",
    )
    add("--steps", type=int, default=300, metavar="N", help="how long to train (default: 300)")
    add("--learning-rate", type=float, metavar="RATE", help="default: one that suits the model")
    add("--seed", type=int, default=0, metavar="N", help="of the split and the run (default: 0)")
    add("--device", choices=DEVICES, default="cpu", help="where to train (default: cpu)")


def run(options: argparse.Namespace) -> int:
    require_extra("train", "torch", "torchaudio", "lightning", "hydra", "onnxscript", "mir_eval")
    from dtmst.training.finetuning.dataset import read_labelled_folder, split_dataset, write_corpus
    from dtmst.training.finetuning.recipe import CORPUS_IN_RUN, Finetuning, training_config

    settings = Finetuning(**{key.name: getattr(options, key.name) for key in fields(Finetuning)})
    folder, output = options.folder, options.output
    if output.resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"{output} must lie outside {folder}, since it will hold recordings too")
    start = find_model(options.checkpoint or shipped_folder(options.system or "default"))
    system_for(load_model(start, options.device), {})  # a broken model, or no GPU, ends it here

    dataset = read_labelled_folder(folder, options.columns)
    for recording in dataset.unlabelled:
        complain(f"{recording} has no note file and is left out")
    taught, held_out = split_dataset(dataset, settings.hold_out, settings.seed)
    config = training_config(start, output, dataset.mode, settings)
    write_corpus(output / CORPUS_IN_RUN, taught, held_out, warn=complain)

    from dtmst.training.finetuning.comparison import Comparison, score_model
    from dtmst.training.finetuning.decoder import fit_decoder
    from dtmst.training.run import train

    kind = "what was meant" if dataset.mode == "score" else "what was sung"
    print(f"Recordings: {len(taught.examples)} to train on, {len(held_out.examples)} held out")
    print(f"The notes are taken for {kind}", flush=True)
    before = score_model(start, held_out, dataset.mode)
    model = train(config)
    for key, value in fit_decoder(model, taught).items():
        print(f"The setting {key} is now {json.dumps(value)}")
    comparison = Comparison(before, score_model(model, held_out, dataset.mode))
    print(f"\n{comparison.table()}\n")
    if not comparison.improved:
        print("The held-out recordings did not gain: try more recordings, or keep the old model")
    print(f"Use the new model with: dtmst transcribe INPUT --checkpoint {output}")
    return SUCCESS
