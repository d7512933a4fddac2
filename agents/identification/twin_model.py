"""The experiments on the twin behind the built-in model.

`python -m heatpump_tariff.agents.identification.twin_model FILE` runs them, prints the model's error and
writes the model to the file.
"""

import sys

import numpy as np

from ...envs.core.arrays import Floats
from ...envs.core.calendar import STEPS_PER_DAY
from .commissioning import FIT_DAYS, FIT_START_DAY, run_experiment
from .fitting import fit_heat, fit_power, fit_predictor, prediction_errors_k
from .model import Model

WEATHER = "generated:1"  # not the year that scores the controllers
CHECK_START_DAY, CHECK_DAYS = 335, 14
HOLD_STEPS = 16


def prbs(steps: int, hold_steps: int = HOLD_STEPS, seed: int = 0) -> Floats:
    """A pseudo-random binary sequence: a maximum-length one, with each bit held for `hold_steps`."""
    from scipy.signal import max_len_seq

    bit_count = -(-steps // hold_steps)
    register = np.append(np.random.default_rng(seed).integers(2, size=max(bit_count.bit_length(), 2) - 1), 1)
    bits = max_len_seq(len(register), register, bit_count)[0]
    return np.repeat(bits.astype(np.float64), hold_steps)[:steps]


def identify_twin() -> tuple[Model, Floats]:
    """The model, and its RMS error in K at each of 36 leads on days that it has not seen."""
    switching = prbs(FIT_DAYS * STEPS_PER_DAY)
    predictor = fit_predictor(run_experiment(switching, weather=WEATHER, start_day=FIT_START_DAY)[0])
    unseen = run_experiment(
        prbs(CHECK_DAYS * STEPS_PER_DAY, seed=1), weather=WEATHER, start_day=CHECK_START_DAY
    )[0]
    errors_k = prediction_errors_k(predictor, unseen, horizon=36)

    # On and off alone cannot tell the cost of running from the cost of speed.
    speeds = np.repeat(np.random.default_rng(0).uniform(0.2, 1, len(switching) // HOLD_STEPS), HOLD_STEPS)
    (log, all_kw), (_, compressor_kw) = (
        run_experiment(
            np.where(switching > 0, speeds, 0.0), weather=WEATHER, start_day=FIT_START_DAY, meter=meter
        )
        for meter in ("all", "compressor")
    )
    power = fit_power(log.modulation, log.outdoor_c, compressor_kw, all_kw - compressor_kw)
    return Model(predictor, power, fit_heat(log)), np.sqrt(np.mean(errors_k**2, axis=0))


if __name__ == "__main__":
    model, rms_k = identify_twin()
    model.save(sys.argv[1])
    print(f"RMS error on unseen days: {rms_k[0]:.3f} K after 15 minutes, {rms_k[11]:.3f} K after 3 hours, "
          f"{rms_k[35]:.3f} K after 9 hours")  # fmt: skip
