import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from heatpump_tariff.agents import load_model
from heatpump_tariff.agents.identification.fitting import (
    Operation,
    fit_power,
    fit_predictor,
    prediction_errors_k,
)
from heatpump_tariff.agents.identification.twin_model import identify_twin, prbs
from heatpump_tariff.envs import InputError

VERSION_1 = Path(__file__).parent / "samples" / "model_v1.json"


def known_system(pole=0.9, delay_steps=0, rows=400):
    rng = np.random.default_rng(0)
    log = Operation(np.full(rows, 20.0), prbs(rows, 3), rng.normal(5, 3, rows), rng.uniform(0, 300, rows))
    for row in range(delay_steps, rows - 1):
        heating = np.dot([0.4, 0.02, 0.001], [series[row - delay_steps] for series in log.series()[1:]])
        log.temperature_c[row + 1] = pole * log.temperature_c[row] + heating + 1.5
    return log


@pytest.mark.parametrize("delay_steps", [0, 2])
def test_a_known_system_is_recovered_across_a_gap(delay_steps):
    log = known_system(delay_steps=delay_steps)
    log.temperature_c[100:130] = np.nan
    found = fit_predictor(log, 1, delay_steps)
    assert (*found.temperature, found.constant_c) == pytest.approx((0.9, 1.5))
    assert found.modulation == pytest.approx((0,) * delay_steps + (0.4,))
    errors_k = prediction_errors_k(found, log, 12)
    assert errors_k.shape[0] > 300 and np.abs(errors_k).max() < 1e-8


def test_the_error_is_that_of_free_running_not_of_one_step():
    biased = replace(fit_predictor(known_system(), 1), constant_c=1.6)
    assert prediction_errors_k(biased, known_system(), 3)[0] == pytest.approx([0.1, 0.19, 0.271])


def test_an_unstable_model_is_refused():
    with pytest.raises(InputError, match=r"unstable.*1\.01000"):
        fit_predictor(known_system(pole=1.01), 1)


def test_the_prbs_is_balanced_held_and_seeded():
    bits = prbs(127 * 4, 4).reshape(127, 4)
    assert (bits == bits[:, :1]).all() and bits[:, 0].sum() == 64
    assert (prbs(508, 4) == bits.ravel()).all() and (prbs(508, 4, seed=1) != bits.ravel()).any()


def test_one_speed_cannot_tell_the_fixed_draw():
    log = known_system()
    with pytest.raises(InputError, match="several speeds"):
        fit_power(log.modulation, log.outdoor_c, 3 * log.modulation, 0 * log.modulation)


def test_the_built_in_model_is_what_the_experiment_gives_and_predicts_unseen_days():
    (model, error_k), built_in = identify_twin(), load_model()
    for found, frozen in (
        (model.predictor, built_in.predictor),
        (model.heat.predictor, built_in.heat.predictor),
    ):
        assert np.hstack([*asdict(found).values()]) == pytest.approx(
            np.hstack([*asdict(frozen).values()]), abs=1e-6
        )
    assert asdict(model.power) == pytest.approx(asdict(built_in.power))
    assert error_k[0] < 0.02 and error_k[-1] < 0.5


def test_a_version_1_model_file_opens_whole(tmp_path):
    load_model(VERSION_1).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(VERSION_1.read_text())
