"""The CO2 in the zone. Air leaks in at a fixed rate, so it follows from the occupancy alone."""

import numpy as np

from ...buildings.boptest_house import OCCUPANTS
from ...core.arrays import Flags, Floats
from ...core.calendar import HOUR_S, STEP_S, STEPS_PER_DAY, YEAR_S

OUTDOOR_PPM = 400.0
LIMIT_PPM = 894.0  # `idis_tot` counts what lies above this
AIR_CHANGE_S = 2 * HOUR_S
ZONE_M3 = 518.4
BREATHED_M3_S = OCCUPANTS * 5.9e-6  # the rate of one person is read from BOPTEST's recorded results
OCCUPIED_EXCESS_PPM = 1e6 * BREATHED_M3_S * AIR_CHANGE_S / ZONE_M3


class Co2:
    """The exact solution for well-mixed air, given in which quarter-hours of the year people are home."""

    def __init__(self, occupied: Flags) -> None:
        self._target_ppm = OUTDOOR_PPM + OCCUPIED_EXCESS_PPM * occupied
        # What a year that repeats for ever holds at each quarter-hour. Three days back, no trace is left.
        kept = np.exp(-STEP_S / AIR_CHANGE_S)
        weights = (1 - kept) * kept ** np.arange(3 * STEPS_PER_DAY)
        before = np.concatenate([self._target_ppm[-len(weights) :], self._target_ppm[:-1]])
        self._settled_ppm = np.convolve(before, weights, mode="valid")

    def ppm(self, time_s: Floats, origin_s: float) -> Floats:
        """The concentration in a house that was filled with outdoor air at `origin_s`."""
        missing_ppm = self._settled(np.array([origin_s])) - OUTDOOR_PPM
        ppm: Floats = self._settled(time_s) - missing_ppm * np.exp((origin_s - time_s) / AIR_CHANGE_S)
        return ppm

    def _settled(self, time_s: Floats) -> Floats:
        quarters, since_s = np.divmod(time_s % YEAR_S, STEP_S)
        row = quarters.astype(np.int64)
        target_ppm = self._target_ppm[row]
        ppm: Floats = target_ppm + (self._settled_ppm[row] - target_ppm) * np.exp(-since_s / AIR_CHANGE_S)
        return ppm
