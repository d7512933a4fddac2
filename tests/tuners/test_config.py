import numpy as np
import pytest
from heatpump_tariff.tuners import Infeasible, TunerError, tuner_class
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from .problems import PROBLEMS, Problem

Config, Published = tuner_class("config"), tuner_class("config-published")
PUBLISHED_BOX = {"a": (0, 0.8), "b": (0.8, 1), "c": (21, 23), "d": (15, 18)}


def constrained_by(constraint, dimension):
    """The constraint is a function of the squared distance to a point off the centre."""
    return Problem(
        [(0, 1)] * dimension, lambda *x: (sum(x), -1.0, constraint(sum((v - 0.7) ** 2 for v in x))), ()
    )


@pytest.mark.parametrize("dimension", [2, 4])
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_declares_an_infeasible_problem_but_not_on_few_trials(dimension, scale):
    tuner = constrained_by(lambda squared: scale * (squared + 0.2), dimension).run(Config, seed=0)
    assert 10 * dimension <= len(tuner.trials) < 50
    assert tuner.best is None
    with pytest.raises(Infeasible, match="constraint 2 of 2"):
        tuner.ask()


def test_a_feasible_trial_overturns_the_verdict():
    tuner = constrained_by(lambda squared: squared + 0.2, 2).run(Config, seed=0)
    tuner.tell({"x0": 0.2, "x1": 0.2}, 0.4, [-1, 0])
    assert set(tuner.ask()) == {"x0", "x1"}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "problem",
    [
        constrained_by(lambda squared: squared - 0.003, 4),
        constrained_by(lambda squared: 1 - 1.5 * np.exp(-squared / 0.08**2), 2),
        constrained_by(lambda squared: min(1, squared / 0.06**2 - 1), 2),
        PROBLEMS["islands"],
    ],
    ids=["tiny ball", "needle", "hole in a plateau", "islands"],
)
def test_a_small_feasible_region_is_not_declared_infeasible(problem, seed):
    assert len(problem.run(Config, seed).trials) == 50


def test_the_published_preset_needs_four_parameters():
    with pytest.raises(TunerError, match="exactly 4 parameters, but the box has 2"):
        Published(PROBLEMS["waves"].box)


def bill_and_comfort(a, b, c, d):
    return 250 - 4 * a + 30 * (b - 0.95) ** 2 + 2 * (c - 21) + 0.3 * (d - 15), 0.2 * (21.5 - c), -0.3


def test_the_published_preset_ends_near_the_optimum_on_its_grid():
    """With slack constraints, as in the publication. It nears an active one from the infeasible side."""
    problem = Problem(
        list(PUBLISHED_BOX.values()), lambda *x: (bill_and_comfort(*x)[0], -0.2), (0.8, 0.95, 21, 15)
    )
    tuner = problem.run(Published, seed=0)
    assert problem.regrets(tuner)[-1] < 0.05
    steps = 49 * np.array([tuner.to_unit(trial.parameters) for trial in tuner.trials[1:]])
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)


def test_the_published_preset_follows_the_published_rule():
    """By an independent model, its choice is optimistically feasible and beats 20,000 other grid points."""
    tuner = Problem(list(PUBLISHED_BOX.values()), bill_and_comfort, (0, 1, 22, 16)).run(
        Published, 0, budget=30
    )
    points = [list(trial.parameters.values()) for trial in tuner.trials]
    low, high = np.transpose(list(PUBLISHED_BOX.values()))
    others = low + (high - low) * np.random.default_rng(0).integers(50, size=(20_000, 4)) / 49
    queries = np.vstack([list(tuner.ask().values()), others])

    def lower_bound(values, variance):
        kernel = variance * RBF([0.4, 0.1, 1.5, 1.5])
        model = GaussianProcessRegressor(kernel, optimizer=None).fit(points, values - np.mean(values))
        mean, deviation = model.predict(queries, return_std=True)
        return np.mean(values) + mean - 5 * deviation

    bill = lower_bound([trial.objective for trial in tuner.trials], 4.0)
    comfort = lower_bound([trial.constraints[0] for trial in tuner.trials], 0.04)
    assert comfort[0] <= 0
    assert bill[0] <= bill[comfort <= 0].min()


def test_the_published_preset_declares_infeasibility():
    tuner = constrained_by(lambda squared: 0.5 + 0.1 * squared, 4).run(Published, seed=0, budget=120)
    with pytest.raises(Infeasible, match="constraint 2 of 2"):
        tuner.ask()
