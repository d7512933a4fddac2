import numpy as np
from heatpump_tariff.tuners import tuner_class
from heatpump_tariff.tuners.models.gaussian_process import fit
from heatpump_tariff.tuners.models.history import History
from heatpump_tariff.tuners.models.refitting import Refitter

POINTS = np.random.default_rng(0).random((70, 2))
VALUES = np.sin(5 * POINTS).sum(axis=1)


def test_kernels_are_fresh_up_to_50_trials_and_then_follow_in_steps():
    running = Refitter()
    for count, fitted_on in (49, 49), (50, 50), (57, 50), (58, 58), (70, 67):
        history = History(POINTS[:count], VALUES[:count], np.empty((0, count)), POINTS[:0])
        expected = fit(POINTS[:fitted_on], VALUES[:fitted_on]).kernel.length_scales
        for refitter in running, Refitter():
            (model,) = refitter.models(history)
            np.testing.assert_array_equal(model.kernel.length_scales, expected)
            np.testing.assert_allclose(model.predict(history.points)[0], history.objective, atol=0.01)


def test_trust_region_tries_the_middle_only_when_asked():
    for middle in False, True:
        tuner = tuner_class("trust-region")({"x": (0, 4)}, middle=middle)
        tuner.tell({"x": 1}, 1.0)
        assert (tuner.ask() == {"x": 2}) == middle
