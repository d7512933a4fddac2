"""Result folders that the release stored open, verify and resume."""

import json
import shutil
import sys
from contextlib import suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, Task, advise, evaluate, load_results, run_benchmark
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board, verify

from .answers import assert_as_released, sample

TIMINGS = ["tuner_seconds", "cpu_seconds", "seconds", "decision_s"]
SMALL = replace(
    SUITES["quick"],
    name="small",
    contracts=("ddd",),
    env_arguments={**SUITES["quick"].env_arguments, "days": 1},
    budget=4,
)
ADVICE = {"contracts": ["ddd", "sns"], "months": ["january"], "tuner": "random", "budget": 3, "seeds": 2}
# Only tuners without a fitted model, whose points do not depend on how the processor rounds.
JOBS = {
    "tuner": lambda out, **how: run_benchmark("quick", {"old": "random"}, out, about="Stored.", **how),
    "own-tuner": lambda out, **how: run_benchmark(SMALL, ["mine.py:Mine"], out, **how),
    "controller": lambda out, **how: evaluate(Controller("qp-mpc"), out, name="old", suite="quick", **how),
    "own-controller": lambda out, **how: evaluate("mine.py:Thermostat", out, suite=SMALL, **how),
    "advice": lambda out, **how: advise(Task({"warmup_days": 2}), out, **ADVICE, **how),
}


def finished(name):
    return sample(f"finished/{name}", lambda path: JOBS[name](path, workers=0))


def half_finished(name):
    """A copy of a folder in which Ctrl-C stopped the release before its last run."""

    def interrupt(done, total):
        if done == total - 1:
            raise KeyboardInterrupt

    def write(path):
        with suppress(KeyboardInterrupt):
            JOBS[name](path, workers=0, on_progress=interrupt)

    return Path(shutil.copytree(sample(f"half-finished/{name}", write), name))


def as_if_begun_here(folder, **other_versions):
    """Put this machine's versions of Python and the libraries in the headers, and change nothing else.

    The release too refuses to resume under other libraries, and the samples cannot know which are installed
    here. The package's own recorded version stays, because upgrading it must not stop a resume.
    """
    for path in folder.rglob("*.jsonl"):
        first, *runs = path.read_text().splitlines(keepends=True)
        header = json.loads(first)
        for library in header["versions"].keys() - {"heatpump-tariff", "python"}:
            with suppress(metadata.PackageNotFoundError):
                header["versions"][library] = metadata.version(library)
        header["versions"] |= {"python": "{}.{}".format(*sys.version_info), **other_versions}
        path.write_text("".join([json.dumps(header) + "\n", *runs]))
    return folder


def stored_runs(folder):
    lines = [line for path in sorted(folder.rglob("*.jsonl")) for line in path.read_text().splitlines()[1:]]
    return [json.loads(line) for line in lines]


def tables(folder):
    results = load_results(*sorted(folder.rglob("*.jsonl")))
    return {
        "suite": results.suite,
        "entries": results.entries.drop(columns=["versions", "controller"]),
        "runs": results.runs.drop(columns=TIMINGS),
        "trials": results.trials.groupby("seed").tail(3),
        "bills_eur": results.trials["bill_eur"].to_numpy(),
    }


@pytest.mark.parametrize("name", JOBS)
def test_finished_results_open_whole_and_are_not_run_again(name):
    folder = Path(shutil.copytree(finished(name), name))
    assert_as_released(f"results-{name}", tables(folder))
    JOBS[name](folder, workers=0)
    assert stored_runs(folder) == stored_runs(finished(name))


@pytest.mark.parametrize("name", JOBS)
def test_a_half_finished_folder_resumes_to_what_the_release_finished(name):
    folder = as_if_begun_here(half_finished(name))
    before = stored_runs(folder)
    JOBS[name](folder, workers=0)
    after = stored_runs(folder)
    # Their timings show that the saved runs were kept, and not made again.
    assert len(after) == len(before) + 1 and all(run in after for run in before)
    assert_as_released(f"results-{name}", tables(folder))


def test_the_command_resumes_after_a_line_that_was_cut_off(command):
    folder = as_if_begun_here(half_finished("tuner"))
    with (folder / "old.jsonl").open("a") as file:
        file.write('{"contract":"sns","month":"jan')
    result = command(
        "benchmark --suite quick --tuners old=random --about Stored. --workers 0 --json --out", folder
    )
    assert_as_released("json-benchmark", result, keys_only=True)
    assert_as_released("results-tuner", tables(folder))


def test_other_library_versions_are_refused_and_no_run_is_lost():
    folder = as_if_begun_here(half_finished("own-tuner"), numpy="1.0.0")
    before = stored_runs(folder)
    with pytest.raises(InputError, match="numpy"):
        JOBS["own-tuner"](folder, workers=0)
    assert stored_runs(folder) == before


def test_stored_results_verify_and_keep_their_score():
    board = load_board(finished("tuner"), alone=True)
    found = verify(board, 4, workers=0)
    assert found.simulated == 4 and not found.faults
    (score,) = board.tuners()
    assert_as_released("score", {"name": score.name, "rank": score.rank, "regret": score.regret})
