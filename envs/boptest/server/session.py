"""One test: what it answers on each of BOPTEST's per-test routes.

Every method checks the whole request before it changes anything, and refuses with an `InputError`.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from ...buildings.twin.physics import SUBSTEP_S
from ...core.calendar import DAY_S, YEAR_S
from ...core.errors import InputError
from . import bodies
from .bodies import Body, quoted
from .kpis import Kpis
from .limits import Limits
from .points import INPUTS, MEASUREMENTS, OVERRIDES, PRICES, SPOT_PRICE, TEST_CASE, describe
from .run import Run
from .tables import Tables

DEFAULT_STEP_S = 3600
LATEST_START_S = 2 * YEAR_S
PERIOD_START_DAYS = {"peak_heat_day": 16, "typical_heat_day": 108}
PERIOD_DAYS, PERIOD_WARMUP_DAYS = 14, 7
UNCERTAINTIES = ("temperature_uncertainty", "solar_uncertainty")
STATE_POINTS = (*MEASUREMENTS, *INPUTS)


class Answer(NamedTuple):
    message: str
    payload: object


class Session:
    def __init__(self, tables: Tables, limits: Limits) -> None:
        self._tables, self._limits = tables, limits
        self._max_substeps = limits.max_days * DAY_S // SUBSTEP_S
        self._step_s = DEFAULT_STEP_S
        self._price = "constant"
        self._period: str | None = None
        self._seed: int | None = None
        self._inputs: dict[str, float] = {}
        self._start(0.0, 0.0, None)

    def name(self, _: Body) -> Answer:
        return Answer("The test case that this twin stands for.", {"name": TEST_CASE})

    def inputs(self, _: Body) -> Answer:
        return Answer("The inputs that the twin models.", describe(INPUTS, ranges=True))

    def measurements(self, _: Body) -> Answer:
        return Answer("The measurements that the twin models.", describe(MEASUREMENTS, ranges=True))

    def forecast_points(self, _: Body) -> Answer:
        return Answer("The forecasts on offer.", describe(self._tables.forecast_points, ranges=False))

    def step(self, _: Body) -> Answer:
        return Answer("The step in seconds.", self._step_s)

    def set_step(self, body: Body) -> Answer:
        substeps = _whole_substeps("step", bodies.number(body, "step"))
        self._check_length("This step", substeps)
        self._step_s = substeps * SUBSTEP_S
        return Answer("The step is set.", {"step": self._step_s})

    def initialize(self, body: Body) -> Answer:
        start_s = bodies.number(body, "start_time", 0, LATEST_START_S)
        warmup_s = bodies.number(body, "warmup_period", 0)
        substeps = None
        if body.get("final_time"):
            substeps = _whole_substeps("final_time - start_time", bodies.number(body, "final_time") - start_s)
        self._start(start_s, warmup_s, substeps)
        warmed_s = start_s - self._run.origin_s
        return Answer(
            f"The test stands at {start_s:.10g} s, after a warm-up of {warmed_s:.0f} s.", self._state()
        )

    def scenario(self, _: Body) -> Answer:
        period = {"time_period": self._period} if self._period else {}
        settings = {
            "electricity_price": self._price,
            **period,
            **dict.fromkeys(UNCERTAINTIES),
            "seed": self._seed,
        }
        return Answer("The scenario.", settings)

    def set_scenario(self, body: Body) -> Answer:
        price = bodies.choice(body, "electricity_price", PRICES)
        if price and price not in self._tables.prices:
            raise InputError(self._tables.why_no_spot_price)
        period = bodies.choice(body, "time_period", PERIOD_START_DAYS)
        for key in UNCERTAINTIES:
            if body.get(key) not in (None, "", "none"):
                raise InputError(f"This server's forecasts are exact. Leave {key} out, or send null.")
        seed = int(bodies.number(body, "seed", 0)) if body.get("seed") else None

        if period:
            start_s = float(PERIOD_START_DAYS[period] * DAY_S)
            self._start(start_s, PERIOD_WARMUP_DAYS * DAY_S, PERIOD_DAYS * DAY_S // SUBSTEP_S)
        self._price, self._period, self._seed = price or self._price, period or self._period, seed
        state = self._state() if period else None
        payload = {
            "electricity_price": price,
            "time_period": state,
            **dict.fromkeys(UNCERTAINTIES),
            "seed": seed,
        }
        ignored = [key for key in body if key not in payload]
        return Answer("The scenario is set." + (f" Ignored: {quoted(ignored)}." if ignored else ""), payload)

    def advance(self, body: Body) -> Answer:
        inputs, notes = self._merge_inputs(body)
        substeps = self._step_s // SUBSTEP_S
        if self._end_substep is not None:
            substeps = min(substeps, self._end_substep - self._run.substeps)
            if not substeps:
                return Answer("The period is over. Initialize or choose a period to run again.", {})
        self._check_length("With this step, the run", self._run.substeps + substeps)

        self._kpis.controller_answered(self._step_s)
        self._inputs = inputs
        self._run.advance(substeps, *(inputs[value] if inputs.get(on) else None for value, on in OVERRIDES))
        answer = Answer(" ".join([f"Advanced to {self._run.time_s:.10g} s.", *notes]), self._state())
        self._kpis.controller_asked()
        return answer

    def results(self, body: Body) -> Answer:
        names = bodies.point_names(body)
        _check_names(names, STATE_POINTS, "/measurements and /inputs list")
        window_s = bodies.window_edge(body, "start_time"), bodies.window_edge(body, "final_time")
        samples = self._run.samples_between(*window_s)
        self._check_reply(len(samples), names)
        return Answer("The samples in this window.", self._run.read(names, samples))

    def forecast(self, body: Body) -> Answer:
        names = bodies.point_names(body)
        if SPOT_PRICE in names and self._tables.why_no_spot_price:
            raise InputError(self._tables.why_no_spot_price)
        _check_names(names, self._tables.forecast_points, "/forecast_points lists")
        horizon_s, interval_s = bodies.number(body, "horizon", 0), bodies.number(body, "interval", 1)
        if horizon_s > self._limits.max_horizon_days * DAY_S:
            raise InputError(
                f"A horizon of {horizon_s / DAY_S:g} days is over this server's limit of "
                f"{self._limits.max_horizon_days}. Ask for less, or raise --max-horizon-days."
            )
        count = math.floor(horizon_s / interval_s) + 1
        self._check_reply(count, names)
        time_s = np.floor(self._run.time_s + interval_s * np.arange(count))
        return Answer("The forecast, from now on.", {"time": time_s} | self._tables.at(names, time_s))

    def kpi(self, _: Body) -> Answer:
        return Answer("The KPIs since the test's start.", self._kpis.report(self._price))

    def submit(self, _: Body) -> Answer:
        raise InputError("A twin's results do not belong on BOPTEST's dashboard. Submit from BOPTEST itself.")

    def _start(self, start_s: float, warmup_s: float, substeps: int | None) -> None:
        """Begin a run of `substeps`, or an open one. Nothing of the last run but the settings survives."""
        warmup_substeps = int(min(warmup_s, start_s) // SUBSTEP_S)
        self._check_length("This run", warmup_substeps + (substeps or 0))
        self._run = Run(self._tables, start_s, warmup_substeps, self._max_substeps)
        self._kpis = Kpis(self._run)
        self._end_substep = None if substeps is None else warmup_substeps + substeps
        self._inputs = {}

    def _state(self) -> dict[str, float]:
        now = range(self._run.last_sample, self._run.last_sample + 1)
        return {name: values.item() for name, values in self._run.read(STATE_POINTS, now).items()}

    def _merge_inputs(self, body: Body) -> tuple[dict[str, float], list[str]]:
        """The inputs after this request, and notes for the client. One that is not sent keeps its value."""
        _check_names(body, INPUTS, "/inputs lists")
        sent = {name: value for name, value in body.items() if value is not None}
        inputs, notes = dict(self._inputs), []
        for name, switch in OVERRIDES:
            if switch in sent:
                inputs[switch] = bodies.switch(sent, switch)
            if name in sent:
                asked = bodies.number(sent, name)
                inputs[name] = float(np.clip(asked, INPUTS[name].minimum, INPUTS[name].maximum))
                if inputs[name] != asked:
                    notes.append(f"WARNING: {name} = {asked:g} is out of range; {inputs[name]:g} was used.")
                if switch not in sent and not inputs.get(switch):
                    notes.append(f"{name} has no effect until {switch} is 1.")
            if inputs.get(switch) and name not in inputs:
                raise InputError(f"{switch} is 1, but {name} has no value yet. Send both.")
        return inputs, notes

    def _check_length(self, subject: str, substeps: int) -> None:
        if substeps > self._max_substeps:
            raise InputError(
                f"{subject} would take {substeps / (DAY_S // SUBSTEP_S):g} simulated days, over this "
                f"server's limit of {self._limits.max_days}, warm-up included. Run less, or raise --max-days."
            )

    def _check_reply(self, times: int, names: list[str]) -> None:
        if (values := times * (len(names) + 1)) > self._limits.max_reply_values:
            raise InputError(
                f"The reply would hold {values:,} numbers, over this server's limit of "
                f"{self._limits.max_reply_values:,}. Ask for less at a time, or raise --max-reply-values."
            )


def _whole_substeps(name: str, duration_s: float) -> int:
    if duration_s <= 0 or duration_s % SUBSTEP_S:
        raise InputError(
            f"{name} must be a positive multiple of the twin's {SUBSTEP_S} s, not {duration_s:g}."
        )
    return int(duration_s // SUBSTEP_S)


def _check_names(names: Iterable[str], valid: Collection[str], where_listed: str) -> None:
    if unknown := [name for name in names if name not in valid]:
        raise InputError(
            f"The twin has no point {quoted(unknown[0])} here. {where_listed} those that it has."
        )
