import csv
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf
from short_runs import script

import dtmst
from dtmst.evaluation.datasets import load_dataset
from dtmst.formats import read_notes
from dtmst.formats.table import write_csv
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, read_settings, shipped_folder
from dtmst.settings import parse_settings
from dtmst.systems import system_names
from dtmst.training import export
from dtmst.training.config import RunConfig
from dtmst.training.corpus import list_songs, write_manifest
from experiments import trainings
from experiments.config import Plan, Row, Study
from experiments.estimates import Trained
from experiments.measuring import load_sets, score_row
from experiments.one_voice import select_voice
from experiments.results import HELD, REFUTED, UNCLEAR, Column, ScoreInterval, verdict
from experiments.run import lacking, reproduce
from experiments.scores import read_scores
from experiments.trainings import training_config


@pytest.fixture
def config(root, monkeypatch):
    monkeypatch.chdir(root)

    def composed(folder, *overrides, budget="toy"):
        GlobalHydra.instance().clear()
        with initialize_config_dir(str(root / "conf"), version_base="1.3"):
            values = compose("reproduce", [f"budget={budget}", f"output_dir={folder}", *overrides])
        return OmegaConf.to_container(values, resolve=True)

    return composed


@pytest.fixture(scope="module")
def toy(root, tmp_path_factory):
    """The whole chain, with an outside tool that is never wrong.

    Tracing a graph takes longer than all the rest, so networks of one shape share the first's.
    """
    folder, graphs, trace = tmp_path_factory.mktemp("toy"), {}, export.onnx_graph

    def shared_graph(network, bins):
        if (shape := (repr(network), bins)) not in graphs:
            graphs[shape] = trace(network, bins)
        return graphs[shape]

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        patch.setattr(export, "onnx_graph", shared_graph)
        patch.setattr(trainings, "KEEP_MEMORY", {})  # or later tests would inherit it
        outside = "+estimates.Melodyne=docs"
        assert script("reproduce.py", "budget=toy", f"output_dir={folder}", outside) == 0
    return folder


@pytest.mark.slow
def test_the_toy_budget_gives_every_table_and_figure(toy):
    report = (toy / "report.md").read_text()
    assert all(f"## Table {number}:" in report for number in (1, 2, 3, 4))
    for number in (1, 2, 7, 8):
        assert f"(figures/figure{number}.png)" in report
        assert (toy / f"figures/figure{number}.png").read_bytes().startswith(b"\x89PNG")
    assert "| 100.0 / 100.0 / 100.0 | 26.17 / 19.54 / 11.06 |" in report  # Melodyne's row
    assert "| Omnizart | not run |" in report
    assert "it judges no claim" in report
    assert "| claim |" not in report
    assert len(list(toy.glob("trainings/*/model"))) == 12


@pytest.mark.slow
def test_a_real_budget_judges_the_claims(toy, config, root, tmp_path):
    folder = shutil.copytree(toy, tmp_path / "run", symlinks=True)
    studies = ("study=[table4,as_printed]", "+estimates.Melodyne=docs", "budget.verdicts=true")
    report = reproduce(config(folder, *studies), root / "conf").read_text()
    assert "judges no claim" not in report
    assert "baselines that was run.* | **did not hold** |" in report
    assert "Omnizart is the best neural baseline.* | not tested |" in report
    ours, printed = (
        read_notes(folder / "systems" / name / "demo.csv")
        for name in ("paper", "paper,flux_delay_frames=0,shift_frames=0")
    )
    early_s = np.median([min((n.onset - o.onset for o in ours), key=abs) for n in printed])
    assert early_s == pytest.approx(-0.032)
    assert "printed over ours" in report


@pytest.mark.slow
def test_table_4_agrees_with_dtmst_evaluate(toy, cli, demo, tmp_path):
    cli("evaluate", demo.parent, "--system", "paper", "-o", tmp_path / "scores.json")
    expected = json.loads((tmp_path / "scores.json").read_text())[0]["files"]["demo"]
    rows = csv.DictReader((toy / "scores.csv").read_text().splitlines())
    ours = next(row for row in rows if (row["row"], row["scoring"]) == ("paper", "hz"))
    for measure in ("onset_precision", "note_f1", "note_offset_f1"):
        assert float(ours[measure]) == pytest.approx(expected[measure], abs=1e-4) != 0


@pytest.mark.slow
def test_a_second_run_repeats_no_work_and_refuses_another_budget(toy, config, root):
    def written():
        return {path: path.stat().st_mtime_ns for path in toy.glob("[ts]*/*/**/*")}

    before, report = written(), (toy / "report.md").read_text()
    again = config(toy, "+estimates.Melodyne=docs")
    assert reproduce(again, root / "conf").read_text() == report
    assert written() == before
    again["budget"]["overrides"].append("trainer.max_steps=2")
    with pytest.raises(dtmst.DtmstError, match="holds a run of another budget"):
        reproduce(again, root / "conf")


@pytest.mark.parametrize("training", ["hcqt_linear", "onsets_frames"])
@pytest.mark.slow
def test_a_trained_folder_runs_as_its_network_does(toy, training, cli, demo, tmp_path):
    folder = toy / "trainings" / f"{training}-0" / "model"
    settings = read_settings(folder)
    features = np.random.default_rng(0).normal(size=(37, sum(settings.features.bins)))
    features = features.astype(np.float32)
    expected = TorchRunner(load_network(folder))(features)
    for name, values in load_model(folder).runner(features).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-3)
    assert cli("transcribe", demo, "--checkpoint", folder.parent, "-o", tmp_path)[0] == 0


@pytest.mark.slow
def test_table_2_takes_only_the_pitches_from_a_row(toy, demo, tmp_path):
    shutil.copytree(shipped_folder("paper"), good := tmp_path / "good")
    shutil.copytree(toy / "trainings/cqt_log-0/model", untrained := tmp_path / "untrained")
    example = next(each for each in load_dataset(str(demo.parent)).examples if each.name == "demo")
    plain, mixed = (Trained(run, {}, good).estimator()(example) for run in (good, untrained))
    assert [note.onset for note in mixed] == [note.onset for note in plain] != []
    assert [note.pitch for note in mixed] != [note.pitch for note in plain]


@pytest.mark.parametrize("budget", ["small", "full"])
def test_the_real_budgets_give_every_training_one_length(budget, config, root, tmp_path):
    plan = parse_settings(Plan, config(tmp_path, budget=budget))
    configs = [training_config(plan, root / "conf", name, 0) for name in plan.needed_trainings]
    runs = [parse_settings(RunConfig, each) for each in configs]
    assert len({repr(run.recipe) for run in runs}) == 12
    assert {len(plan.seeds(name)) for name in plan.needed_trainings} == {3}
    assert len({(run.trainer["max_steps"], run.patience) for run in runs}) == 1
    assert {run.data.validation for run in runs} == {("singreal-dev",)}
    assert set(plan.needed_systems) == set(system_names(source="solo"))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("systems=[tony]", "unknown system 'tony'"),
        ("+estimates.Tony=nowhere", "nowhere does not exist"),
        ("+estimates.Tony=conf", "conf has no note file for demo"),
        ("+estimates.dtmst=docs", "dtmst is a row of our own"),
        ("study.voices.rows.sinsy.training=alto", "unknown training 'alto'"),
        ("study.table1.settings.snap=3", "snap must be true or false"),
        (
            "study.as_printed.rows.printed.settings.shift_frames=x",
            "shift_frames must be a whole number",
        ),
        ("study.as_printed.rows.printed.system=tony", "unknown system 'tony'"),
        ("budget.seeds=0", "seeds must be between"),
    ],
)
def test_a_wrong_config_fails_before_any_work(override, message, config, root, tmp_path):
    with pytest.raises(dtmst.DtmstError, match=message):
        reproduce(config(tmp_path, override), root / "conf")
    assert not list(tmp_path.iterdir())


def test_a_setting_is_chosen_on_the_development_set_alone(config, demo, demo_notes, tmp_path):
    """The test set's labels are late, so a later shift would suit it better."""
    plan = parse_settings(Plan, config(tmp_path))
    shutil.copytree(shipped_folder("paper"), plan.run_folder("mel_log", 0))
    for name, late_s in (("dev", 0), ("test", 0.16)):
        (tmp_path / name).mkdir()
        shutil.copy(demo, tmp_path / name / f"{name}.flac")
        notes = [replace(n, onset=n.onset + late_s, offset=n.offset + late_s) for n in demo_notes]
        write_csv(notes, tmp_path / name / f"{name}.csv")
    study = Study("", rows={"row": Row("mel_log", {"snap": False}, {"shift_frames": (6, 1)})})
    plan = replace(plan, dev_set=str(tmp_path / "dev"), test_set=str(tmp_path / "test"))
    row = score_row(plan, study, "row", load_sets(plan))
    assert row.chosen == {"shift_frames": 1}
    assert row.sets[plan.test_set][0]["onset"][0] < 0.2 * len(demo_notes)


def test_two_recordings_of_one_name_are_refused(config, demo, tmp_path):
    for suffix in (".flac", ".csv"):
        shutil.copy(demo.with_suffix(suffix), tmp_path)
    with pytest.raises(dtmst.DtmstError, match="two sets have a recording named demo"):
        load_sets(parse_settings(Plan, config(tmp_path, f"test_set=[docs,{tmp_path}]")))


def test_stored_scores_need_no_recordings_and_only_what_they_lack_is_measured(
    config, root, demo, demo_notes, tmp_path
):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        for suffix in (".flac", ".csv"):
            shutil.copy(demo.with_suffix(suffix), tmp_path / name / f"={name}{suffix}")
    (tmp_path / "tool").mkdir()
    write_csv(demo_notes[::2], tmp_path / "tool/=first.csv")
    first, second = tmp_path / "first", tmp_path / "second"
    common = ("study=as_printed", f"dev_set={first}", f"test_set=[{first},{second}]")

    def report(folder, *overrides):
        plan = config(tmp_path / folder, *common, *overrides, budget="small")
        return reproduce(plan, root / "conf").read_text()

    measured, stored = report("measured"), f"scores={tmp_path}/measured"
    first.rename(tmp_path / "away")
    assert report("rebuilt", stored) == measured
    assert (tmp_path / "rebuilt/scores.csv").read_text().count(",'=second,hz,") == 6
    (tmp_path / "away").rename(first)

    changes = ("study.as_printed.rows.no_shift.settings.shift_frames=3", "systems=[]")
    changes += ("+study.as_printed.every_system=true", f"+estimates.Tool={tmp_path}/tool")
    changed = report("changed", stored, *changes)
    assert [path.name for path in tmp_path.glob("changed/systems/*")] == ["paper,shift_frames=3"]
    assert re.search(r"^\| Tool \| (6[\d.]+ ./? ?){3}not run \|", changed, re.MULTILINE)

    write_csv(demo_notes[1:], second / "=second.csv")
    with pytest.raises(dtmst.DtmstError, match="second has other files or labels"):
        report("relabelled", stored, *changes)
    with pytest.raises(dtmst.DtmstError, match="are of other sets"):
        report("other", stored, f"test_set={first}")


def test_the_manuals_report_is_that_of_its_scores_and_of_the_shipped_weights(
    config, root, tmp_path
):
    """`docs/research/experiments.md` says how to renew it."""
    stored = root / "docs/research/report"
    values = config(tmp_path, f"scores={stored}", budget="small")
    plan = parse_settings(Plan, values)
    assert lacking(plan, read_scores(plan)).study == {}
    assert reproduce(values, root / "conf").read_text() == (stored / "report.md").read_text()


@pytest.mark.slow
def test_the_manuals_table_4_has_the_present_decoder(config, root, data_root, tmp_path):
    plan = parse_settings(Plan, config(tmp_path, "scores=docs/research/report", budget="small"))
    stored = read_scores(plan).studies["table4"]["default"]
    for name, (now,) in score_row(
        plan, plan.study["table4"], "default", load_sets(plan)
    ).sets.items():
        for kind, counts in stored.sets[name][0].items():
            assert sum(now[kind]) == pytest.approx(sum(counts), abs=3), (name, kind)


def column_of(**rows):
    """Each row is its training, and its F1 in percent for each seed and file."""
    points = {name: np.array(seeds) for name, (_, seeds) in rows.items()}
    return Column(points, {name: training for name, (training, _) in rows.items()})


FILES = np.linspace(30, 90, 20)


def test_pairing_finds_a_small_gain_on_files_that_differ_widely():
    column = column_of(a=(None, [FILES + 1]), b=(None, [FILES]))
    assert column.mean("a").low < 55
    assert column.difference("ab").low == pytest.approx(1)


@pytest.mark.parametrize("steady_seeds", [1, 3])
def test_seeds_widen_an_interval_unless_both_rows_share_them(steady_seeds):
    seeds = FILES + np.array([[-2], [0], [2]])
    column = column_of(a=("x", seeds + 1), b=("x", seeds), steady=("y", [FILES] * steady_seeds))
    assert column.difference("ab").low == pytest.approx(1)
    apart = column.difference(["a", "steady"])
    spread = 2 * np.sqrt(1 / 3 + 1 / steady_seeds)
    assert apart.high - apart.mean == pytest.approx(1.96 * spread, rel=0.05)


@pytest.mark.parametrize(
    ("ends", "limits", "expected"),
    [
        ([(1, 2), (0.1, 9)], (0, np.inf), HELD),
        ([(1, 2), (-1, 9)], (0, np.inf), UNCLEAR),
        ([(-1, 9), (-2, -1)], (0, np.inf), REFUTED),
        ([(0, 0)], (0, np.inf), UNCLEAR),
        ([(-0.5, 0.5)], (-1, 1), HELD),
        ([(1.5, 2)], (-1, 1), REFUTED),
    ],
)
def test_a_claim_holds_only_if_every_interval_agrees(ends, limits, expected):
    assert verdict([ScoreInterval(0, *each) for each in ends], *limits) == expected


def test_one_voice_of_a_corpus_is_a_corpus(tmp_path):
    (tmp_path / "all/train").mkdir(parents=True)
    (tmp_path / "all/train/1.flac").write_text("sung")
    common = {"split": "train", "seconds": 9, "dropped": False}
    songs = [{"name": str(n), "voice": voice, **common} for n, voice in enumerate("aba")]
    write_manifest(tmp_path / "all", recipe={}, songs=songs)
    source = {"folder": str(tmp_path / "all")}
    select_voice(source, "b", str(tmp_path / "b"))
    assert [s.path(".flac").read_text() for s, _ in list_songs(tmp_path / "b", "train")] == ["sung"]
    with pytest.raises(dtmst.DtmstError, match="holds a corpus with other settings"):
        select_voice(source, "a", str(tmp_path / "b"))
    with pytest.raises(dtmst.DtmstError, match="has no song by c"):
        select_voice(source, "c", str(tmp_path / "c"))
