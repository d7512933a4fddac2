"""The routes of one BOPTEST simulation, with every reply checked against the clock that we expect."""

import logging
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.calendar import STEP_S
from .errors import (
    BadReplyError,
    BoptestError,
    ConnectionLostError,
    RefusedError,
    TimedOutError,
    WrongServerError,
)
from .identity import warn_of_other_inputs
from .lease import Lease

TEMPERATURE = "reaTZon_y"
MODULATION, MODULATION_SWITCH = "oveHeaPumY_u", "oveHeaPumY_activate"
COMPRESSOR, FAN, PUMP = POWERS = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")
OUTDOOR, SUN = "TDryBul", "HGloHor"
# By the route that lists them, the points that we need and their units.
NEEDED_POINTS: dict[str, dict[str, str | None]] = {
    "inputs": {MODULATION: "1", MODULATION_SWITCH: None},
    "measurements": {TEMPERATURE: "K", **dict.fromkeys(POWERS, "W")},
    "forecast_points": {OUTDOOR: "K", SUN: "W/m2"},
}

CLOCK_TOLERANCE_S = 1e-3
SETTLE_S = 2.0  # how long an advance whose connection broke may take to show on the clock
SENDS_PER_ADVANCE = 3
SAMPLE_S = 30
VALUES_PER_REPLY = 30_000  # about 0.6 MB: before v0.9.0, a very large reply hangs the call

Columns = dict[str, Floats]

_log = logging.getLogger(__name__)


class Simulation:
    """The requests of one test. `time_s` is the time, in seconds of the year, that its clock should show."""

    def __init__(self, lease: Lease, long_timeout_s: float) -> None:
        self._lease = lease
        self._long_timeout_s = long_timeout_s
        self.time_s = 0.0
        self.initial_state: dict[str, Any] = {}

    def check_points(self) -> None:
        """Refuse a test case that lacks a point which we need, and warn of one that is not the twin's."""
        for route, needed in NEEDED_POINTS.items():
            try:
                points = self._payload("GET", route)
            except RefusedError as error:
                if error.status != 404:
                    raise
                raise WrongServerError(f"BOPTEST v0.4.0 or later is needed. {error}") from None
            for point, unit in needed.items():
                if not isinstance(points.get(point), dict):
                    raise WrongServerError(
                        f"{self._name('GET', route)} lacks the point {point}, which we need."
                    )
                if unit is not None and points[point].get("Unit") != unit:
                    found = self._lease.connection.quote(points[point].get("Unit"))
                    raise WrongServerError(
                        f"{self._name('GET', route)} gives {point} in {found}, not in {unit}."
                    )
            if route == "inputs":
                warn_of_other_inputs(self._lease.connection, points)

    def initialize(self, start_s: int, warmup_s: int) -> tuple[float, float]:
        """The zone temperature in K and the modulation, at the end of the warm-up."""
        self._payload("PUT", "step", {"step": STEP_S})
        body = {"start_time": start_s, "warmup_period": warmup_s}
        state = self._payload("PUT", "initialize", body, self._long_timeout_s)
        now_s, temperature_k, modulation = self._numbers("PUT", "initialize", state)
        self._expect_time("PUT", "initialize", now_s, start_s)
        self.time_s, self.initial_state = start_s, state
        return temperature_k, modulation

    def advance(self, modulation: float | None) -> float:
        """Move on by exactly one step, and return the zone temperature in K. None ends the override."""
        # Up to v0.6.0 a body of zeros is discarded, so the release carries an unused 1.
        body = {
            MODULATION_SWITCH: int(modulation is not None),
            MODULATION: 1 if modulation is None else modulation,
        }
        now_s, temperature_k, applied = self._numbers("POST", "advance", self._advance_once(body))
        self._expect_time("POST", "advance", now_s, self.time_s + STEP_S)
        if modulation is not None and abs(applied - modulation) > 1e-6:
            raise BadReplyError(
                f"{self._name('POST', 'advance')} applied {applied:g}, not our {modulation:g}."
            )
        self.time_s += STEP_S
        return temperature_k

    def forecast(self, points: Sequence[str], steps: int) -> Columns:
        """Now and at each of the next `steps` steps."""
        body = {"point_names": list(points), "horizon": steps * STEP_S, "interval": STEP_S}
        columns = self._columns(
            "forecast", self._payload("PUT", "forecast", body, self._long_timeout_s), points
        )
        expected_s = self.time_s + STEP_S * np.arange(steps + 1)
        times_s = columns["time"]
        if times_s.shape != expected_s.shape or np.abs(times_s - expected_s).max() > CLOCK_TOLERANCE_S:
            raise BadReplyError(
                f"{self._name('PUT', 'forecast')} gave {times_s.size} times from {times_s[0]:.0f} s, "
                f"not {steps + 1} steps from {self.time_s:.0f} s."
            )
        return columns

    def results(self, points: Sequence[str], start_s: float, end_s: float) -> Columns:
        """Every stored sample between two step boundaries, both included."""
        span_s = max(VALUES_PER_REPLY // (len(points) + 1) * SAMPLE_S // STEP_S, 1) * STEP_S
        parts = [self._results_part(points, start_s, min(start_s + span_s, end_s))]
        while (start_s := start_s + span_s) < end_s:
            part = self._results_part(points, start_s, min(start_s + span_s, end_s))
            parts.append({name: values[1:] for name, values in part.items()})  # the edge came with the last
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def energy_kwh_m2(self) -> float:
        kpis = self._payload("GET", "kpi", timeout_s=self._long_timeout_s)
        return self._numbers("GET", "kpi", kpis, ["ener_tot"])[0]

    def _advance_once(self, body: object) -> dict[str, Any]:
        """Advance has no sequence number, so after a lost reply only the clock tells whether it ran."""
        sends = 0
        while True:
            sends += 1
            try:
                return self._payload("POST", "advance", body)
            except (ConnectionLostError, TimedOutError) as error:
                lost = error.with_traceback(None)
            _log.info("%s Reading the server's clock.", lost)
            broken = isinstance(lost, ConnectionLostError)
            try:
                moved = self._clock_moves(min(SETTLE_S, self._lease.timeout_s) if broken else 0.0)
            except (ConnectionLostError, TimedOutError):
                raise lost from None
            if moved:
                last = self.results([TEMPERATURE, MODULATION], self.time_s, self.time_s + STEP_S)
                return {name: values[-1] for name, values in last.items()}
            if not broken or sends == SENDS_PER_ADVANCE:  # one that timed out may yet run
                raise lost

    def _clock_moves(self, within_s: float) -> bool:
        deadline = time.monotonic() + within_s
        body = {"point_names": [OUTDOOR], "horizon": STEP_S, "interval": STEP_S}  # v0.4.0 refuses horizon 0
        while True:
            overdue = time.monotonic() >= deadline
            now_s = self._columns("forecast", self._payload("PUT", "forecast", body), [])["time"][0]
            if abs(now_s - self.time_s) > CLOCK_TOLERANCE_S:
                self._expect_time("POST", "advance", now_s, self.time_s + STEP_S)
                return True
            if overdue:
                return False
            time.sleep(within_s / 8)

    def _results_part(self, points: Sequence[str], start_s: float, end_s: float) -> Columns:
        body = {"point_names": list(points), "start_time": start_s, "final_time": end_s}
        columns = self._columns("results", self._payload("PUT", "results", body), points)
        times_s = columns["time"]
        if max(abs(times_s[0] - start_s), abs(times_s[-1] - end_s)) > CLOCK_TOLERANCE_S:
            raise self._wrong_results(
                f"{times_s[0]:.0f} to {times_s[-1]:.0f} s, not {start_s:.0f} to {end_s:.0f} s"
            )
        if (times_s[1:] < times_s[:-1]).any():
            raise self._wrong_results("samples that are out of order")
        return columns

    def _wrong_results(self, what: str) -> BoptestError:
        return BadReplyError(f"{self._name('PUT', 'results')} gave {what}.")

    def _columns(self, route: str, payload: dict[str, Any], points: Sequence[str]) -> Columns:
        columns: Columns = {}
        for name in ("time", *points):
            try:
                columns[name] = values = np.array(payload[name], dtype=np.float64)  # null becomes NaN
                sound = (
                    values.ndim == 1 and 0 < values.size == columns["time"].size and np.isfinite(values).all()
                )
            except (KeyError, TypeError, ValueError, OverflowError):
                sound = False
            if not sound:
                raise BadReplyError(
                    f"{self._name('PUT', route)} has missing or non-finite values for {name}."
                )
        return columns

    def _numbers(
        self,
        method: str,
        route: str,
        payload: dict[str, Any],
        names: Sequence[str] = ("time", TEMPERATURE, MODULATION),
    ) -> list[float]:
        for name in names:
            value = payload.get(name)
            if not isinstance(value, int | float) or not math.isfinite(value):
                words = self._lease.connection.quote(value)
                raise BadReplyError(
                    f"{self._name(method, route)} gave {words} for {name}, not a finite number."
                )
        return [float(payload[name]) for name in names]

    def _expect_time(self, method: str, route: str, now_s: float, expected_s: float) -> None:
        if abs(now_s - expected_s) > CLOCK_TOLERANCE_S:
            raise BadReplyError(
                f"After {self._name(method, route)} the server's clock reads {now_s:.0f} s, "
                f"not {expected_s:.0f} s. Something else may be driving it. Stop that, and call reset()."
            )

    def _payload(
        self, method: str, route: str, body: object = None, timeout_s: float | None = None
    ) -> dict[str, Any]:
        lease = self._lease
        return lease.connection.payload(method, route, timeout_s or lease.timeout_s, body, lease.test_id)

    def _name(self, method: str, route: str) -> str:
        return self._lease.connection.name(method, route)
