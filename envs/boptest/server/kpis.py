"""BOPTEST's key performance indicators, at a cost that does not grow with the run."""

import time

import numpy as np

from ...buildings.boptest_house import FLOOR_AREA_M2
from ...core.arrays import Floats
from ...core.calendar import DAY_S, HOUR_S
from .co2 import LIMIT_PPM
from .points import POWER_POINTS, PRICES
from .run import SAMPLE_S, TIME_SLACK_S, Run

KWH_PER_J = 2.77778e-7  # rounded as BOPTEST rounds it
BIN_S = 15 * 60  # the peak is the highest mean of such a bin, counted from the test's start
_BATCH_SAMPLES = 7 * DAY_S // SAMPLE_S


class Kpis:
    """Trapezoid integrals over the samples since the test's start. Whole 15-minute bins are summed once."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._summed_to = run.start_sample
        # Every price is summed, because a change of scenario prices the past anew.
        self._rates = ["EmissionsElectricPower", *(PRICES[price] for price in run.tables.prices)]
        self._integrals = np.zeros(3 + len(self._rates))
        self._peak_w = 0.0
        self._asked_at_s: float | None = None
        self._time_ratio_sum, self._answers = 0.0, 0

    def controller_asked(self) -> None:
        """An advance has ended. The wall time until the next one is the controller's."""
        self._asked_at_s = time.perf_counter()

    def controller_answered(self, step_s: float) -> None:
        """An advance of `step_s` begins."""
        if self._asked_at_s is not None:
            self._time_ratio_sum += (time.perf_counter() - self._asked_at_s) / step_s
            self._answers += 1

    def report(self, price: str) -> dict[str, float | None]:
        """The nine KPIs in BOPTEST's units, at this price. The house uses no gas or district heat."""
        while self._summed_to + _BATCH_SAMPLES < self._run.last_sample:
            self._sum_whole_bins(self._summed_to + _BATCH_SAMPLES)
        open_integrals, open_mean_w = self._sum_whole_bins(self._run.last_sample)
        energy_j, discomfort_k_s, excess_ppm_s, *rated = (self._integrals + open_integrals).tolist()
        per_m2 = {
            name: KWH_PER_J * value / FLOOR_AREA_M2 for name, value in zip(self._rates, rated, strict=True)
        }
        return {
            "tdis_tot": discomfort_k_s / HOUR_S,
            "idis_tot": excess_ppm_s / HOUR_S,
            "ener_tot": KWH_PER_J * energy_j / FLOOR_AREA_M2,
            "cost_tot": per_m2[PRICES[price]],
            "emis_tot": per_m2["EmissionsElectricPower"],
            # As in BOPTEST the open bin counts, even when it holds one sample.
            "pele_tot": max(self._peak_w, open_mean_w) / 1000 / FLOOR_AREA_M2,
            "pgas_tot": None,
            "pdih_tot": None,
            "time_rat": self._time_ratio_sum / self._answers if self._answers else None,
        }

    def _sum_whole_bins(self, last: int) -> tuple[Floats, float]:
        """Add the bins that end by sample `last`. Returns the integrals and the mean W of the open bin."""
        time_s, integrands = self._integrands(range(self._summed_to, last + 1))
        bins = ((time_s - self._run.start_s + TIME_SLACK_S) // BIN_S).astype(np.int64)
        bins -= bins[0]
        means_w = np.bincount(bins, weights=integrands[0]) / np.bincount(bins)
        opens_at = int(np.searchsorted(bins, bins[-1]))
        areas = (integrands[:, 1:] + integrands[:, :-1]) / 2 * np.diff(time_s)
        self._integrals += areas[:, :opens_at].sum(axis=1)
        self._peak_w = float(means_w[:-1].max(initial=self._peak_w))
        self._summed_to += opens_at
        return areas[:, opens_at:].sum(axis=1), float(means_w[-1])

    def _integrands(self, window: range) -> tuple[Floats, Floats]:
        """The samples' times, and a row each for power, discomfort, excess CO2 and power times each rate."""
        samples = self._run.read(["reaTZon_y", "reaCO2RooAir_y", *POWER_POINTS], window)
        table = self._run.tables.at(["LowerSetp[1]", "UpperSetp[1]", *self._rates], samples["time"])
        zone_k = samples["reaTZon_y"]
        outside_k = np.abs(zone_k - np.clip(zone_k, table["LowerSetp[1]"], table["UpperSetp[1]"]))
        excess_ppm = np.maximum(samples["reaCO2RooAir_y"] - LIMIT_PPM, 0.0)
        power_w = np.sum([samples[name] for name in POWER_POINTS], axis=0)
        rated = (power_w * table[name] for name in self._rates)
        return samples["time"], np.array([power_w, outside_k, excess_ppm, *rated])
