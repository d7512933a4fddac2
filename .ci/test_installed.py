"""The main job, each solver and each library, briefly. `.ci/elsewhere` runs this on an installed package."""

import json
import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

import cvxpy
import heatpump_tariff
import pytest
from distributed import LocalCluster
from heatpump_tariff.benchmarks import SUITES, run_benchmark
from heatpump_tariff.benchmarks.entries import read_entry
from heatpump_tariff.cli import main
from heatpump_tariff.tuners import TUNER_NAMES

ROOT = Path(__file__).parents[1]
NEED_LARGE_EXTRAS = "botorch", "optuna-gp", "smac"
# HiGHS comes only with newer versions of CVXPY.
CVXPY_SOLVERS = ["clarabel", "daqp", "osqp", "scip", *["highs"] * ("HIGHS" in cvxpy.installed_solvers())]


@pytest.fixture
def result_of(capsys):
    def run(line):
        status = main([*line.split(), "--json"])
        out, err = capsys.readouterr()
        assert status == 0, err
        return json.loads(out)

    return run


def is_development_tuner(path):
    return path.parent.name == "homes-dev" and read_entry(path).kind == "tuner"


def test_every_file_of_the_package_is_installed_and_no_other():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    expected, site = set(), Path(heatpump_tariff.__file__).parents[1]
    for package, folder in settings["package-dir"].items():
        tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT / folder, text=True).splitlines()
        is_rendered_board = [
            folder == "leaderboard" and "/" not in name and ".py" not in name for name in tracked
        ]
        kept = (name for name, left_out in zip(tracked, is_rendered_board, strict=True) if not left_out)
        kept = (name for name in kept if not is_development_tuner(ROOT / folder / name))
        expected |= {site.joinpath(*package.split("."), name) for name in kept}
    found = (site / "heatpump_tariff").rglob("*")
    assert {path for path in found if path.is_file() and "__pycache__" not in path.parts} == expected


def test_the_main_job_with_every_tuner_that_needs_no_large_extra(result_of):
    names = [name for name in TUNER_NAMES if name not in NEED_LARGE_EXTRAS]
    result = result_of(f"compare --days 2 --budget 12 --seeds 1 --workers 2 --tuners {','.join(names)}")
    runs = {tuner["name"]: tuner["runs"][0] for tuner in result["tuners"]}
    assert {name: run["error"] for name, run in runs.items()} == dict.fromkeys(names)
    assert runs["config"]["best"]["bill_eur"] < result["references"]["baseline"]["bill_eur"]


@pytest.mark.parametrize("solver", ["fast-daqp", *CVXPY_SOLVERS])
def test_each_solver_gives_the_bill_of_our_own(solver, result_of):
    line = "simulate --agent qp-mpc --set horizon=8 --days 1 --no-savings --solver"
    theirs, ours = result_of(f"{line} {solver}"), result_of(f"{line} fast")
    assert theirs["failed_solves"] == 0 and theirs["bill_eur"] == pytest.approx(ours["bill_eur"], rel=0.01)


def test_scip_solves_the_miqp(result_of):
    result = result_of("simulate --agent miqp-mpc --set horizon=16 --days 1 --no-savings")
    assert result["failed_solves"] == 0 and result["feasible"]


def test_other_clothing_gets_its_pmv_from_pythermalcomfort(result_of):
    light, usual = (
        result_of(f"simulate --agent baseline --days 1 --no-savings --clo {clo}") for clo in (0.5, 1)
    )
    assert light["pmv_p80"] > usual["pmv_p80"] + 0.5


def test_a_suite_runs_on_dask(tmp_path):
    suite = replace(SUITES["quick"], name="small", contracts=("ddd",), months=("january",), budget=2, seeds=1)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        results = run_benchmark(suite, ["random"], tmp_path, scheduler=cluster.scheduler_address)
    assert results.trials["bill_eur"].notna().tolist() == [True, True]
