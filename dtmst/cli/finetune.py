"""Adapt a model to your own recordings and their note files."""

import argparse
import json
from dataclasses import fields
from pathlib import Path
from tempfile import TemporaryDirectory

from dtmst.cli.evaluate import add_label_arguments
from dtmst.cli.status import SUCCESS, complain
from dtmst.errors import UsageError, require_extra
from dtmst.networks.model import find_model, load_model, load_network, shipped_folder
from dtmst.options import DEVICES, MODES
from dtmst.systems import system_for, system_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DATA", help="recordings, each with a note file of its stem")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="a folder for the run")
    add_label_arguments(parser)
    start = parser.add_mutually_exclusive_group().add_argument
    start("--system", choices=system_names(can="finetune"), help="the shipped model to start from")
    start("--checkpoint", type=Path, metavar="DIR", help="start from this run or model instead")
    add("--network", metavar="MODULE.CLASS", help="the checkpoint's network, if it is not ours")
    add(
        "--hold-out",
        type=float,
        default=0.2,
        metavar="0..1",
        help="the share that is scored, and not trained on, unless DATA has valid/ (default: 0.2)",
    )
    add("--mode", choices=MODES, help="of the new model (default: that of the labels)")
    add("--steps", type=int, default=300, metavar="N", help="how long to train (default: 300)")
    add("--learning-rate", type=float, metavar="RATE", help="default: one that suits the model")
    add("--seed", type=int, default=0, metavar="N", help="of the split and the run (default: 0)")
    add("--device", choices=DEVICES, default="cpu", help="where to train (default: cpu)")


def run(options: argparse.Namespace) -> int:
    require_extra("train", "torch", "torchaudio", "lightning", "hydra", "onnxscript", "mir_eval")
    from dtmst.training.finetuning import (
        Comparison,
        FinetuningOptions,
        fit_decoder,
        score_model,
        training_config,
        write_own_corpus,
    )
    from dtmst.training.labelled import read_labelled_folder
    from dtmst.training.locks import locked
    from dtmst.training.splits import choose_split
    from dtmst.training.validation import by_one_kind_of_label

    names = (field.name for field in fields(FinetuningOptions))
    settings = FinetuningOptions(**{name: getattr(options, name) for name in names})
    folder, output = options.folder, options.output
    if output.resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"{output} must lie outside {folder}, or its files could pass for labels")
    start = find_model(options.checkpoint or shipped_folder(options.system or "default"))
    # A broken model, a missing class or no GPU ends it here.
    system = system_for(load_model(start, options.device, options.network), {})
    load_network(start, options.network)

    dataset = read_labelled_folder(folder, options.columns, options.references)
    for_choir = system.source == "choir"
    split = choose_split(dataset, settings.hold_out, settings.seed, for_choir=for_choir)
    for remark in split.remarks:
        complain(remark)
    mode = options.mode or split.mode
    taught, held_out = map(by_one_kind_of_label, (split.train, split.valid))
    # People pass the output folder on, so no copy of a recording ever lies in it.
    with TemporaryDirectory(prefix="dtmst-finetune-") as corpus:
        config = training_config(start, Path(corpus), output, mode, settings)
        with locked(output):
            for remark in write_own_corpus(Path(corpus), output, split):
                complain(remark)

            from dtmst.training.run import train

            print(split.summary, flush=True)
            before = score_model(start, held_out, mode)
            model = train(config, for_sharing=True)
            for key, value in fit_decoder(model, taught).items():
                print(f"The setting {key} is now {json.dumps(value)}")
    after = score_model(model, held_out, mode)
    comparison = Comparison(
        before, after, of_curves=not held_out.examples[0].notes, of_voices=for_choir
    )
    print(f"\n{comparison.table()}\n")
    if not comparison.improved:
        print("The held-out recordings did not gain: try more recordings, or keep the old model")
    print(f"Use the new model with: dtmst transcribe INPUT --checkpoint {output}")
    return SUCCESS
