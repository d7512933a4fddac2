"""`cross-year` on a function whose years differ far more than its settings, and whose best point is known."""

import numpy as np
import pytest
from heatpump_tariff.tuners import tuner_class
from heatpump_tariff.tuners.additive import features, fit_additive, remoteness
from heatpump_tariff.tuners.cross_year import _Belief, _Limit
from scipy.integrate import quad
from scipy.optimize import check_grad
from scipy.stats import norm

BOX = {f"x{at}": (0.0, 1.0) for at in range(12)}
YEARS = np.random.default_rng(1).standard_normal((100, 2))
LIMIT_SPREAD = 0.02


def cost(x):
    """x0 is worth lowering as far as the limit lets it, x1 and x2 have a best value, and no other counts."""
    return 20 * x[0] + 40 * (x[1] - 0.75) ** 2 + 40 * (x[2] - 0.3) ** 2


def run(budget, price=2000.0, seed=0):
    tuner = tuner_class("cross-year")(BOX, 1, seed)
    tuner.training_years, tuner.prices = len(YEARS), price and (price,)
    point, year = dict.fromkeys(BOX, 0.5) | {"x0": 0.7}, 0
    for _ in range(budget):
        x, (cost_offset, limit_offset) = list(point.values()), YEARS[year]
        tuner.tell(point, cost(x) + 25 * cost_offset, [0.3 - x[0] + LIMIT_SPREAD * limit_offset], year=year)
        point, year = tuner.ask(), tuner.choose_year()
    return tuner


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_setting_under_the_years_differences(seed):
    tuner = run(80, seed=seed)
    x = list(tuner.recommend().values())
    assert len({trial.year for trial in tuner.trials}) == 1 + 79 // tuner.trials_per_year
    assert x[0] > 0.3 + 1.28 * LIMIT_SPREAD  # holds in nine years of ten
    assert cost(x) < 9  # 18.1 at the start, and 6.9 at best


def test_a_dearer_limit_gets_a_wider_margin():
    cheap, dear = (
        np.mean([run(60, price, seed).recommend()["x0"] for seed in range(2)]) for price in (40, 4e4)
    )
    assert cheap < 0.3 + LIMIT_SPREAD and dear > 0.3 + 2 * LIMIT_SPREAD


def test_recommending_changes_nothing_and_a_run_resumes_from_its_trials():
    tuner = run(22)
    expected = tuner.ask()
    resumed = tuner_class("cross-year")(BOX, 1, 0)
    resumed.training_years, resumed.prices = tuner.training_years, tuner.prices
    for trial in tuner.trials:
        resumed.tell(trial.parameters, trial.objective, trial.constraints, year=trial.year)
        resumed.recommend()
    assert resumed.ask() == expected and resumed.choose_year() == tuner.choose_year()


def test_without_prices_it_recommends_only_what_held():
    tuner = run(40, price=None)
    assert tuner.recommend() in [trial.parameters for trial in tuner.trials if trial.feasible]
    hopeless = tuner_class("cross-year")(BOX, 1)
    for count in range(12):
        hopeless.tell(hopeless.ask(), count, [1.0 + count])
    assert hopeless.recommend() is None


def test_the_model_tells_the_parameters_effects_from_the_years():
    rng = np.random.default_rng(0)
    points, years = rng.uniform(0.2, 0.8, (80, 12)), np.arange(80) % 10
    values = cost(points.T) + 25 * YEARS[years, 0] + 0.1 * rng.standard_normal(80)
    model = fit_additive(points - 0.5, years, remoteness(points, points[0]), values, noise=0.15)
    others = rng.uniform(0.2, 0.8, (50, 12))
    assert (features(others - 0.5) @ model.weights - cost(others.T)).std() < 0.3
    assert (model.adjusted - cost(points.T)).std() < 0.3
    assert model.new_year_variance**0.5 == pytest.approx(25 * YEARS[:10, 0].std(), rel=0.15)


def test_the_expected_penalty_is_its_integral():
    limit, mean, deviation = _Limit(None, bend=0.2, price=450.0), -0.1, 0.15
    exact = quad(lambda z: 450 * 0.2 * np.expm1(z / 0.2) * norm.pdf(z, mean, deviation), 0, 5)[0]
    assert limit.penalty(mean, deviation)[0] == pytest.approx(exact)


def test_the_expected_score_has_the_gradient_that_the_search_follows():
    tuner = run(20)
    points = np.array([tuner.to_unit(trial.parameters) for trial in tuner.trials])
    belief = _Belief(tuner.trials, points, points[0], tuner.prices, caution=1.0)
    point = np.linspace(0.3, 0.6, 12)
    _, gradient, (marginal_price,) = belief._score(point)
    assert marginal_price > 100
    error = check_grad(lambda x: belief._score(x)[0], lambda x: belief._score(x)[1], point)
    assert error < 1e-4 * np.linalg.norm(gradient)
