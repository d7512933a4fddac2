"""Result folders that the second release stored open, verify and resume, and its board keeps its scores."""

from dataclasses import replace
from pathlib import Path

import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, Task, advise, evaluate, run_benchmark
from heatpump_tariff.leaderboard import load_board, verify

from ..answers import assert_as_released
from ..folders import (
    assert_opens_whole_and_is_not_run_again,
    assert_resumes_to_what_the_release_finished,
    finished,
)
from .test_bits import skip_unless_rounding_as_recorded

SMALL = replace(
    SUITES["homes-quick"],
    name="small-homes",
    homes=(1003, 1007),
    env_arguments={"days": 1},
    budget=3,
    seeds=1,
)
QUICK = {"suite": "homes-quick"}
ADVICE = {"contracts": ["fixed-2026", "dynamic-2026"], "months": [1], "tuner": "random", "budget": 2}
# Only tuners without a fitted model, whose points do not depend on how the processor rounds.
JOBS = {
    "tuner": lambda out, **how: run_benchmark("homes-quick", {"old": "random"}, out, about="Stored.", **how),
    "guess": lambda out, **how: run_benchmark(SMALL, {"old": "fixed-guess"}, out, **how),
    "part": lambda out, **how: run_benchmark(
        "homes-quick", {"old": "fixed-guess"}, out, cells=2, seeds=1, **how
    ),
    "standard": lambda out, **how: run_benchmark("quick", {"old": "fixed-guess"}, out, **how),
    "own-minimizer": lambda out, **how: run_benchmark(SMALL, ["ours.py:Walk"], out, **how),
    "controller": lambda out, **how: evaluate(Controller("home-mpc"), out, name="old", **QUICK, **how),
    "tuned-controller": lambda out, **how: evaluate("thermostat", out, suite=SMALL, tuner="random", **how),
    "own-policy": lambda out, **how: evaluate(
        "ours.py:policy", out, suite=SMALL, wrappers="ours.py:signed", context=True, **how
    ),
    "hindsight": lambda out, **how: evaluate("hindsight", out, suite=SMALL, **how),
    "advice": lambda out, **how: advise(
        Task({"home": 1007}, Controller("thermostat")), out, **ADVICE, seeds=1, years=2, **how
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_finished_results_open_whole_and_are_not_run_again(name):
    assert_opens_whole_and_is_not_run_again(f"homes/{name}", JOBS[name], f"homes/results-{name}")


@pytest.mark.parametrize("name", JOBS)
def test_a_half_finished_folder_resumes_to_what_the_release_finished(name):
    if name == "hindsight":  # its search turns on last bits: with older libraries, the release differs too
        skip_unless_rounding_as_recorded()
    assert_resumes_to_what_the_release_finished(f"homes/{name}", JOBS[name], f"homes/results-{name}")


def test_stored_results_verify_and_keep_their_score():
    folders = [finished(f"homes/{name}", JOBS[name]) for name in ("tuner", "controller")]
    for folder in folders:
        found = verify(load_board(folder, alone=True), 4, workers=0)
        assert found.simulated >= 4 and not found.faults
    (score,) = load_board(folders[0], alone=True).tuners()
    assert_as_released("homes/score", {"name": score.name, "regret": score.regret})


@pytest.mark.parametrize(
    "suite", ["homes", pytest.param("homes-dev", marks=pytest.mark.slow), "homes-quick", "standard"]
)
def test_the_shipped_board_keeps_its_keys_and_its_scores(suite, command):
    board = command(f"leaderboard --json --suite {suite}")
    if suite == "homes-dev" and not board["tuners"]:  # an installed package, which says where they are
        assert any("leaderboard --alone leaderboard/results/homes-dev" in note for note in board["notes"])
        board = command(
            "leaderboard --json --alone", Path(__file__).parents[3] / "leaderboard/results" / suite
        )
    assert_as_released(f"homes/json-board-{suite}", board, keys_only=True)
    tuners = {row["name"]: [row["regret"], row["final_regret"]] for row in board["tuners"]}
    controllers = {
        row["name"]: [row["bill_eur"], row["feasible_cells"]]
        for comparison in board["controllers"]
        for row in comparison["rows"]
    }
    assert_as_released(f"homes/scores-{suite}", {"tuners": tuners, "controllers": controllers})
