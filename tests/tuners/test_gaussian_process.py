import numpy as np
import pytest
from heatpump_tariff.tuners import gaussian_process as gp
from heatpump_tariff.tuners.search import History
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

POINTS, QUERIES = np.random.default_rng(0).random((2, 40, 3))
VALUES = np.sin(6 * POINTS[:, 0]) + POINTS[:, 1]
CENTRED = VALUES - VALUES.mean()
LENGTHS = np.array([0.3, 0.8, 2.0])


@pytest.mark.parametrize(
    ("ours", "theirs"), [(gp.matern52, Matern(LENGTHS, nu=2.5)), (gp.squared_exponential, RBF(LENGTHS))]
)
def test_predictions_match_scikit_learn(ours, theirs):
    reference = GaussianProcessRegressor(2.0 * theirs, alpha=0.01, optimizer=None).fit(POINTS, CENTRED)
    mean, deviation = gp.GaussianProcess(POINTS, VALUES, gp.Kernel(ours, LENGTHS, 2.0, 0.01)).predict(QUERIES)
    np.testing.assert_allclose(
        [mean - VALUES.mean(), deviation], reference.predict(QUERIES, return_std=True), atol=1e-5
    )


def test_the_likelihood_and_its_gradient_match_scikit_learn():
    kernel = Matern(LENGTHS, nu=2.5) * ConstantKernel(2.0) + WhiteKernel(0.01)
    reference = GaussianProcessRegressor(kernel, optimizer=None).fit(POINTS, CENTRED)
    expected, expected_gradient = reference.log_marginal_likelihood(kernel.theta, eval_gradient=True)
    gaps = (POINTS.T[:, :, None] - POINTS.T[:, None, :]) ** 2
    likelihood, gradient, _ = gp.log_likelihood(kernel.theta, gaps, CENTRED)
    assert likelihood - len(POINTS) / 2 * np.log(2 * np.pi) == pytest.approx(expected, abs=1e-3)
    np.testing.assert_allclose(gradient, expected_gradient, atol=1e-3)


def test_a_fit_learns_which_axes_matter():
    model = gp.fit(POINTS, VALUES)
    fast, slow, idle = model.kernel.length_scales
    assert 3 * fast < slow < idle
    np.testing.assert_allclose(
        model.predict(QUERIES)[0], np.sin(6 * QUERIES[:, 0]) + QUERIES[:, 1], atol=0.05
    )


def test_a_fit_learns_the_noise():
    noisy = VALUES + np.random.default_rng(1).normal(0, 0.1, len(VALUES))
    assert np.sqrt(gp.fit(POINTS, noisy).kernel.noise_variance) == pytest.approx(0.1, rel=0.4)


def test_kernels_are_fresh_up_to_50_trials_and_then_follow_in_steps():
    points = np.random.default_rng(0).random((70, 2))
    values = np.sin(5 * points).sum(axis=1)
    running = gp.Refitter()
    for count, fitted_on in (49, 49), (50, 50), (57, 50), (58, 58), (70, 67):
        history = History(points[:count], values[:count], np.empty((0, count)), points[:0])
        expected = gp.fit(points[:fitted_on], values[:fitted_on]).kernel.length_scales
        for refitter in running, gp.Refitter():
            (model,) = refitter.models(history)
            np.testing.assert_array_equal(model.kernel.length_scales, expected)
            np.testing.assert_allclose(model.predict(history.points)[0], history.objective, atol=0.01)
