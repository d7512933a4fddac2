"""One run of the house, from an initialize on, and its history as BOPTEST's 30 s samples."""

import math
from collections.abc import Sequence

import numpy as np

from ...buildings.boptest_house import BOPTEST_HOUSE, FLOOR_LOOP, HEAT_PUMP
from ...buildings.twin import network, physics, stepping
from ...buildings.twin.physics import SUBSTEP_S
from ...buildings.twin.stepping import NOT_SET
from ...buildings.twin.thermostat import GAIN_PER_K, OCCUPIED_SET_POINT_C, UNOCCUPIED_SET_POINT_C
from ...core.arrays import Floats, Floats32, Integers, Records
from ...core.calendar import DAY_S
from ...household.occupancy import is_occupied
from ...weather.sun import ZERO_C_IN_K
from .points import MODULATION, SET_POINT, STATION
from .tables import LOWER_EMPTY_K, LOWER_OCCUPIED_K, UPPER_EMPTY_K, UPPER_OCCUPIED_K, Tables

# A sample on the edge of two steps shows the earlier one, so a client's trapezoid moves half a sample's
# worth of power into the next step. At 30 s that is a sixtieth of a 900 s step; at 300 s it would be a sixth.
SAMPLE_S = 30
SAMPLES_PER_SUBSTEP = SUBSTEP_S // SAMPLE_S
_BATCH_SUBSTEPS = 7 * DAY_S // SUBSTEP_S  # bounds the working memory of a long step
_SCREED = physics.temperature_names(BOPTEST_HOUSE).index(network.FLOOR_HEATING_NODE)

# The history has one row for the first instant and one for each sub-step after it.
_TEMPERATURES = {"reaTZon_y": physics.OPERATIVE, "reaTSup_y": physics.SUPPLY, "reaTRet_y": physics.EMITTER}
_HELD = (
    "reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y", "reaQHeaPumCon_y", "reaQFloHea_y", *MODULATION, *SET_POINT,
)  # fmt: skip
_COLUMN = {name: column for column, name in enumerate((*_TEMPERATURES, *_HELD))}


class Run:
    """The house from the start of its warm-up. Samples are numbered from there too."""

    def __init__(self, tables: Tables, start_s: float, warmup_substeps: int, max_substeps: int) -> None:
        self.tables = tables
        self.origin_s = start_s - warmup_substeps * SUBSTEP_S
        self.start_sample = warmup_substeps * SAMPLES_PER_SUBSTEP
        self.substeps = 0
        self._start_s = start_s
        self._house = physics.cold_state(BOPTEST_HOUSE)
        self._history = np.empty((max_substeps + 1, len(_COLUMN)))  # takes memory only as it is filled
        # At the first instant BOPTEST shows the baseline controller already at work, with no integral yet.
        is_home = self._next(self.tables.occupied, 1)[0] > 0.5
        wanted_c = OCCUPIED_SET_POINT_C if is_home else UNOCCUPIED_SET_POINT_C
        first_modulation = GAIN_PER_K * (wanted_c - self._house["temperatures_c"][0, physics.OPERATIVE])
        self._simulate(self._house.copy(), self._history[:1], first_modulation, None)
        self._history[0, _COLUMN[MODULATION.switch]] = 0
        self._history[0, : len(_TEMPERATURES)] = (
            self._house["temperatures_c"][0, list(_TEMPERATURES.values())] + ZERO_C_IN_K
        )
        self.advance(warmup_substeps)

    @property
    def last_sample(self) -> int:
        return self.substeps * SAMPLES_PER_SUBSTEP

    @property
    def time_s(self) -> float:
        return self._start_s + (self.last_sample - self.start_sample) * SAMPLE_S

    def advance(
        self, substeps: int, modulation: float | None = None, set_point_k: float | None = None
    ) -> None:
        """None leaves a signal to the baseline controller."""
        end = self.substeps + substeps
        while self.substeps < end:
            stop = min(self.substeps + _BATCH_SUBSTEPS, end)
            self._simulate(self._house, self._history[self.substeps + 1 : stop + 1], modulation, set_point_k)
            self.substeps = stop

    def samples_between(self, from_s: float, until_s: float) -> range:
        """The samples that exist in this window, both ends included."""
        slack = 1e-6  # a time that went through a client's arithmetic still names its sample
        first = max((from_s - self.origin_s) / SAMPLE_S - slack, 0)
        last = min((until_s - self.origin_s) / SAMPLE_S + slack, self.last_sample)
        return range(math.ceil(first), math.floor(last) + 1) if first <= last else range(0)

    def read(self, names: Sequence[str], samples: range) -> dict[str, Floats]:
        """The time and these points. Temperatures are interpolated; flows hold over their sub-step."""
        sample = np.arange(samples.start, samples.stop, dtype=np.int64)
        time_s = self._start_s + (sample - self.start_sample) * float(SAMPLE_S)
        row: Integers = -(-sample // SAMPLES_PER_SUBSTEP)
        share_to_come: Floats = row - sample / SAMPLES_PER_SUBSTEP
        weather = self.tables.at([STATION[name] for name in names if name in STATION], time_s)

        def stored(name: str, rows: Integers = row) -> Floats:
            values: Floats = self._history[rows, _COLUMN[name]]
            return values

        def point(name: str) -> Floats:
            if name in STATION:
                return weather[STATION[name]]
            if name in _TEMPERATURES:
                at_end, at_start = stored(name), stored(name, np.maximum(row - 1, 0))
                return at_end + share_to_come * (at_start - at_end)
            match name:
                case "reaQHeaPumEva_y":
                    return stored("reaPHeaPum_y") - stored("reaQHeaPumCon_y")
                case "reaCOP_y":
                    power_w = stored("reaPHeaPum_y")
                    at_rest = np.ones_like(power_w)  # what BOPTEST reads then
                    return np.divide(stored("reaQHeaPumCon_y"), power_w, out=at_rest, where=power_w > 0)
                case "reaTSetHea_y":
                    return np.where(is_occupied(time_s), LOWER_OCCUPIED_K, LOWER_EMPTY_K)
                case "reaTSetCoo_y":
                    return np.where(is_occupied(time_s), UPPER_OCCUPIED_K, UPPER_EMPTY_K)
            return stored(name)

        return {"time": time_s} | {name: point(name) for name in names}

    def _simulate(
        self, house: Records, rows: Floats, modulation: float | None, set_point_k: float | None
    ) -> None:
        """Take `house` through the sub-steps that come next, one for each of `rows`, and fill those."""
        boundary, at_home = (
            self._next(table, len(rows)) for table in (self.tables.boundary, self.tables.occupied)
        )
        states = np.empty(len(rows), physics.STATE)
        wanted_c = NOT_SET if set_point_k is None else set_point_k - ZERO_C_IN_K
        stepping.record(
            house,
            physics.discretise(BOPTEST_HOUSE),
            boundary,
            at_home.astype(np.float64),
            NOT_SET if modulation is None else modulation,
            wanted_c,
            states,
        )

        running = states["running"]
        water_over_screed_k = (
            states["temperatures_c"][:, physics.SUPPLY] - states["temperatures_c"][:, _SCREED]
        )
        occupied = at_home > 0.5
        scheduled_k = np.where(occupied, OCCUPIED_SET_POINT_C, UNOCCUPIED_SET_POINT_C) + ZERO_C_IN_K
        columns: dict[str, Floats | float] = {
            **{
                name: states["temperatures_c"][:, index] + ZERO_C_IN_K
                for name, index in _TEMPERATURES.items()
            },
            "reaPHeaPum_y": states["compressor_w"],
            "reaPFan_y": running * HEAT_PUMP.fan_w,
            "reaPPumEmi_y": running * HEAT_PUMP.pump_w,
            "reaQHeaPumCon_y": states["condenser_w"],
            "reaQFloHea_y": np.where(running, FLOOR_LOOP.pipe_to_screed_w_k * water_over_screed_k, 0.0),
            MODULATION.value: states["modulation"],
            MODULATION.switch: modulation is not None,
            SET_POINT.value: scheduled_k if set_point_k is None else set_point_k,
            SET_POINT.switch: set_point_k is not None,
        }
        for name, values in columns.items():
            rows[:, _COLUMN[name]] = values

    def _next(self, table: Floats32, substeps: int) -> Floats32:
        """A run may start at any second, and then each of its sub-steps straddles two of the year's."""
        first, share = divmod(self.origin_s / SUBSTEP_S, 1)
        indices = int(first) + self.substeps + np.arange(substeps + 1)
        rows = table[indices % len(table)]
        return rows[:-1] + np.float32(share) * (rows[1:] - rows[:-1])
