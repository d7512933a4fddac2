"""Result folders that the release stored open, verify and resume."""

from dataclasses import replace

import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, Task, advise, evaluate, run_benchmark
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board, verify

from .answers import assert_as_released
from .folders import (
    as_if_begun_here,
    assert_opens_whole_and_is_not_run_again,
    assert_resumes_to_what_the_release_finished,
    finished,
    half_finished,
    stored_runs,
    tables,
)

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


@pytest.mark.parametrize("name", JOBS)
def test_finished_results_open_whole_and_are_not_run_again(name):
    assert_opens_whole_and_is_not_run_again(name, JOBS[name], f"results-{name}")


@pytest.mark.parametrize("name", JOBS)
def test_a_half_finished_folder_resumes_to_what_the_release_finished(name):
    assert_resumes_to_what_the_release_finished(name, JOBS[name], f"results-{name}")


def test_the_command_resumes_after_a_line_that_was_cut_off(command):
    folder = as_if_begun_here(half_finished("tuner", JOBS["tuner"]))
    with (folder / "old.jsonl").open("a") as file:
        file.write('{"contract":"sns","month":"jan')
    result = command(
        "benchmark --suite quick --tuners old=random --about Stored. --workers 0 --json --out", folder
    )
    assert_as_released("json-benchmark", result, keys_only=True)
    assert_as_released("results-tuner", tables(folder))


def test_other_library_versions_are_refused_and_no_run_is_lost():
    folder = as_if_begun_here(half_finished("own-tuner", JOBS["own-tuner"]), numpy="1.0.0")
    before = stored_runs(folder)
    with pytest.raises(InputError, match="numpy"):
        JOBS["own-tuner"](folder, workers=0)
    assert stored_runs(folder) == before


def test_stored_results_verify_and_keep_their_score():
    board = load_board(finished("tuner", JOBS["tuner"]), alone=True)
    found = verify(board, 4, workers=0)
    assert found.simulated == 4 and not found.faults
    (score,) = board.tuners()
    assert_as_released("score", {"name": score.name, "rank": score.rank, "regret": score.regret})
