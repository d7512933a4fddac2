"""BOPTEST's key performance indicators, at a cost that does not grow with the run."""

import time

import numpy as np

from ...buildings.boptest_house import FLOOR_AREA_M2
from ...core.arrays import Floats
from ...core.calendar import DAY_S, HOUR_S
from .points import POWER_POINTS, PRICES
from .run import SAMPLE_S, Run

KWH_PER_J = 2.77778e-7  # rounded as BOPTEST rounds it
BIN_SAMPLES = 15 * 60 // SAMPLE_S
_BATCH_SAMPLES = 7 * DAY_S // SAMPLE_S


class Kpis:
    """Trapezoid integrals over the samples since the test's start. Whole 15-minute bins are summed once."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._summed_to = run.start_sample
        # Every price is summed, because a change of scenario prices the past anew.
        self._rates = ["EmissionsElectricPower", *(PRICES[price] for price in run.tables.prices)]
        self._integrals = np.zeros(2 + len(self._rates))
        self._peak_w = 0.0
        self._asked_at_s: float | None = None
        self._time_ratio_sum, self._answers = 0.0, 0

    def controller_asked(self) -> None:
        """An advance has ended. The wall time until the next one is the controller's."""
        self._asked_at_s = time.perf_counter()

    def controller_answered(self, step_s: float) -> None:
        if self._asked_at_s is not None:
            self._time_ratio_sum += (time.perf_counter() - self._asked_at_s) / step_s
            self._answers += 1

    def report(self, price: str) -> dict[str, float | None]:
        """The twin has no CO2 balance, gas or district heat, so theirs are None."""
        last = self._run.last_sample
        open_bin = last - (last - self._summed_to) % BIN_SAMPLES
        while self._summed_to < open_bin:
            until = min(self._summed_to + _BATCH_SAMPLES, open_bin)
            integrals, power_w = self._integrate(self._summed_to, until)
            self._integrals += integrals
            self._peak_w = max(self._peak_w, float(power_w[:-1].reshape(-1, BIN_SAMPLES).mean(axis=1).max()))
            self._summed_to = until
        integrals, power_w = self._integrate(open_bin, last)
        discomfort_k_s, energy_j, *rated = (self._integrals + integrals).tolist()
        per_m2 = {
            name: KWH_PER_J * value / FLOOR_AREA_M2 for name, value in zip(self._rates, rated, strict=True)
        }
        return {
            "tdis_tot": discomfort_k_s / HOUR_S,
            "idis_tot": None,
            "ener_tot": KWH_PER_J * energy_j / FLOOR_AREA_M2,
            "cost_tot": per_m2[PRICES[price]],
            "emis_tot": per_m2["EmissionsElectricPower"],
            # As in BOPTEST the open bin counts, even when it holds one sample.
            "pele_tot": max(self._peak_w, float(power_w.mean())) / 1000 / FLOOR_AREA_M2,
            "pgas_tot": None,
            "pdih_tot": None,
            "time_rat": self._time_ratio_sum / self._answers if self._answers else None,
        }

    def _integrate(self, first: int, last: int) -> tuple[Floats, Floats]:
        """The integrals of discomfort, power and power times each rate, and the power samples."""
        samples = self._run.read(["reaTZon_y", *POWER_POINTS], range(first, last + 1))
        table = self._run.tables.at(["LowerSetp[1]", "UpperSetp[1]", *self._rates], samples["time"])
        zone_k = samples["reaTZon_y"]
        outside_k = np.abs(zone_k - np.clip(zone_k, table["LowerSetp[1]"], table["UpperSetp[1]"]))
        power_w = np.sum([samples[name] for name in POWER_POINTS], axis=0)
        integrands = np.array([outside_k, power_w, *(power_w * table[name] for name in self._rates)])
        return np.asarray(np.trapezoid(integrands, dx=SAMPLE_S)), power_w
