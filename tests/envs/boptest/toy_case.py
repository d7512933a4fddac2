"""A test case that behaves as BOPTEST's is documented to, around a house that can be worked out by hand.

It shares no code with our own server, so that agreeing with it means something.
"""

import math
from array import array
from bisect import bisect_left, bisect_right

import numpy as np

NAME = "bestest_hydronic_heat_pump"
DAY_S, YEAR_S = 86_400, 31_536_000
POWERS = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")
MEASUREMENTS = {"reaTZon_y": "K", **dict.fromkeys(POWERS, "W")}
INPUTS = {"oveHeaPumY_u": "1", "oveHeaPumY_activate": None}
FORECASTS = {"TDryBul": "K", "HGloHor": "W/m2"}
BASELINE_MODULATION = 0.4
FULL_MEAN_KW, FULL_END_KW, AUXILIARY_KW = 3.02, 3.6, 0.5307


def compressor_w(time_s, modulation):
    """A sawtooth over each quarter-hour, so that its mean is far from its last value."""
    return modulation * (2400 + 40 * ((time_s - 30) % 900 / 30 + 1))


def outdoor_k(time_s):
    return 275 + 4 * np.sin(time_s % YEAR_S / 9000) + time_s % YEAR_S / YEAR_S


def sun_w_m2(time_s):
    return np.maximum(0, -300 * np.cos(2 * math.pi * time_s / DAY_S))


class Refusal(Exception):
    """An HTTP code, a message and a payload."""


class ToyCase:
    """Each public method is a route, and returns its payload."""

    def __init__(self, version):
        self.old = version < "0.7"
        self.wraps = version >= "0.6"
        self.step_s, self.end_s = 3600.0, math.inf
        self.forecasts = {"TDryBul": outdoor_k, "HGloHor": sun_w_m2}
        self.put_initialize({"start_time": 0, "warmup_period": 0})

    def get_name(self, body):
        return {"name": NAME}

    def get_inputs(self, body):
        return _described(INPUTS)

    def get_measurements(self, body):
        return _described(MEASUREMENTS)

    def get_forecast_points(self, body):
        return _described(FORECASTS)

    def put_step(self, body):
        self.step_s = _number(body, "step")
        return {"step": self.step_s}

    def put_initialize(self, body):
        self.samples = {name: array("d") for name in ("time", *MEASUREMENTS, *INPUTS)}
        self.inputs, self.zone_k, self.end_s = dict.fromkeys(INPUTS, 0.0), 293.15, math.inf
        self.start_s = _number(body, "start_time")
        self.time_s = max(self.start_s - _number(body, "warmup_period"), 0.0)
        self._store()
        return self._run_to(self.start_s)

    def post_advance(self, body):
        if unknown := set(body) - set(INPUTS):
            raise Refusal(400, f"Unexpected input variable: {unknown.pop()}.", None)
        if self.time_s >= self.end_s:
            return {}
        if any(body.values()) or not self.old:
            self.inputs |= {name: min(max(float(value), 0.0), 1.0) for name, value in body.items()}
        return self._run_to(self.time_s + self.step_s)

    def put_results(self, body):
        names, times_s = _names(body, self.samples), self.samples["time"]
        if "time" in names or len(set(names)) < len(names):
            raise Refusal(500, "A list would be cut twice.", None)
        start_s, end_s = _number(body, "start_time"), _number(body, "final_time")
        if start_s > times_s[-1] or end_s < times_s[0]:
            raise Refusal(500, "Failed to query simulation results: IndexError", None)
        window = slice(bisect_left(times_s, start_s), bisect_right(times_s, end_s))
        return {name: self.samples[name][window].tolist() for name in (*names, "time")}

    def put_forecast(self, body):
        times_s = np.arange(
            self.time_s, self.time_s + _number(body, "horizon") + 0.1, _number(body, "interval")
        )
        if times_s[-1] > YEAR_S and not self.wraps:
            raise Refusal(500, "Failed to query the test case forecast data: ValueError", None)
        columns = {name: self.forecasts[name](times_s).tolist() for name in _names(body, FORECASTS)}
        return columns | {"time": times_s.astype(int).tolist()}

    def get_kpi(self, body):
        first = bisect_left(self.samples["time"], self.start_s)
        power_w = sum(np.array(self.samples[name][first:]) for name in POWERS)
        energy_kwh = 2.77778e-7 * np.trapezoid(power_w, self.samples["time"][first:])
        return {"ener_tot": energy_kwh / 192, "pgas_tot": None, "time_rat": None}

    def _run_to(self, end_s):
        while self.time_s < end_s:
            self.time_s += 30
            self.zone_k += 1e-4 * (285 + 22 * self._modulation() - self.zone_k)
            self._store()
        return {name: values[-1] for name, values in self.samples.items()}

    def _modulation(self):
        return self.inputs["oveHeaPumY_u"] if self.inputs["oveHeaPumY_activate"] else BASELINE_MODULATION

    def _sample(self):
        modulation = self._modulation()
        on = modulation > 0
        return self.zone_k, compressor_w(self.time_s, modulation), 510.2 * on, 20.5 * on, modulation

    def _store(self):
        row = (self.time_s, *self._sample(), self.inputs["oveHeaPumY_activate"])
        for values, value in zip(self.samples.values(), row, strict=True):
            values.append(value)


def _described(units):
    return {name: {"Unit": unit, "Description": name} for name, unit in units.items()}


def _number(body, key):
    if key not in body:
        raise Refusal(400, "Bad Request", repr(key))
    if body[key] < 0:
        raise Refusal(400, f"Invalid value {body[key]} for parameter {key}. Must not be negative.", None)
    return float(body[key])


def _names(body, known):
    for name in body["point_names"]:
        if name not in known:
            raise Refusal(400, f"Invalid point name {name} in parameter point_names.", None)
    return body["point_names"]
