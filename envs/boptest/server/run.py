"""One run of the house, from an initialize on, and its history as BOPTEST's samples."""

import math
from collections.abc import Sequence

import numpy as np

from ...buildings.boptest_house import BOPTEST_HOUSE, FLOOR_LOOP, HEAT_PUMP
from ...buildings.twin.network import FLOOR_HEATING_NODE
from ...buildings.twin.physics import COLD_START_C, EMITTER, OPERATIVE, SUBSTEP_S, SUPPLY, temperature_names
from ...buildings.twin.thermostat import OCCUPIED_SET_POINT_C, UNOCCUPIED_SET_POINT_C
from ...core.arrays import Floats, Records
from ...household.occupancy import is_occupied
from ...weather.sun import ZERO_C_IN_K
from .plant import ON_FROM, Overrides, Plant
from .points import FAN, OVERRIDES, PUMP, STATION
from .tables import LOWER_EMPTY_K, LOWER_OCCUPIED_K, UPPER_EMPTY_K, UPPER_OCCUPIED_K, Tables

# BOPTEST cuts a step into as many equal parts as this fits into it, and keeps a sample of each.
SAMPLE_S = 30
TIME_SLACK_S = 1e-4  # a time that went through floating-point arithmetic still names its instant
INSTANT_S = 1e-6
VESSEL_K = 293.15  # the water in BOPTEST's expansion vessel
_BATCH_SUBSTEPS = 2000  # bounds the working memory of a long step

# The history has one row for the first instant and one for each sub-step after it.
_TEMPERATURES = {"reaTZon_y": OPERATIVE, "condenser": SUPPLY, "pipe": EMITTER}
_HELD = ("reaPHeaPum_y", "reaQHeaPumCon_y", "reaQFloHea_y", *(signal.value for signal in OVERRIDES))
_ROW = np.dtype(
    [(name, float) for name in (*_TEMPERATURES, *_HELD)] + [(signal.switch, bool) for signal in OVERRIDES],
    align=True,
)


class Run:
    """The house from `origin_s`, warmed up until `start_s`. Samples are numbered from the origin.

    The history has room for `max_s` seconds, and takes memory only as it is filled.
    """

    def __init__(self, tables: Tables, origin_s: float, start_s: float, max_s: int) -> None:
        self.tables, self.start_s = tables, start_s
        self.origin_s = origin_s if start_s - origin_s > TIME_SLACK_S else start_s
        max_rows = max_s // SAMPLE_S + 3  # the first instant, a short warm-up and a short last step
        self._history = np.empty(max_rows, _ROW)
        self._row_times_s, self._row_samples = np.empty(max_rows), np.empty(max_rows)
        self._row_times_s[0], self._row_samples[0], self._rows = self.origin_s, 0, 1
        self._plant = Plant()
        # The first instant shows the baseline controller already at work, as after a vanishing sub-step.
        self._simulate(Plant(), self._row_times_s[:1] + INSTANT_S, INSTANT_S, Overrides(), self._history[:1])
        for name in _TEMPERATURES:
            self._history[name][0] = COLD_START_C + ZERO_C_IN_K
        if self.origin_s < start_s:
            self.advance_to(start_s, Overrides())
        self.start_sample = self.last_sample

    @property
    def last_sample(self) -> int:
        return int(self._row_samples[self._rows - 1])

    @property
    def time_s(self) -> float:
        return float(self._row_times_s[self._rows - 1])

    @property
    def tripped(self) -> bool:
        """Whether the protection holds the compressor off."""
        return self._plant.tripped

    def advance_to(self, until_s: float, overrides: Overrides) -> None:
        """Run in the twin's own sub-steps where they fit, and else in one sub-step for each sample."""
        from_s, from_sample = self.time_s, self.last_sample
        duration_s = round(until_s - from_s, 5)
        samples = max(int(duration_s // SAMPLE_S), 1)
        is_short = duration_s % SUBSTEP_S or self._plant.needs_short_substeps(overrides)
        substeps = samples if is_short else int(duration_s // SUBSTEP_S)
        substep_s = duration_s / substeps
        for done in range(0, substeps, _BATCH_SUBSTEPS):
            count = np.arange(done, min(done + _BATCH_SUBSTEPS, substeps)) + 1
            rows = slice(self._rows, self._rows + len(count))
            self._row_times_s[rows] = from_s + count * substep_s
            self._row_samples[rows] = from_sample + count * (samples // substeps)
            self._simulate(self._plant, self._row_times_s[rows], substep_s, overrides, self._history[rows])
            self._rows = rows.stop
        self._row_times_s[self._rows - 1] = until_s

    def samples_between(self, from_s: float, until_s: float) -> range:
        """The samples that exist in this window, both ends included."""
        window_s = from_s - TIME_SLACK_S, until_s + TIME_SLACK_S
        times_s, samples = self._row_times_s[: self._rows], self._row_samples[: self._rows]
        first, last = np.interp(window_s, times_s, samples, left=-0.5, right=self.last_sample + 0.5)
        return range(math.ceil(first), math.floor(last) + 1)

    def read(self, names: Sequence[str], samples: range) -> dict[str, Floats]:
        """The time and these points. Temperatures are interpolated; flows hold over their sub-step."""
        sample = np.arange(samples.start, samples.stop, dtype=np.float64)
        row_samples = self._row_samples[: self._rows]
        time_s = np.interp(sample, row_samples, self._row_times_s[: self._rows])
        row = np.searchsorted(row_samples, sample)
        row_before = np.maximum(row - 1, 0)
        share_to_come = (row_samples[row] - sample) / np.maximum(
            row_samples[row] - row_samples[row_before], 1
        )
        weather = self.tables.at([STATION[name] for name in names if name in STATION], time_s)

        def stored(name: str) -> Floats:
            values: Floats = self._history[name][row].astype(np.float64, copy=False)
            if name in _TEMPERATURES:
                values += share_to_come * (self._history[name][row_before] - values)
            return values

        def water_sensor_k(flowing: str, other_side_k: Floats | float) -> Floats:
            """In standing water, BOPTEST's sensors read the mean of the condenser and their other side."""
            return np.where(
                stored(PUMP.value) >= ON_FROM, stored(flowing), (stored("condenser") + other_side_k) / 2
            )

        def point(name: str) -> Floats:
            match name:
                case "reaTSup_y":
                    return water_sensor_k("condenser", VESSEL_K)
                case "reaTRet_y":
                    return water_sensor_k("pipe", stored("pipe"))
                case "reaPFan_y":
                    return np.where(stored(FAN.value) >= ON_FROM, HEAT_PUMP.fan_w, 0.0)
                case "reaPPumEmi_y":
                    return np.where(stored(PUMP.value) >= ON_FROM, HEAT_PUMP.pump_w, 0.0)
                case "reaQHeaPumEva_y":
                    return stored("reaPHeaPum_y") - stored("reaQHeaPumCon_y")
                case "reaCOP_y":
                    power_w = stored("reaPHeaPum_y")
                    at_rest = np.ones_like(power_w)  # what BOPTEST reads then
                    return np.divide(stored("reaQHeaPumCon_y"), power_w, out=at_rest, where=power_w > 0)
                case "reaCO2RooAir_y":
                    return self.tables.co2.ppm(time_s, self.origin_s)
                case "reaTSetHea_y":
                    return np.where(is_occupied(time_s), LOWER_OCCUPIED_K, LOWER_EMPTY_K)
                case "reaTSetCoo_y":
                    return np.where(is_occupied(time_s), UPPER_OCCUPIED_K, UPPER_EMPTY_K)
            return weather[STATION[name]] if name in STATION else stored(name)

        return {"time": time_s} | {name: point(name) for name in names}

    def _simulate(
        self, plant: Plant, ends_s: Floats, substep_s: float, overrides: Overrides, rows: Records
    ) -> None:
        """Take `plant` through the sub-steps that end at `ends_s`, and fill a row for each."""
        boundary, occupied = self.tables.surroundings(ends_s, substep_s)
        states = plant.run(substep_s, boundary, occupied, overrides)
        temperatures_c = states["temperatures_c"]
        scheduled_c = np.where(occupied > 0.5, OCCUPIED_SET_POINT_C, UNOCCUPIED_SET_POINT_C)
        columns: dict[str, Floats | float] = {
            name: temperatures_c[:, index] + ZERO_C_IN_K for name, index in _TEMPERATURES.items()
        }
        baseline = states["modulation"], scheduled_c + ZERO_C_IN_K, states["running"], states["running"]
        for signal, override, own in zip(OVERRIDES, overrides, baseline, strict=True):
            columns[signal.value] = own if override is None else override
            columns[signal.switch] = override is not None
        screed_c = temperatures_c[:, temperature_names(BOPTEST_HOUSE).index(FLOOR_HEATING_NODE)]
        to_floor_w = FLOOR_LOOP.pipe_to_screed_w_k * (temperatures_c[:, SUPPLY] - screed_c)
        columns["reaQFloHea_y"] = np.where(columns[PUMP.value] >= ON_FROM, to_floor_w, 0.0)
        columns["reaPHeaPum_y"], columns["reaQHeaPumCon_y"] = states["compressor_w"], states["condenser_w"]
        for name, values in columns.items():
            rows[name] = values
