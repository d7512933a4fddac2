"""A folder gives back saved runs only to the entrant and the data that made them."""

import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import Task, advise, evaluate, run_benchmark
from heatpump_tariff.benchmarks.task import MachineError, Simulator
from heatpump_tariff.envs import HOUSE_NAMES, InputError
from heatpump_tariff.envs.files.load import read_load, read_net_load
from heatpump_tariff.tuners import Tuner, tuner_class

from .small import SMALL, untimed

TINY = replace(SMALL, budget=3, seeds=2)
IN_A_PACKAGE = """
from heatpump_tariff.tuners import Tuner
from beside.aims import aim

class Mine(Tuner):
    def ask(self):
        return self.from_unit([aim()] * 4)
"""
READS_A_FILE = """
class Mine:
    def __init__(self, path):
        with open(path) as file:
            self.speed = float(file.read())

    def __call__(self, observation):
        return self.speed
"""


def run(tuner, folder, suite=TINY, **options):
    return run_benchmark(suite, {"mine": tuner}, folder, workers=0, **options)


def made(aim):
    class Mine(Tuner):
        def ask(self):
            return self.from_unit([aim(self)] * 4)

    return Mine


def write_load(path, power_kw):
    times = np.arange("2023-01-01", "2023-02-02", 15, dtype="datetime64[m]")
    path.write_text("time,load_kw\n" + "".join(f"{time},{power_kw}\n" for time in times))
    return path


def as_the_release_wrote_it(path, **env):
    header, *runs = map(json.loads, path.read_text().splitlines())
    del header["box_order"], header["wrappers"], header["depends_on"]
    header["suite"]["env"] |= env
    path.write_text("".join(json.dumps(line) + "\n" for line in (header, *runs[:-1])))


def test_a_tuner_that_differs_in_the_last_trial_of_one_run_is_refused(tmp_path):
    seeds = []
    run(made(lambda tuner: seeds.append(tuner.seed) or 0.5), tmp_path)
    before = (tmp_path / "mine.jsonl").read_bytes()
    with pytest.raises(InputError, match="mine has changed since"):
        run(made(lambda tuner: 0.6 if (tuner.seed, len(tuner.trials)) == (seeds[-1], 2) else 0.5), tmp_path)
    assert (tmp_path / "mine.jsonl").read_bytes() == before


def test_an_unchanged_tuner_is_replayed_without_simulating(tmp_path, monkeypatch):
    tuner = made(lambda tuner: tuner.generator().random())
    first = run(tuner, tmp_path)
    monkeypatch.delattr(Simulator, "evaluate")
    assert run(tuner, tmp_path).runs.equals(first.runs)


def test_a_tuner_that_is_sensitive_to_the_stored_rounding_resumes_too(tmp_path):
    tuner = made(lambda tuner: 1e6 * tuner.trials[-1].objective % 1)
    assert run(tuner, tmp_path).runs.equals(run(tuner, tmp_path).runs)


def test_the_replay_can_be_limited(tmp_path):
    first = run(made(lambda _: 0.5), tmp_path)
    assert run(made(lambda _: 1 / 0), tmp_path, replay=0).runs.equals(first.runs)
    with pytest.raises(InputError, match="has changed since"):
        run(made(lambda _: 0.6), tmp_path, replay=1)


def test_an_edit_in_a_package_beside_the_tuner_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    (package := tmp_path / "beside").mkdir()
    (package / "__init__.py").touch()
    (package / "aims.py").write_text("from . import value\ndef aim(): return value.AIM")
    (package / "value.py").write_text("AIM = 0.3")
    (tmp_path / "mine.py").write_text(IN_A_PACKAGE)
    run(tuner := tmp_path / "mine.py:Mine", tmp_path / "out")
    (package / "value.py").write_text("AIM = 0.9")
    with pytest.raises(InputError, match="has changed since"):
        run(tuner, tmp_path / "out", replay=0)
    assert run(tuner, tmp_path / "new").trials["parameters"][1]["u_low"] == 0.72


def test_a_load_is_known_by_its_content_and_not_by_its_path(tmp_path):
    def advice(load):
        return advise(Task({"load": load}), tmp_path, contracts="ddd", months=1, budget=1, seeds=1, workers=0)

    first = advice(write_load(tmp_path / "load.csv", 0.5))
    assert advice(str(write_load(tmp_path / "copy.csv", 0.5))).results.runs.equals(first.results.runs)
    assert "load.csv" not in (tmp_path / "runs" / "tuned.jsonl").read_text()
    with pytest.raises(InputError, match=r"other settings: env \(load"):
        advice(write_load(tmp_path / "load.csv", 1.5))


def test_an_older_folder_that_names_a_path_resumes_only_while_the_file_is_unchanged(tmp_path):
    load, path = write_load(tmp_path / "load.csv", 0.5), tmp_path / "mine.jsonl"
    suite = replace(TINY, env_arguments={**TINY.env_arguments, "load": str(load)})
    run("random", tmp_path, suite)
    whole = untimed(path)
    as_the_release_wrote_it(path, load=str(load))
    write_load(load, 1.5)
    with pytest.raises(InputError, match="has changed since"):
        run("random", tmp_path, suite)
    write_load(load, 0.5)
    run("random", tmp_path, suite)
    assert untimed(path)[1:] == whole[1:] and "load.csv" not in path.read_text()


def test_an_older_entry_of_the_same_code_starts_again_if_its_runs_differ(tmp_path):
    run(made(lambda _: 0.5), tmp_path)
    as_the_release_wrote_it(tmp_path / "mine.jsonl")
    before = untimed(tmp_path / "mine.jsonl")
    trials = run(made(lambda _: 0.25), tmp_path).trials.query("evaluation > 1")
    assert [point["u_low"] for point in trials["parameters"]] == [0.2] * 8
    assert untimed(tmp_path / "mine.jsonl.old") == before


def test_lost_runs_are_tried_again_on_request(tmp_path):
    broken, mended = made(lambda tuner: 0.5 / (tuner.seed % 2)), made(lambda _: 0.5)
    first = run(broken, tmp_path).runs
    kept = first["error"].isna()
    assert 0 < kept.sum() < len(first) and run(broken, tmp_path).runs.equals(first)
    with pytest.raises(InputError, match="--retry-lost"):
        run(mended, tmp_path)
    again = run(mended, tmp_path, retry_lost=True).runs
    assert again["error"].isna().all() and again["seconds"][kept].equals(first["seconds"][kept])


@pytest.mark.parametrize("is_older", [False, True])
def test_another_guess_is_seen_by_the_entry_that_uses_it_and_spoils_no_other(tmp_path, is_older):
    other = replace(TINY, guess={"u_low": 0.5, "u_max": 1, "t_occupied": 22, "t_unoccupied": 18})
    first = run_benchmark(TINY, ["random", "fixed-guess"], tmp_path, workers=0).runs
    if is_older:
        as_the_release_wrote_it(tmp_path / "fixed-guess.jsonl")
    with pytest.raises(InputError, match=r"has changed since.*\(guess\)"):
        run_benchmark(other, "fixed-guess", tmp_path, workers=0, replay=0)
    assert run_benchmark(other, "random", tmp_path, workers=0).runs.equals(first[:4])


def test_a_file_that_a_controller_names_is_known_by_its_content(tmp_path):
    (tmp_path / "mine.py").write_text(READS_A_FILE)
    (model := tmp_path / "model.txt").write_text("0.5")
    controller = Controller(f"{tmp_path / 'mine.py'}:Mine", {"path": str(model)})
    evaluate(controller, tmp_path / "out", suite=TINY, workers=0)
    model.write_text("0.6")
    with pytest.raises(InputError, match=r"has changed since.*\(controller\)"):
        evaluate(controller, tmp_path / "out", suite=TINY, workers=0, replay=0)


def test_an_older_run_that_may_hold_a_fault_of_the_machine_is_made_again(tmp_path):
    run("random", tmp_path)
    whole = untimed(path := tmp_path / "mine.jsonl")
    header, *runs = map(json.loads, path.read_text().splitlines())
    del header["depends_on"]
    runs[0] |= {
        "failure": "A cache was cut off",
        "outcome": None,
        "trials": [one[:4] for one in runs[0]["trials"]],
    }
    path.write_text("".join(json.dumps(line) + "\n" for line in (header, *runs)))
    run("random", tmp_path)
    assert untimed(path) == whole


@pytest.mark.parametrize(
    ("agent", "error"),
    [("baseline", EOFError()), ("baseline", MemoryError()), (lambda _: 0.5, MemoryError())],
)
def test_a_fault_of_the_machine_stops_an_evaluation_and_is_not_kept(tmp_path, monkeypatch, agent, error):
    def fail(*arguments, **options):
        raise error

    def break_machine(done, total):
        if done == 1:
            monkeypatch.setattr("heatpump_tariff.benchmarks.protocols.jobs.run_episode", fail)

    with pytest.raises(MachineError, match="No entrant is charged"):
        evaluate(agent, tmp_path, name="mine", suite=TINY, workers=0, on_progress=break_machine)
    assert [run["error"] for run in untimed(tmp_path / "mine.jsonl")[1:]] == [None]


def test_settings_are_part_of_a_tuners_identity(tmp_path):
    text = run("config(beta=3)", tmp_path).trials
    assert text.equals(run(partial(tuner_class("config"), beta=3), tmp_path / "other").trials)
    with pytest.raises(InputError, match="other settings: tuner"):
        run("config(beta=2)", tmp_path)


def test_a_house_file_is_known_by_its_content(tmp_path):
    house = tmp_path / "house.toml"
    suite = replace(TINY, env_arguments={**TINY.env_arguments, "house": house}, budget=1, seeds=1)
    house.write_text(f'base = "{HOUSE_NAMES[1]}"\nheat_loss_w_k = 150')
    run("random", tmp_path, suite)
    assert "house.toml" not in (tmp_path / "mine.jsonl").read_text()
    house.write_text(f'base = "{HOUSE_NAMES[1]}"\nheat_loss_w_k = 160')
    with pytest.raises(InputError, match=r"other settings: env \(house"):
        run("random", tmp_path, suite)


@pytest.mark.parametrize("contracts", [("ddd", "fixed-2026"), ("ddd",), ("fixed-2026",)])
def test_a_load_files_injection_counts_under_the_contracts_that_pay_for_it(tmp_path, contracts):
    sample = Path(__file__).parents[1] / "envs" / "files" / "samples" / "fluvius.csv"
    (load := tmp_path / "fluvius.csv").write_bytes(
        sample.read_bytes().replace(b"Nacht;0,000", b"Nacht;0,750")
    )
    expected_kw = {"ddd": read_load(load), "fixed-2026": read_net_load(load)}
    assert np.nansum(expected_kw["fixed-2026"]) < np.nansum(expected_kw["ddd"])
    suite = replace(TINY, contracts=contracts, env_arguments={"load": load}).with_files_read()
    for contract, cell in zip(contracts, suite.cells, strict=True):
        np.testing.assert_array_equal(suite.task(cell).env_arguments["load"], expected_kw[contract])
    assert "fluvius" not in json.dumps(suite.record()["env"])
