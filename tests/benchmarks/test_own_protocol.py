"""The protocol in examples/, which knows only the package's public names."""

import runpy
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest
from heatpump_tariff.benchmarks import Score, run_benchmark
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board, verify, write_board

from .small import untimed

PATH = Path(__file__).parents[2] / "examples" / "own_protocol.py"
EXAMPLE = runpy.run_path(str(PATH))
NextWinter = EXAMPLE["NextWinter"]
SUITE = replace(EXAMPLE["SUITE"], homes=(1000, 1001), seeds=3, budget=3, env_arguments={"days": 2})


def run(folder, suite=SUITE, tuners=("random", "fixed-guess"), **options):
    return run_benchmark(suite, tuners, folder, workers=0, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("runs"))
    return folder


def test_it_is_short():
    assert len(PATH.read_text().splitlines()) < 60


def test_it_resumes_and_refuses_its_other_settings(folder, tmp_path):
    lines = (folder / "random.jsonl").read_text().splitlines(keepends=True)
    (path := tmp_path / "random.jsonl").write_text("".join(lines[:3]))
    with pytest.raises(InputError, match="other settings: protocols"):
        run(tmp_path, replace(SUITE, protocols={"tuner": NextWinter(year=1061)}))
    run(tmp_path, tuners="random")
    assert untimed(path) == untimed(folder / "random.jsonl") and path.read_text().startswith(
        "".join(lines[:3])
    )


def test_an_edit_of_its_code_is_seen(folder, monkeypatch):
    monkeypatch.setattr(NextWinter, "run", lambda self, job: {"outcome": None})
    with pytest.raises(InputError, match="has changed since"):
        run(folder)


def test_it_verifies(folder, tmp_path):
    found = verify(load_board(folder, suite=SUITE), workers=0)
    assert (found.simulated, found.faults) == (12, [])
    edited = (folder / "random.jsonl").read_text().replace('"heating_eur":', '"heating_eur":1', 1)
    (tmp_path / "random.jsonl").write_text(edited)
    (fault,) = verify(load_board(tmp_path, suite=SUITE), workers=0).faults
    assert "its answer: heating_eur is" in fault


def test_it_gets_a_table(folder, tmp_path):
    board = load_board(folder, suite=SUITE)
    row = next(row for row in board.tuners() if row.name == "random")
    outcomes = [run["outcome"] for run in untimed(folder / "random.jsonl")[1:]]
    assert row.score == pytest.approx(
        fmean(one["heating_eur"] + 10 * (not one["feasible"]) for one in outcomes)
    )
    assert row.rank and row.score_low < row.score < row.score_high
    write_board(board, tmp_path)
    page = (tmp_path / "README.md").read_text()
    assert f"| random | {row.score:.2f} |" in page and "It pays for its answer in another" in page


@pytest.mark.parametrize("record", [{"outcome": {"bill_eur": 1}}, {"mine": float("nan")}, None])
def test_a_record_that_no_file_can_hold_is_refused_before_it_is_written(tmp_path, monkeypatch, record):
    monkeypatch.setattr(NextWinter, "run", lambda self, job: record)
    with pytest.raises(InputError, match=r"cannot hold|must return a dict"):
        run(tmp_path)
    assert len(untimed(tmp_path / "random.jsonl")) == 1


def test_a_score_of_the_wrong_shape_is_named(folder, monkeypatch):
    monkeypatch.setattr(NextWinter, "score", lambda self, basis, entry: Score([1, 2]))
    with pytest.raises(InputError, match="for each of the 2 cells"):
        load_board(folder, suite=SUITE).tuners()
