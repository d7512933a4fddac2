"""Controllers in whole homes: the score, the savings, and slow entries that run fewer years."""

import json
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, evaluate
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard import load_board, verify
from heatpump_tariff.leaderboard.rendering.view import View

QUICK = SUITES["whole-homes-quick"]
SUITE = replace(
    QUICK,
    name="small",
    homes=QUICK.homes[:2],
    other_years=QUICK.other_years[:3],
    env_arguments={**QUICK.env_arguments, "days": 2},
)


def scores_eur(agent):
    """By home and year, without the runner."""
    rows = []
    for cell in SUITE.cells:
        with SUITE.task(cell, Controller(agent)).open() as simulator:
            rows.append([simulator.run(Controller(agent), year).score_eur for year in SUITE.other_years])
    return np.array(rows)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    for agent in ("as-installed", "home-rules"):
        evaluate(agent, folder, suite=SUITE, workers=0)
    evaluate(lambda observation: 0.5, folder, name="slow", suite=SUITE, years=1)
    return folder


def edited(folder, target, name, change):
    header, *runs = map(json.loads, (folder / f"{name}.jsonl").read_text().splitlines())
    change(header, runs)
    (target / f"{name}.jsonl").write_text("".join(json.dumps(line) + "\n" for line in (header, *runs)))
    return target / f"{name}.jsonl"


def test_the_mean_score_ranks_and_a_saving_is_a_ratio_of_sums(folder):
    rules_eur, installed_eur = scores_eur("home-rules"), scores_eur("as-installed")
    whole, first = load_board(folder, suite=SUITE).controllers()
    assert [row.score_eur for row in whole.rows] == sorted(row.score_eur for row in whole.rows)
    for part, years in (whole, 3), (first, 1):
        (row,) = (row for row in part.rows if row.name == "as-installed")
        own_eur = installed_eur[:, :years]
        assert (row.cells, row.score_eur) == (2 * years, pytest.approx(own_eur.mean(), abs=1e-4))
        assert row.saving == pytest.approx(1 - own_eur.sum() / rules_eur[:, :years].sum(), abs=1e-4)
        assert (row.saving_vs_home_rules, row.saving_vs_as_installed) == pytest.approx((row.saving, 0))


def test_a_slow_entry_stands_only_beside_the_same_months_and_says_so(folder):
    board = load_board(folder, suite=SUITE)
    view = View(board)
    names = {table.title: {row.name for row in table.rows} for table in view.controller_tables}
    assert names == {
        "Controllers": {"as-installed", "home-rules"},
        "Controllers, in the first scored year": {"as-installed", "home-rules", "slow"},
    }
    for words in ("slow ran only in the first scored year", "slow is not built in"):
        assert sum(line.startswith(words) for line in view.notes) == 1
    found = verify(board, workers=0)
    assert (found.simulated, found.faults, found.unverifiable) == (12, [], ["slow"])


def test_the_lower_score_leads_where_scores_are_negative(folder, tmp_path, monkeypatch):
    def paying(score_eur):
        return lambda header, runs: [one.update(score_eur=score_eur) for run in runs for one in run["years"]]

    monkeypatch.setattr(
        "heatpump_tariff.benchmarks.protocols.controllers.whole_homes._cost_eur", lambda *_: -10
    )
    edited(folder, tmp_path, "home-rules", paying(-10))
    edited(folder, tmp_path, "as-installed", paying(-12))
    (part,) = load_board(tmp_path, suite=SUITE).controllers()
    assert [(row.name, row.saving) for row in part.rows] == [
        ("as-installed", pytest.approx(0.2)),
        ("home-rules", 0),
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda header, runs: runs[0]["years"][0].update(year=SUITE.other_years[1]),
        lambda header, runs: header.pop("first_years"),
        lambda header, runs: header.update(first_years=-2),
    ],
)
def test_nobody_picks_their_own_years(folder, tmp_path, change):
    with pytest.raises(InputError, match="does not follow the suite's rules"):
        load_board(edited(folder, tmp_path, "slow", change), suite=SUITE)


@pytest.mark.parametrize(("suite", "years"), [(SUITE, 0), (SUITE, 4), ("quick", 2)])
def test_years_that_the_suite_lacks_are_refused(suite, years):
    with pytest.raises(InputError, match="years"):
        evaluate("baseline", suite=suite, years=years)
