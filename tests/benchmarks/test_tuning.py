import errno
import json
import random
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import SUITES, Task, tune
from heatpump_tariff.benchmarks.sensitivity import sensitivity
from heatpump_tariff.benchmarks.suites import run_seed
from heatpump_tariff.benchmarks.tuning import search
from heatpump_tariff.envs import InputError
from heatpump_tariff.leaderboard.scoring.board import SHIPPED
from heatpump_tariff.tuners import Done, Infeasible, Minimizer, Trial, Tuner, tuner_class
from scipy.optimize import minimize

TASK = Task({"days": 2})
WARM = {"u_low": 0.5, "u_max": 1.0, "t_occupied": 21.0, "t_unoccupied": 18.0}


def asking(answer):
    class Scripted(Tuner):
        def ask(self):
            if isinstance(answer, BaseException):
                raise answer
            return answer

    return Scripted


class Fragile:
    box = {"level": (0.0, 1.0)}  # noqa: RUF012

    def __init__(self, level):
        self.level = level

    def reset(self):
        pass

    def act(self, observation):
        return self.level if self.level < 0.7 else 1 / 0


def test_tuners_share_their_first_point_spend_the_budget_and_repeat():
    config, again, random = (tune(TASK, name, 6, seed=1) for name in ("config", "config", "random"))
    assert len(config.evaluations) == len(random.evaluations) == 6
    assert (
        config.evaluations[0].trial
        == random.evaluations[0].trial
        != tune(TASK, "random", 1).evaluations[0].trial
    )
    assert [done.trial for done in config.evaluations] == [done.trial for done in again.evaluations]


def test_a_cheaper_infeasible_trial_does_not_win():
    run = tune(TASK, asking(WARM | {"t_occupied": 18.0}), 2, start=WARM)
    warm, cold = (evaluation.outcome for evaluation in run.evaluations)
    assert cold.bill_eur < warm.bill_eur and not cold.feasible
    assert run.best.parameters == WARM


def test_with_nothing_feasible_there_is_no_best_but_a_closest():
    run = tune(Task({"days": 2, "comfort_limits": [(1, 0.01)]}), "random", 5)
    assert run.best is None
    assert run.closest.outcome.pmv_max == min(done.outcome.pmv_max for done in run.evaluations)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (WARM | {"t_occupied": 17.0}, "t_occupied"),
        (WARM | {"u_low": float("nan")}, "u_low"),
        ({"u_low": 0.5}, "u_max"),
        (RuntimeError("broken"), "RuntimeError: broken"),
        (None, "raise Done"),
        (SystemExit(3), "SystemExit"),
    ],
)
def test_a_tuner_that_leaves_the_box_or_raises_loses_the_run(answer, reason):
    run = tune(TASK, asking(answer), 5, start=WARM)
    assert reason in run.error and len(run.evaluations) == 1 and run.best is None


def test_a_verdict_of_infeasibility_ends_the_run():
    run = tune(TASK, asking(Infeasible("nowhere")), 5, start=WARM)
    assert (run.verdict, run.error, len(run.evaluations)) == ("nowhere", None, 1)


def test_an_agent_that_fails_gives_failed_trials_and_the_run_goes_on():
    run = tune(Task({"days": 1}, Controller(f"{__name__}:Fragile")), "config", 10, start={"level": 0.9})
    assert "ZeroDivisionError" in run.evaluations[0].error
    assert len(run.evaluations) == 10 and run.best.parameters["level"] < 0.7


def test_set_parameters_are_fixed_and_ranges_replace_the_agents():
    task = Task({}, Controller("simplified-mpc", {"u_max": 0.9, "u_low": 0.1}), {"t_occupied": (20, 21)})
    assert task.box == {"t_occupied": (20, 21), "t_unoccupied": (15, 20)}
    with pytest.raises(InputError, match="no parameters left"):
        tune(Task({}, Controller("baseline")))


def test_the_sweep_finds_what_moves_bill_and_comfort():
    effects = {effect.parameter: effect for effect in sensitivity(Task({"start_day": 4, "days": 2}))}
    assert next(iter(effects)) == "t_occupied"
    assert effects["t_occupied"].bill_change_eur > 0 > effects["t_occupied"].pmv_p80_change
    assert effects["t_unoccupied"].bill_span_eur < 0.05 * effects["t_occupied"].bill_span_eur  # a weekend


def points(run):
    assert run.error is None
    return [evaluation.parameters for evaluation in run.evaluations]


@pytest.mark.parametrize(
    "name", ["config", "config-published", "constrained-ei", "optuna-tpe", "penalty-bo", "random"]
)
def test_a_built_in_tuner_gives_its_shipped_trials(name):
    with (SHIPPED / "standard" / f"{name}.jsonl").open() as file:
        _, shipped = json.loads(next(file)), json.loads(next(file))
    cell = shipped["contract"], shipped["month"]
    run = tune(SUITES["standard"].task(cell), name, 7, run_seed(cell, shipped["seed"]), rounded=True)
    assert [list(point.values()) for point in points(run)] == [trial[:4] for trial in shipped["trials"][:7]]


@pytest.mark.parametrize("stop", [Done(), StopIteration()])
def test_a_tuner_that_is_done_keeps_its_best(stop):
    run = tune(TASK, asking(stop), 5, start=WARM)
    assert (run.done, run.error, run.verdict, run.best.parameters) == (True, None, None, WARM)


def test_a_rounding_error_outside_the_box_is_clipped():
    assert points(tune(TASK, asking(WARM | {"u_low": np.float32(0.8)}), 2))[1]["u_low"] == 0.8


def test_the_budget_reaches_every_kind_of_constructor_and_close_is_called():
    seen = []

    class Three(tuner_class("random")):
        def __init__(self, box, n_constraints, seed):
            super().__init__(box, n_constraints, seed)

        def close(self):
            seen.append(self.budget)

    class Four(Three):
        def __init__(self, box, n_constraints, seed, budget):
            super().__init__(box, n_constraints, seed)
            seen.append(budget)

    class Own(Three):
        budget = 500

    assert [len(points(tune(TASK, cls, 3))) for cls in (Three, Four, Own)] == [3, 3, 3]
    assert seen == [3, 3, 3, 500]


def test_settings_need_no_subclass():
    text, made = tune(TASK, "config(beta=3, initial_points=1)", 3), partial(tuner_class("config"), beta=3)
    run = tune(TASK, partial(made, initial_points=1), 3)
    assert points(text) == points(run) != points(tune(TASK, "config", 3))
    assert run.tuner == "Config(beta=3, initial_points=1)"


def test_a_tuners_prints_stay_out_of_standard_output(capsys):
    class Talks(Tuner):
        def ask(self):
            print("thinking")
            return WARM

    tune(TASK, Talks, 2, on_evaluation=lambda: print("mine"))
    assert capsys.readouterr() == ("mine\nmine\n", "thinking\n")


def test_a_tuner_that_seeds_numpy_itself_does_not_repeat_the_first_point():
    class Plain(Tuner):
        def ask(self):
            return self.from_unit(np.random.default_rng(self.seed).random(4))

    class Generated(Tuner):
        def ask(self):
            return self.from_unit(self.generator().random(4))

    first, second = points(tune(TASK, Plain, 2, seed=7))
    assert all(abs(first[name] - second[name]) > 1e-6 for name in first)
    assert points(tune(TASK, Generated, 3, seed=7)) == points(tune(TASK, "random", 3, seed=7))


def test_global_generators_follow_the_seed_and_are_restored():
    class Library(Tuner):
        def ask(self):
            return self.from_unit([*np.random.rand(2), random.random(), random.random()])  # noqa: NPY002

    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    one, other = (points(tune(TASK, Library, 3, seed))[1:] for seed in (0, 1))
    np.testing.assert_equal((random.getstate(), np.random.get_state()), before)  # noqa: NPY002
    random.random(), np.random.rand()  # noqa: NPY002
    assert points(tune(TASK, Library, 3, 0))[1:] == one != other and one[0] != one[1]


@pytest.mark.slow
def test_torch_is_seeded_even_if_it_is_first_imported_during_the_run(tmp_path):
    pytest.importorskip("torch")
    code = """
from heatpump_tariff.tuners.randomness import seeded_globals
def draw(seed):
    with seeded_globals(9), seeded_globals(seed):
        import torch
        return torch.rand(1).item()
first = draw(1)
import torch
state = torch.get_rng_state()
assert first == draw(1) != draw(2) and torch.equal(state, torch.get_rng_state())
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


class Cobyqa(Minimizer):
    def minimize(self, f, x0):
        minimize(lambda x: f(x)[0], x0, method="COBYQA", bounds=[(0, 1)] * 4)


def test_a_minimizer_stops_at_the_budget_and_can_run_again():
    one, again = (points(tune(TASK, Cobyqa, 5)) for _ in range(2))
    assert one == again and len({tuple(point.values()) for point in one}) == 5


def test_a_fault_outside_the_tuner_is_raised_through_its_loop():
    calls = iter([None])
    with pytest.raises(StopIteration):
        tune(TASK, Cobyqa, 5, on_evaluation=lambda: next(calls))


class Marked(Fragile):
    box = {"weight": (1e-3, 1e3, "log"), "steps": (1, 3, "whole"), "count": (2, 9)}  # noqa: RUF012

    def __init__(self, weight, steps, count: int):
        self.level = len(range(steps)) / len(range(count)) / 3


MARKED = Task({"days": 1}, Controller(f"{__name__}:Marked"))


def test_a_tuner_that_knows_only_lows_and_highs_searches_marked_ranges_rightly():
    class Middle(Tuner):
        def ask(self):
            return {name: 0.6 * low + 0.4 * high for name, (low, high) in self.box.items()}

    run = tune(MARKED, Middle, 2, rounded=True)
    assert repr(points(run)[1]) == "{'weight': 0.25119, 'steps': 2, 'count': 5}"
    assert all(evaluation.outcome for evaluation in run.evaluations)
    assert replace(MARKED, ranges={"steps": (1, 2)}).box["steps"].whole
    assert len(sensitivity(MARKED)) == 3


def test_fixed_guess_proposes_its_setting_or_else_the_tasks_guess_or_else_the_middle():
    guess = {"weight": 0.3, "steps": 1, "count": 4}
    task, other = replace(MARKED, guess=guess), guess | {"weight": 70.0}
    assert points(tune(task, "fixed-guess", 3))[1:] == [guess, guess]
    assert points(tune(task, f"fixed-guess(point={other})", 2))[1] == other
    assert points(tune(MARKED, "fixed-guess", 2))[1] == {"weight": 1.0, "steps": 2, "count": 6}


def test_fixed_guess_tries_each_change_of_its_shortlist_in_the_controllers_units_and_stops():
    guess, changes = {"weight": 0.3, "steps": 1, "count": 4}, [{"weight": 70.0}, {"count": 5}]
    task = replace(MARKED, guess=guess)
    run = tune(task, f"fixed-guess(shortlist={changes})", 9)
    assert (points(run)[1:], run.done) == ([guess | one for one in changes], True)
    for bad, words in ({"count": 5}, "list of dicts"), ([{"cuont": 5}], "cuont"), ([{"count": 99}], "count"):
        with pytest.raises(ValueError, match=words):
            tune(task, f"fixed-guess(shortlist={bad})", 9)


def test_an_unknown_objective_is_refused():
    with pytest.raises(InputError, match="bill_eur, heating_eur"):
        Task(objective="cost")


def test_a_home_sets_the_constraints_and_the_objective_may_be_the_heating():
    run = tune(Task({"home": 1000, "days": 1}, objective="heating_eur"), "random", 2)
    assert len(points(run)) == 2
    for evaluation in run.evaluations:
        assert evaluation.trial.objective == evaluation.outcome.heating_eur < evaluation.outcome.bill_eur
        assert len(evaluation.trial.constraints) == 3
    assert Task({"home": 1000, "max_starts_per_day": None}).n_constraints == 2


def test_any_function_can_be_searched():
    found = search(lambda x: Trial(x, x["a"] ** 2, (0.5 - x["a"],)), {"a": (0, 2)}, 1, "random", 30, digits=2)
    assert len(found.trials) == 30 and 0.5 <= found.best.parameters["a"] < 0.7
    assert all(round(trial.parameters["a"], 2) == trial.parameters["a"] for trial in found.trials)


@pytest.mark.parametrize("fault", [MemoryError(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_fault_of_the_machine_is_charged_to_neither_the_tuner_nor_the_agent(fault, monkeypatch):
    def fail(self, observation):
        raise fault

    with pytest.raises(InputError, match="The machine failed"):
        tune(TASK, asking(fault), 3)
    monkeypatch.setattr(Fragile, "act", fail)
    with pytest.raises(InputError, match="The machine failed"):
        tune(Task({"days": 1}, Controller(f"{__name__}:Fragile")), "random", 3)
