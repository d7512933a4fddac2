"""One test: what it answers on each of BOPTEST's per-test routes.

Every method checks the whole request before it changes anything, and refuses with an `InputError`.
"""

import math
import sys
from collections.abc import Collection, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.calendar import DAY_S, HOUR_S, YEAR_S
from ...core.errors import InputError
from . import bodies
from .bodies import Body, quoted
from .forecast_errors import LEVELS, LONGEST_HORIZON_S, SCENARIO_KEYS, UncertainForecasts
from .kpis import Kpis
from .limits import Limits
from .plant import Overrides
from .points import INPUTS, MEASUREMENTS, OVERRIDES, PRICES, SPOT_PRICE, TEST_CASE, describe
from .run import SAMPLE_S, TIME_SLACK_S, Run
from .tables import Tables

DEFAULT_STEP_S = 3600
LATEST_START_S = 100 * YEAR_S
PERIOD_START_DAYS = {"peak_heat_day": 16, "typical_heat_day": 108}
PERIOD_DAYS, PERIOD_WARMUP_DAYS = 14, 7
STATE_POINTS = (*MEASUREMENTS, *INPUTS)
TRIPPED_NOTE = (
    "WARNING: the compressor's protection has stopped it. It starts again when the pump has cooled its water "
    "or the fan has warmed its air, so override those to 1."
)


class Answer(NamedTuple):
    """The two parts of a successful reply that go into BOPTEST's envelope."""

    message: str
    payload: object


class Session:
    """One test. Each public method is a route: it takes the request's body and returns the answer."""

    def __init__(self, tables: Tables, limits: Limits) -> None:
        self._tables, self._limits = tables, limits
        self._max_s = limits.max_days * DAY_S
        self._step_s: float = DEFAULT_STEP_S
        self._price = "constant"
        self._period: str | None = None
        self._uncertain = UncertainForecasts({}, seed=None)
        self._inputs: dict[str, float] = {}
        self._start(0.0, 0.0, math.inf)

    def name(self, _: Body) -> Answer:
        return Answer("The test case that this twin stands for.", {"name": TEST_CASE})

    def inputs(self, _: Body) -> Answer:
        return Answer("The inputs.", describe(INPUTS, ranges=True))

    def measurements(self, _: Body) -> Answer:
        return Answer("The measurements.", describe(MEASUREMENTS, ranges=True))

    def forecast_points(self, _: Body) -> Answer:
        return Answer("The forecasts on offer.", describe(self._tables.forecast_points, ranges=False))

    def step(self, _: Body) -> Answer:
        return Answer("The step in seconds.", self._step_s)

    def set_step(self, body: Body) -> Answer:
        step_s = bodies.number(body, "step")
        if step_s < SAMPLE_S:
            raise InputError(f"step must be at least {SAMPLE_S} s, not {step_s:g}.")
        self._check_length("This step", step_s)
        self._step_s = int(step_s) if step_s.is_integer() else step_s
        return Answer("The step is set.", {"step": self._step_s})

    def initialize(self, body: Body) -> Answer:
        start_s = bodies.number(body, "start_time", 0, LATEST_START_S)
        warmup_s = bodies.number(body, "warmup_period", 0)
        end_s = bodies.window_edge(body, "final_time") if body.get("final_time") else math.inf
        if end_s <= start_s:
            raise InputError(f"final_time must come after start_time, {start_s:.10g} s, not {end_s:.10g} s.")
        self._start(start_s, warmup_s, end_s)
        warmed_s = start_s - self._run.origin_s
        return Answer(
            f"The test stands at {start_s:.10g} s, after a warm-up of {warmed_s:.0f} s.", self._state()
        )

    def scenario(self, _: Body) -> Answer:
        period = {"time_period": self._period} if self._period else {}
        return Answer("The scenario.", {"electricity_price": self._price, **period, **self._uncertainty()})

    def set_scenario(self, body: Body) -> Answer:
        price = bodies.choice(body, "electricity_price", PRICES)
        if price and price not in self._tables.prices:
            raise InputError(self._tables.why_no_spot_price)
        period = bodies.choice(body, "time_period", PERIOD_START_DAYS)
        levels = {
            point: level
            for key, point in SCENARIO_KEYS.items()
            if (level := bodies.choice(body, key, ("none", *LEVELS))) in LEVELS
        }
        seed = int(bodies.number(body, "seed", 0)) if body.get("seed") else None

        if period:
            start_s = float(PERIOD_START_DAYS[period] * DAY_S)
            self._start(start_s, PERIOD_WARMUP_DAYS * DAY_S, start_s + PERIOD_DAYS * DAY_S)
        # As in BOPTEST, a price or a period that is left out stays, but an uncertainty or a seed is cleared.
        self._price, self._period = price or self._price, period or self._period
        self._uncertain = UncertainForecasts(levels, seed)
        state = self._state() if period else None
        payload = {"electricity_price": price, "time_period": state, **self._uncertainty()}
        ignored = [key for key in body if key not in payload]
        return Answer("The scenario is set." + (f" Ignored: {quoted(ignored)}." if ignored else ""), payload)

    def advance(self, body: Body) -> Answer:
        inputs, notes = self._merge_inputs(body)
        until_s = min(self._run.time_s + self._step_s, self._end_s)
        if until_s - self._run.time_s < TIME_SLACK_S:
            return Answer("The period is over. Initialize or choose a period to run again.", {})
        self._check_length("With this step, the run", until_s - self._run.origin_s)

        self._kpis.controller_answered(self._step_s)
        self._inputs = inputs
        values = (inputs.get(value, 0.0) if inputs.get(switch) else None for value, switch in OVERRIDES)
        self._run.advance_to(until_s, Overrides(*values))
        if self._run.tripped:
            notes.append(TRIPPED_NOTE)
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
        horizon_s, interval_s = bodies.number(body, "horizon", 0), bodies.number(body, "interval")
        if interval_s <= 0:
            raise InputError(f"interval must be above 0 s, not {interval_s:g}.")
        uncertain = [name for name in names if name in self._uncertain.levels]
        if uncertain and horizon_s > LONGEST_HORIZON_S:
            raise InputError(
                f"With uncertainty, {uncertain[0]} can be forecast for at most {LONGEST_HORIZON_S // HOUR_S} "
                f"hours, as in BOPTEST, not {horizon_s / HOUR_S:g}. Ask for a shorter horizon."
            )
        if horizon_s > self._limits.max_horizon_days * DAY_S:
            raise InputError(
                f"A horizon of {horizon_s / DAY_S:g} days is over this server's limit of "
                f"{self._limits.max_horizon_days}. Ask for less, or raise --max-horizon-days."
            )
        count = math.floor(min(horizon_s / interval_s, sys.maxsize)) + 1
        self._check_reply(count, names)
        time_s = np.floor(self._run.time_s + interval_s * np.arange(count))
        forecast = {"time": time_s} | self._tables.at(names, time_s)
        for name in uncertain:
            forecast[name] = self._uncertain.at(name, time_s, horizon_s, partial(self._truth, name))
        note = " Its errors are drawn by the hour, and interpolated." * bool(
            uncertain and interval_s != HOUR_S
        )
        return Answer("The forecast, from now on." + note, forecast)

    def kpi(self, _: Body) -> Answer:
        return Answer("The KPIs since the test's start.", self._kpis.report(self._price))

    def submit(self, _: Body) -> Answer:
        raise InputError("A twin's results do not belong on BOPTEST's dashboard. Submit from BOPTEST itself.")

    def _start(self, start_s: float, warmup_s: float, end_s: float) -> None:
        """Begin a run, which is open-ended if `end_s` is infinite. Only the settings outlive the last one."""
        origin_s = max(start_s - warmup_s, 0.0)
        self._check_length("This run", (start_s if math.isinf(end_s) else end_s) - origin_s)
        self._run = Run(self._tables, origin_s, start_s, self._max_s)
        self._kpis = Kpis(self._run)
        self._end_s, self._inputs = end_s, {}
        self._uncertain.forget()

    def _uncertainty(self) -> dict[str, object]:
        levels = {key: self._uncertain.levels.get(point) for key, point in SCENARIO_KEYS.items()}
        return {**levels, "seed": self._uncertain.seed}

    def _truth(self, name: str, time_s: Floats) -> Floats:
        return self._tables.at([name], time_s)[name]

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
                asked = (
                    float(sent[name] is True) if isinstance(sent[name], bool) else bodies.number(sent, name)
                )
                inputs[name] = float(np.clip(asked, INPUTS[name].minimum, INPUTS[name].maximum))
                if inputs[name] != asked:
                    notes.append(f"WARNING: {name} = {asked:g} is out of range; {inputs[name]:g} was used.")
                if switch not in sent and not inputs.get(switch):
                    notes.append(f"{name} has no effect until {switch} is 1.")
            if inputs.get(switch) and name not in inputs:
                notes.append(f"{switch} is 1, but {name} has not been sent yet, so it is 0.")
        return inputs, notes

    def _check_length(self, subject: str, duration_s: float) -> None:
        if duration_s > self._max_s + TIME_SLACK_S:
            raise InputError(
                f"{subject} would take {duration_s / DAY_S:g} simulated days, over this "
                f"server's limit of {self._limits.max_days}, warm-up included. Run less, or raise --max-days."
            )

    def _check_reply(self, times: int, names: list[str]) -> None:
        if (values := times * (len(names) + 1)) > self._limits.max_reply_values:
            raise InputError(
                f"The reply would hold {values:,} numbers, over this server's limit of "
                f"{self._limits.max_reply_values:,}. Ask for less at a time, or raise --max-reply-values."
            )


def _check_names(names: Iterable[str], valid: Collection[str], where_listed: str) -> None:
    if unknown := [name for name in names if name not in valid]:
        raise InputError(f"This route has no point {quoted(unknown[0])}. {where_listed} the valid names.")
