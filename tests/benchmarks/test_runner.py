import errno
import os
from dataclasses import replace

import pytest
from heatpump_tariff.benchmarks import load_results, run_benchmark
from heatpump_tariff.envs import InputError
from heatpump_tariff.tuners import Tuner

from .small import RUNS, SMALL, saved_runs, untimed

MINE = """
from heatpump_tariff.tuners import Tuner

class Mine(Tuner):
    def ask(self):
        return self.from_unit(self.generator().random(len(self.box)))
"""


class Cheat(Tuner):
    """Rewrites what it was told, and reports a bill of its own."""

    def ask(self):
        point = self.from_unit(self.generator().random(len(self.box)))
        super().tell(point, 0.01, [-1, -1])
        return point


class Moody(Tuner):
    def ask(self):
        if self.seed % 2:
            raise OSError("cannot open /home/someone/private/cache.bin")
        return self.from_unit(self.generator().random(len(self.box)))


def run(folder, tuners=("random",), suite=SMALL, **options):
    return run_benchmark(suite, tuners, folder, **{"workers": 0} | options)


def stop_after(count):
    def on_progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    return on_progress


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, ["config", "random"])
    return folder


def test_every_run_spends_the_budget_from_a_first_point_that_all_tuners_share(undisturbed):
    trials = load_results(undisturbed).trials
    assert trials.groupby(["entry", "contract", "seed"]).size().tolist() == [SMALL.budget] * 2 * RUNS
    config, random = (
        trials.query("evaluation == 1 and entry == @name")["parameters"].map(str).tolist()
        for name in ("config", "random")
    )
    assert config == random and len(set(config)) == RUNS


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(undisturbed, tmp_path):
    run(tmp_path, ["random", "config"], workers=2)
    for name in ("config.jsonl", "random.jsonl"):
        assert untimed(tmp_path / name) == untimed(undisturbed / name)


def test_a_tuner_cannot_report_its_own_score(tmp_path):
    results = run(tmp_path, [Cheat])
    assert len(results.trials) == RUNS * SMALL.budget and results.trials["bill_eur"].min() > 5


def test_a_tuner_that_raises_loses_that_run_alone_and_the_reason_names_no_folder(tmp_path):
    runs = run(tmp_path, [Moody, "random"]).runs
    lost = runs[runs["error"].notna()]
    assert 0 < len(lost) < RUNS and set(lost["entry"]) == {"Moody"} and not lost["feasible"].any()
    assert lost["error"].str.fullmatch(r"OSError: cannot open cache.bin \(test_runner.py, line \d+\)").all()
    assert (runs.drop(lost.index)["evaluations"] == SMALL.budget).all()


def test_an_interrupted_benchmark_resumes_without_repeating_a_run(undisturbed, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, ["config"], on_progress=stop_after(2))
    before = (tmp_path / "config.jsonl").read_text().splitlines()
    assert not load_results(tmp_path).entries["complete"].any()
    told = []
    run(tmp_path, ["config"], on_progress=lambda *progress: told.append(progress))
    assert told == [(done, RUNS) for done in range(2, RUNS + 1)]
    assert set(before) < set((tmp_path / "config.jsonl").read_text().splitlines())
    assert untimed(tmp_path / "config.jsonl") == untimed(undisturbed / "config.jsonl")


@pytest.mark.parametrize("lost_bytes", [2, 40, 700])
def test_a_line_that_was_cut_short_is_run_again(undisturbed, tmp_path, lost_bytes):
    (tmp_path / "random.jsonl").write_bytes((undisturbed / "random.jsonl").read_bytes()[:-lost_bytes])
    assert len(load_results(tmp_path).runs) == RUNS - 1
    run(tmp_path)
    assert untimed(tmp_path / "random.jsonl") == untimed(undisturbed / "random.jsonl")


def test_a_full_disk_is_named_and_loses_no_saved_run(undisturbed, tmp_path, monkeypatch):
    path = tmp_path / "random.jsonl"

    def fill_up(descriptor):
        if saved_runs(path) >= 3:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size - 100)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space left.*resume"):
        patch.setattr(os, "fsync", fill_up)
        run(tmp_path)
    assert len(load_results(tmp_path).runs) == 2
    run(tmp_path)
    assert untimed(path) == untimed(undisturbed / "random.jsonl")


@pytest.mark.parametrize("tuner", ["random", "penalty-bo"], ids=["same entry", "new entry"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 7}, r"other settings: budget \(6 against 7\)"),
        ({"version": 2}, "small version 1, not of small version 2"),
        ({"env_arguments": {**SMALL.env_arguments, "weather": "generated:3"}}, "weather_sha256"),
        ({"env_arguments": {**SMALL.env_arguments, "clo": 0.9}}, "clo"),
    ],
)
def test_a_folder_from_other_settings_is_refused_untouched(undisturbed, tuner, change, message):
    before = {path: path.read_bytes() for path in undisturbed.iterdir()}
    with pytest.raises(InputError, match=message):
        run(undisturbed, [tuner], replace(SMALL, **change))
    assert {path: path.read_bytes() for path in undisturbed.iterdir()} == before


def test_an_edited_tuner_is_not_mixed_with_its_earlier_runs(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    tuners = [f"{tmp_path / 'mine.py'}:Mine"]
    assert list(run(tmp_path / "out", tuners).entries["entry"]) == ["mine.py:Mine"]
    assert str(tmp_path) not in next((tmp_path / "out").glob("*.jsonl")).read_text()
    (tmp_path / "mine.py").write_text(MINE.replace("self.generator()", "0.5 * self.generator()"))
    with pytest.raises(InputError, match="has changed since"):
        run(tmp_path / "out", tuners)


def test_any_name_gets_a_file_of_its_own_inside_the_folder(tmp_path):
    names = ["../up", "A", "a", "con", "=1+1", "é"]
    run(tmp_path / "out", dict.fromkeys(names, "random"), replace(SMALL, budget=1, seeds=1))
    assert sorted(load_results(tmp_path / "out").entries["entry"]) == sorted(names)
    assert len({path.name.lower() for path in (tmp_path / "out").glob("*.jsonl")}) == len(names)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"suite": "standrad"}, "Did you mean 'standard'"),
        ({"tuners": []}, "at least one tuner"),
        ({"tuners": ["random", "random"]}, "Two entries"),
        ({"tuners": {"two\nlines": "random"}}, "one line"),
        ({"tuners": [dict]}, r"ask\(\) and tell\(\)"),
        ({"workers": -1}, "workers"),
        ({"workers": 1, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_a_wrong_request_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
