import json
from dataclasses import replace

import pytest
from heatpump_tariff.benchmarks import SUITES, load_references, load_results, problem, run_benchmark, tune
from heatpump_tariff.benchmarks.references.guess import best_single_point, development_tasks
from heatpump_tariff.benchmarks.references.making import search_home_references
from heatpump_tariff.benchmarks.references.stored import frozen_record
from heatpump_tariff.envs import InputError

SHORT = replace(
    SUITES["homes-quick"], name="short", homes=(1000, 1001), env_arguments={"days": 2}, budget=12, seeds=2
)
MOVED = "Scores have moved. Raise the suite's version, and make its references and results again."


def year_of(task):
    return int(task.settings.weather.removeprefix("year:"))


def test_development_shares_no_home_and_no_year_with_what_is_scored():
    scored, development = SUITES["homes"], SUITES["homes-dev"]
    assert [cell.home for cell in scored.cells] == list(range(24)) and min(development.homes) == 1000
    own_years = [year_of(scored.task(cell)) for cell in scored.cells]
    assert max(*own_years, *scored.other_years) < 100 and not set(own_years) & set(scored.other_years)
    guessed_on = [*development_tasks("homes"), *development_tasks("standard")]
    assert min(*map(year_of, guessed_on), *development.other_years) > 1000


@pytest.mark.parametrize(("name", "step"), [("homes", 8), ("homes-dev", 12)])
def test_a_suite_of_homes_still_gives_its_references(name, step):
    assert SUITES[name].record() == frozen_record(SUITES[name]), MOVED
    for index, cell in list(load_references(name).iterrows())[::step]:
        p = problem(name, index)
        cost_eur, constraints = p(cell["parameters"])
        assert cost_eur == pytest.approx(p.reference, abs=0.01) and max(constraints) <= 0, MOVED
        assert p.cell.home == cell["home"] and p.bounds.shape == (2, 13) and len(constraints) == 3


def test_a_run_stores_the_heating_cost_and_its_answer_in_other_years(tmp_path):
    results = run_benchmark(SHORT, "random", tmp_path, workers=0)
    run = json.loads((tmp_path / "random.jsonl").read_text().splitlines()[1])
    assert run["outcome"]["heating_eur"] < run["outcome"]["bill_eur"]
    assert results.runs["heating_eur"][0] == results.trials[:12].query("feasible")["heating_eur"].min()
    held = []
    for year, stored in zip(SHORT.other_years, run["other_years"], strict=True):
        suite = replace(SHORT, env_arguments={"days": 2, "weather": f"year:{year}"})
        cost_eur, constraints = problem(suite, 0)(run["parameters"], year=year)
        assert [cost_eur, *constraints] == pytest.approx(stored, rel=1e-3)
        held.append(max(constraints) <= 0)
    assert results.runs["held_share"][0] == sum(held) / 5


def test_a_part_of_a_suite_has_the_same_runs_as_the_whole(tmp_path):
    part = run_benchmark(SHORT, "random", tmp_path / "part", workers=0, cells=1, seeds=1)
    whole = run_benchmark(SHORT, "random", tmp_path / "whole", workers=0)
    assert part.suite == whole.suite and part.trials.equals(whole.trials[:12])
    with pytest.raises(InputError, match="cells"):
        run_benchmark(SHORT, "random", tmp_path, cells=3)


@pytest.mark.parametrize("key", ["heating_eur", "other_years"])
def test_a_run_without_its_objective_or_with_damaged_years_is_refused(key, tmp_path):
    path = run_benchmark(SHORT, "random", tmp_path, workers=0, cells=1, seeds=1).entries["path"][0]
    header, run = path.read_text().splitlines()
    path.write_text(f"{header}\n" + run.replace(f'"{key}":', f'"{key}":"text","was":') + "\n")
    with pytest.raises(InputError, match=key):
        load_results(path)


def test_a_home_is_chosen_by_its_name():
    assert [cell.home for cell in SUITES["homes"].select(["home-3"])] == [3]
    with pytest.raises(InputError, match="home-24"):
        SUITES["homes"].select(["home-24"])


@pytest.mark.slow
def test_the_search_for_references_improves_on_known_answers_and_on_a_thermostat(tmp_path):
    suite = replace(SHORT, homes=(1000,), other_years=())
    known = run_benchmark(suite, "trust-region", tmp_path / "known", workers=0)
    (cell,) = search_home_references(suite, tmp_path, known=known, workers=0, evaluations=(400, 200))["cells"]
    assert cell["reference"]["feasible"] and cell["thermostat"]["feasible"]
    others_eur = known.runs["heating_eur"].min(), cell["thermostat"]["heating_eur"]
    assert cell["reference"]["heating_eur"] < min(others_eur)
    with pytest.raises(InputError, match="not those of"):
        search_home_references(SHORT, tmp_path, known=known)


def test_the_best_single_point_suits_every_home_and_is_what_the_control_proposes():
    tasks = list(map(SHORT.task, SHORT.cells))
    point = best_single_point(tasks, points=30)
    for task in tasks:
        last = tune(replace(task, guess=point), "fixed-guess", 3).evaluations[-1]
        assert last.parameters == point and last.trial.feasible
