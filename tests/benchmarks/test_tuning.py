import pytest
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import Task, tune
from heatpump_tariff.benchmarks.sensitivity import sensitivity
from heatpump_tariff.envs import InputError
from heatpump_tariff.tuners import Infeasible, Tuner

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
