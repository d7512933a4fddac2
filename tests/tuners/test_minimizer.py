import numpy as np
import pytest
from heatpump_tariff.tuners import Done, Minimizer, TunerError, tuner_class

from .problems import PROBLEMS


def minimizer(loop, box=None):
    class Scripted(Minimizer):
        def minimize(self, f, x0):
            loop(f)

    tuner = Scripted(box or {"x": (0, 10)}, 1)
    tuner.tell({"x": 5}, None)
    return tuner


@pytest.mark.parametrize("name", ["cobyqa", "cma-es"])
def test_asking_takes_the_same_course_as_running(name):
    problem = PROBLEMS["waves"]
    first, *others = problem.run(tuner_class(name), seed=1, budget=14).trials
    tuner = tuner_class(name)(problem.box, 2, 1)
    tuner.tell(first.parameters, first.objective, first.constraints)
    for trial in others:
        assert tuner.ask() == trial.parameters
        tuner.tell(trial.parameters, trial.objective, trial.constraints)


def test_known_points_are_free_failures_are_nan_and_returning_is_done():
    answers = []
    tuner = minimizer(lambda f: answers.extend(f([x]) for x in (0.5, 1.0, 7.0)))
    with pytest.raises(Done):
        tuner.run(lambda point: tuner.tell(point, point["x"], [-1]))
    np.testing.assert_equal(answers, [(np.nan, [np.nan]), (10, [-1]), (10, [-1])])
    assert len(tuner.trials) == 2


def test_an_endless_loop_over_known_points_ends():
    def loop(f):
        while True:
            f([0.51])

    with pytest.raises(Done, match="already tried"):
        minimizer(loop, {"x": (0, 10, "whole")}).ask()


def test_a_point_that_is_not_a_number_is_refused():
    with pytest.raises(TunerError, match="no point of the box"):
        minimizer(lambda f: f([np.nan])).ask()
