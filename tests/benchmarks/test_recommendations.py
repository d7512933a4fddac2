"""Tuners that choose years and recommend, in the loop and in the suites of whole homes."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.benchmarks import SUITES, Task, problem, run_benchmark, tune
from heatpump_tariff.benchmarks.suites import find_suite
from heatpump_tariff.benchmarks.tuning import search
from heatpump_tariff.envs.core.errors import InputError
from heatpump_tariff.leaderboard import load_board, verify
from heatpump_tariff.tuners import Done, Infeasible, Minimizer, Trial, Tuner

SUITE = replace(
    SUITES["whole-homes-dev"],
    name="short",
    homes=(1000, 1001),
    env_arguments={"whole_home": True, "days": 2},
    budget=4,
    seeds=2,
    other_years=(1100, 1101),
    training_years=(1200, 1201, 1202),
)


def slope(point, year):
    return Trial(point, point["x"] + year, (0.3 - point["x"],), year=year, penalty=7.0)


def searched(tuner):
    terms = {"start": {"x": 0.9}, "training_years": 3, "checkpoints": (2, 4, 8), "prices": (5.0,)}
    return search(slope, {"x": (0, 1)}, 1, tuner, 8, **terms)


class Duck:
    def __init__(self, *_):
        pass

    def ask(self):
        return {"x": random.random()}

    def tell(self, point, objective, constraints):
        pass


class Forgetful(Duck, Tuner):
    __init__ = Tuner.__init__


class Stubborn(Minimizer):
    def minimize(self, f, x0):
        while True:
            try:
                f([random.random()])
            except Exception:
                continue


class Chooser(Tuner):
    def ask(self):
        return self.from_unit(self.generator().random(len(self.box)))

    def choose_year(self):
        return len(self.trials) % self.training_years

    def recommend(self):
        return self.from_unit([1 / len(self.trials)] * len(self.box))


@pytest.mark.parametrize("tuner", [Duck, Forgetful, Stubborn, "random"])
def test_an_older_tuner_meets_the_first_year_and_recommends_its_best_trial(tuner):
    found = searched(tuner)
    assert found.error is None
    assert [trial.year for trial in found.trials] == [0] * 8
    tried = [trial.parameters["x"] for trial in found.trials]
    assert found.recommendations == {n: {"x": min(x for x in tried[:n] if x >= 0.3)} for n in (2, 4, 8)}


def test_a_tuner_chooses_its_years_and_is_told_them_with_the_penalty_and_the_prices():
    made = []
    found = searched(lambda *arguments: made.append(Chooser(*arguments)) or made[0])
    assert [trial.year for trial in found.trials] == [0, 1, 2, 0, 1, 2, 0, 1]
    assert made[0].trials == found.trials
    assert made[0].prices == (5.0,)
    assert found.recommendations == {2: {"x": 0.5}, 4: {"x": 0.25}, 8: {"x": 0.125}}


def test_recommending_leaves_the_course_alone():
    class Drawing(Duck):
        recommend = Duck.ask

    assert searched(Drawing).trials == searched(Duck).trials


@pytest.mark.parametrize("ending", [Done, Infeasible])
def test_a_tuner_that_stops_keeps_its_last_answer(ending):
    class Brief(Chooser):
        def ask(self):
            if len(self.trials) == 5:
                raise ending("enough")
            return super().ask()

    assert searched(Brief).recommendations == {2: {"x": 0.5}, 4: {"x": 0.25}, 8: {"x": 0.2}}


@pytest.mark.parametrize("base", [Chooser, Stubborn])
@pytest.mark.parametrize(
    ("method", "value", "words"),
    [
        ("choose_year", 3, "years 0 to 2, not 3"),
        ("choose_year", -1, "The year"),
        ("choose_year", None, "The year"),
        ("recommend", {"x": 2.0}, "must lie between"),
        ("recommend", [0.5], "must map exactly"),
    ],
)
def test_a_bad_year_or_answer_loses_the_run_from_there_on(base, method, value, words):
    def late(self):
        return value if len(self.trials) > 2 else getattr(base, method)(self)

    found = searched(type("Bad", (base,), {method: late}))
    assert f"{method}()" in found.error
    assert words in found.error
    assert [answer is None for answer in found.recommendations.values()] == [False, True, True]


def test_only_outside_suites_does_a_chooser_get_development_years():
    own = tune(Task({"days": 1}), Chooser, 3)
    assert [one.training_year for one in own.evaluations] == [0, 1, 2]
    assert own.recommendation != own.best.parameters
    released = replace(SUITES["quick"], env_arguments={"days": 1})
    for task in released.task(released.cells[0]), Task({"days": 1, "weather": "brussels"}):
        assert [one.training_year for one in tune(task, Chooser, 2).evaluations] == [None, None]


class Peeking(Chooser):
    def recommend(self):
        problem(SUITE, 0).score(SUITE.guess)
        return super().recommend()


class Broken(Chooser):
    def ask(self):
        raise ValueError("no idea")

    def recommend(self):
        return None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    run_benchmark(SUITE, [Chooser], out, workers=0)
    run_benchmark(SUITE, ["fixed-guess", Peeking, Broken], out, workers=0, seeds=1)
    return out


def test_the_score_is_that_of_the_plain_function_with_any_number_of_seeds(folder):
    rows = {row.name: row for row in load_board(folder, suite=SUITE).tuners()}
    homes = [problem(SUITE, 0), problem(SUITE, 1)]
    start_eur = np.mean([p.score(p.start) for p in homes])
    answers = [
        json.loads(line)["answers"] for line in next(folder.glob("chooser*")).read_text().split("\n")[1:-1]
    ]
    scores_eur = [
        [homes[at // 2].score(dict(zip(homes[0].task.box, one["point"], strict=True))) for one in run]
        for at, run in enumerate(answers)
    ]
    chooser = rows["Chooser"]
    assert chooser.scores_eur == pytest.approx(np.mean(scores_eur, axis=0), abs=1e-3)
    assert chooser.saving_eur == pytest.approx(start_eur - chooser.score_eur, abs=1e-3)
    assert abs(chooser.saving_eur) > 0.1
    for name in "fixed-guess", "Broken", "Peeking":
        assert (rows[name].score_eur, rows[name].seeds) == (pytest.approx(start_eur, abs=1e-3), 1)
    assert [name for name, row in rows.items() if row.flags] == ["Peeking"] == list(rows)[-1:]


def test_a_training_month_is_the_plain_functions_too(folder):
    trials = run_benchmark(SUITE, [Chooser], folder, workers=0, replay=1).trials
    p, cold = problem(SUITE, 0), SUITE.guess | {"margin_k": -0.2, "heating_cap_kw": 3.0, "water_c": 42.0}
    assert trials["year"].tolist() == [0, 1, 2, 0] * 4
    assert trials["score_eur"][0] == pytest.approx(p.priced(p.start), abs=0.005)
    assert p(p.start)[0] == p(p.start, year=0)[0] != p(p.start, year=2)[0]
    trial = tune(p.task, "random", 1, start=cold).evaluations[0].trial
    assert trial.penalty > 0
    assert (trial.objective, trial.objective + trial.penalty) == (p(cold)[0], pytest.approx(p.priced(cold)))
    (fixed,) = tune(replace(p.task, training_years=()), "random", 1, start=cold).evaluations
    assert fixed.trial.objective + fixed.trial.penalty == pytest.approx(fixed.outcome.score_eur)
    assert fixed.trial.penalty > 0  # or a tuner that knows the prices would count it twice
    assert len(tune(p.task, "random", 1, years=2).evaluations[0].years) == 2
    assert p.prices == (3000, 3000, 4, 30, 30)
    with pytest.raises(InputError, match="year"):
        p(p.start, year=3)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda run: run["answers"][1]["other_years"][1].__setitem__(0, 0.0), "after 2 in year 1101"),
        (lambda run: run["start"]["other_years"][0].__setitem__(0, 999.0), "the start in year 1100"),
        (lambda run: run.update(start=run["answers"][0]), "its start is not the suite's"),
        (lambda run: run["answers"].pop(), "three answers"),
        (lambda run: run["answers"][0]["other_years"].pop(), "lacks some of the scored years"),
        (lambda run: run["answers"][0]["point"].__setitem__(0, 9.0), "a point of the box"),
    ],
)
def test_a_false_record_is_found_out(folder, tmp_path, damage, words):
    header, run, *others = next(folder.glob("chooser*")).read_text().splitlines()
    damage(run := json.loads(run))
    (tmp_path / "mine.jsonl").write_text("\n".join([header, json.dumps(run), *others]) + "\n")
    try:
        faults = verify(load_board(tmp_path, suite=SUITE), workers=0).faults
    except InputError as error:
        faults = [str(error)]
    assert len(faults) == 1
    assert words in faults[0]


def test_suites_and_draws_share_no_home_and_no_year():
    scored = SUITES["whole-homes"]
    suites = scored, SUITES["whole-homes-dev"], scored.drawn(0), find_suite("whole-homes-draw-1")
    homes = [home for suite in suites for home in suite.homes]
    years = [year for suite in suites for year in (*suite.other_years, *suite.training_years)]
    assert (len(set(homes)), len(set(years))) == (4 * 24, 4 * 116)
    assert SUITES["whole-homes-quick"].drawn(3).homes[:2] == (1874214466, 1752257079)
    with pytest.raises(InputError, match="fresh draw needs"):
        SUITES["homes"].drawn(1)
