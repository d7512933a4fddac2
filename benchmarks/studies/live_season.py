"""Drive a heating season through `LiveController` alone, and compare it with the same controller in the env.

The season runs from 20 October to 5 April on Belgian clocks, so it has both clock changes and six month ends.
In the env, the controller gets the learned load forecast and the same command and number of writes. It takes
about three minutes.
"""

import sys
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ...agents import Controller, LiveController, run_episode
from ...envs import HeatPumpTariffEnv
from ...envs.core.calendar import STEP_S, STEPS_PER_DAY
from .tables import markdown_table, publish, study_parser

START_DAY, DAYS = 292, 167
CASES = ("home-mpc", "offset", 1004), ("pi", "speed", 1005)
ZONE, STEP = ZoneInfo("Europe/Brussels"), timedelta(seconds=STEP_S)
LISTS = ("outdoor_c", "sun_w_m2", "price_eur_per_kwh", "occupied")
FAULT_EVERY_DAYS, LONGEST_FAULT_STEPS = 5, STEPS_PER_DAY
Readings = dict[str, Any]
Answer = dict[str, Any]


def drive(env: HeatPumpTariffEnv, decide: Callable[[Readings], Answer | None]) -> list[Answer | None]:
    """Play the house and its automation for an episode. Without a valid answer, the offset is 0."""
    (observation, _), layout, answers = env.reset(seed=0), env.layout, []
    # The env's year is 2019 in standard time.
    first = datetime(2019, 1, 1, tzinfo=UTC) + timedelta(days=env.episode.start_day, hours=-1)
    first = first.replace(year=2018) if env.episode.start_day + env.episode.days > 365 else first
    count = env.episode.steps + layout.forecast_steps
    times = [(first + step * STEP).astimezone(ZONE).isoformat() for step in range(count)]
    meter_kw, held = 0.0, Answer(speed=0.0, curve_offset_k=0.0, valid_until=times[0])
    for step, time in enumerate(times[: env.episode.steps]):
        parts = layout.split(observation)
        readings = {"time": time, "room_c": float(parts["temperature_c"]), "meter_kw": meter_kw}
        readings["speed"] = float(parts["last_action"])
        readings |= {name: list(zip(times[step:], parts[name].tolist(), strict=False)) for name in LISTS}
        answers.append(decide(readings))
        held = answers[-1] or held
        if datetime.fromisoformat(time) >= datetime.fromisoformat(held["valid_until"]):
            held = held | {"curve_offset_k": 0.0}
        name = layout.actions[0].name
        observation, *_, info = env.step(layout.action(**{name: held[name]}))
        meter_kw = info["power_kw"]
    return answers


class Faulty:
    """Every five days, a restart from the state's file, and then up to a day of one kind of fault."""

    def __init__(self, start: Callable[[], LiveController], takes_offset: bool) -> None:
        self._start, self._live, self._rng = start, start(), np.random.default_rng(0)
        self._step, self._until, self._first = -1, 0, Readings()
        # A unit that takes a speed has no curve to go back to, so its calls stop for an hour at most.
        self._longest_silence = LONGEST_FAULT_STEPS if takes_offset else 4

    def __call__(self, readings: Readings) -> Answer | None:
        self._step += 1
        turn, into = divmod(self._step, FAULT_EVERY_DAYS * STEPS_PER_DAY)
        if turn and not into:
            self._live, self._first = self._start(), readings
            self._until = int(self._rng.integers(4, LONGEST_FAULT_STEPS, endpoint=True))
        if into >= self._until:
            return self._live.decide(readings)
        kinds: list[Readings | None] = [
            {"room_c": None},
            {"price_eur_per_kwh": []},
            {"room_c": self._first["room_c"]},
            {"room_c": 0.0, "meter_kw": "unavailable", "speed": None},
            {"outdoor_c": [], "sun_w_m2": []},
            None if into < self._longest_silence else {},
        ]
        if (changes := kinds[turn % len(kinds)]) is None:
            return None
        answer = self._live.decide(readings | changes)
        self._live.decide(self._first)  # late, or repeated
        return answer


def steps_outside(env: HeatPumpTariffEnv) -> int:
    """The occupied steps that end outside the widest band."""
    trace, (lowest_c, highest_c) = env.trace(), env.site.widest_band_c
    return int(
        (trace.occupied & ((trace.temperature_c < lowest_c) | (trace.temperature_c > highest_c))).sum()
    )


def season(agent: str, command: str, home: int) -> list[object]:
    env = HeatPumpTariffEnv(
        home=home, start_day=START_DAY, days=DAYS, context=True, command=command, load_forecast="learned"
    )
    controller = Controller(agent).for_env(env)
    in_env_eur, outside = run_episode(env, controller.build()).heating_eur, [steps_outside(env)]
    changes = []
    with tempfile.TemporaryDirectory() as folder:
        faulty = Faulty(lambda: LiveController(controller, Path(folder, "state.json")), command == "offset")
        for decide in (LiveController(controller).decide, faulty):
            drive(env, decide)
            changes.append(f"{100 * (env.report().heating_eur / in_env_eur - 1):+.1f}")
            outside.append(steps_outside(env))
            print(agent, command, home, changes, outside, file=sys.stderr)
    return [f"`{agent}`", command, home, f"{in_env_eur:.0f}", *changes, ", ".join(map(str, outside))]


def main() -> None:
    given = study_parser(__doc__).parse_args()
    header = ["Controller", "Command", "Home", "In the env, EUR", "Live, %"]
    header += ["With faults, %", "Steps outside the widest band"]
    publish("live-season", markdown_table(header, [season(*case) for case in CASES]), given.write)


if __name__ == "__main__":
    main()
