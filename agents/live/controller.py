"""`LiveController`: readings in, a command out."""

import hashlib
import math
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, cast
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from ... import __version__
from ...envs.core.arrays import Floats32
from ...envs.core.calendar import STEP_S, STEPS_PER_DAY
from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ...envs.core.text import FilePath
from ...envs.devices.own_curve import OFFSET_REACH_K
from ...envs.env import modulation_of
from ...envs.simulation.observation import SEEN_TEMPERATURE
from ..built_in import BuiltInAgent, install
from ..coasting import Coasting
from ..controller import Controller, load_controller
from ..installation import Circumstances, default_installation
from ..offsets import WRITES_PER_DAY, check_writes
from ..reading import TOP_SPEED
from .books import month_name
from .memory import memory_of, recalled
from .readings import Readings, read
from .state import State, holding, read_bytes, set_aside, state_bytes, state_from
from .view import View, knows_outdoor, outdoor_c, take_forecasts

VALID_STEPS = 4
CLOCK_CALLS = 4  # after this many calls in a row from more than a day ago, it believes their clock
KEPT_MONTHS = 24


class LiveController:
    """Runs a controller on a real house's readings, once each quarter-hour, behind a supervisor.

    It opens no socket and commands no device. It has not been tried on real hardware.

    The supervisor falls back to the unit's own curve, an offset of 0, when the room's reading is missing,
    stale, stuck or absurd, when no forecast covers the present, or when a solve fails. It also does so when
    the room leaves the widest band, or an empty house cools 5 K below it, and then allows only offsets that
    help. Lesser faults, such as missing prices, give the status `degraded`. If the month's comfort allowance
    goes too fast, it moves the set point by up to 1 K a day, and 2 K in all.

    The state holds each month's peak, comfort and starts, the learned load, and the numbers and arrays among
    the agent's attributes. It is versioned JSON, written atomically under a lock. A repeated or late call
    gets the last answer, but one that is over a day late gets the fallback. Four such calls in a row set the
    clock back. A damaged file is copied aside and begun anew. After calibrating and tuning again, keep the
    state: the new controller takes over the books.

    Args:
        controller: A `Controller`, its file, or a built-in name. It knows its house if `for_env` was called.
        state: The JSON file that keeps its books and memory between processes. Without it, they last as
            long as this object.
        command: What the unit is given: "speed" or "offset". By default, what the controller was tuned with.
        writes_per_day: The most changes of `curve_offset_k` in any 24 hours.
        timezone: The household's, such as "Europe/Brussels". By default, each call's own offset from UTC.
    """

    def __init__(
        self,
        controller: Controller | FilePath,
        state: FilePath | None = None,
        *,
        command: str | None = None,
        writes_per_day: int = WRITES_PER_DAY,
        timezone: str | None = None,
    ) -> None:
        self._controller = controller if isinstance(controller, Controller) else load_controller(controller)
        self._path = None if state is None else Path(state).expanduser().resolve()
        self._writes_per_day = check_writes(writes_per_day)
        self._zone = None if timezone is None else _zone(timezone)

        known = self._controller.installation or default_installation()
        if known.layout.devices:
            raise InputError("A live controller commands the heating alone, not a tank, a car or a battery.")
        self._takes_offset = (
            replace(known.layout, command=command or known.layout.command).command == "offset"
        )
        self._agent: Any = self._controller.build()
        is_built_in = isinstance(self._agent, BuiltInAgent)
        horizon = cast(BuiltInAgent, self._agent)._horizon if is_built_in else 1
        layout = replace(
            known.layout,
            forecast_steps=max(known.layout.forecast_steps, horizon),
            context=known.layout.context or self._controller.needs_context,
            command="speed" if is_built_in else known.layout.command,
        )
        self._installation = replace(known, layout=layout)
        self._view = View(self._installation, self._controller.circumstances or Circumstances())
        named = __version__, replace(self._controller, tuned_for={}), self._takes_offset
        self._sha256 = hashlib.sha256(repr(named).encode()).hexdigest()
        self._state, self._written, self._lock = State(), b"", threading.Lock()
        self._coasting = Coasting(layout)

    def decide(self, readings: Mapping[str, Any]) -> dict[str, Any]:
        """The command for the quarter-hour that begins now. A repeated or late call changes nothing.

        Args:
            readings: `time`, with its offset from UTC; `room_c`; `meter_kw`, the mean of the last
                quarter-hour; and `outdoor_c` and `price_eur_per_kwh` as lists of `[time, value]`. Optional
                are `speed`, `heat_pump_kw` and `peak_kw`, and the lists `sun_w_m2` and `occupied`.

        Returns:
            `status` ("ok", "degraded" or "fallback"), `speed`, `curve_offset_k`, `valid_until` and `why`.

        Raises:
            InputError: If the time cannot be read, or the state's file cannot be used.
        """
        now = read(readings, self._zone)
        with self._lock:
            if self._path is None:
                return self._answer(now, [])
            with holding(self._path):
                notes = self._load(self._path)
                # Until it is written, the file may differ from what this object holds.
                state, self._written = self._state, b""
                before, answer = (state.step, state.late_steps), self._answer(now, notes)
                if before != (state.step, state.late_steps):
                    state.memory = memory_of((self._agent, self._coasting))
                    write_whole(self._path, content := state_bytes(state))
                    self._written = content
                return answer

    def _load(self, path: Path) -> list[str]:
        """Returns a note if the file was damaged."""
        content = read_bytes(path)
        if content and content == self._written:
            return []
        stored = None if content is None else state_from(path, content)
        self._state, self._coasting = stored or State(), Coasting(self._installation.layout)
        install(self._agent, self._installation)
        if stored and stored.controller_sha256 == self._sha256:
            with suppress(Exception):  # it fails again at its next step, which says so
                self._agent.act(np.array(stored.observation, np.float32))  # makes what its first step makes
            try:
                recalled((self._agent, self._coasting), stored.memory)
            except (TypeError, ValueError):
                stored.episode = ""
                return ["The controller's code has changed, so it starts afresh."]
        if content is not None and stored is None:
            return [f"The state was damaged, so it starts afresh. A copy is in {set_aside(path, content)}."]
        return []

    def _answer(self, now: Readings, notes: list[str]) -> dict[str, Any]:
        state = self._state
        if state.step is not None and now.step <= state.step and (answer := self._late(now, state.step)):
            return answer
        missed = 0 if state.step is None else now.step - state.step - 1
        if not 0 <= missed < VALID_STEPS:  # the last command has run out, and the unit is on its own curve
            state.offsets.write(now.step + min(VALID_STEPS - 1 - missed, 0), 0.0)
        if state.controller_sha256 != self._sha256:
            state.controller_sha256, state.episode, state.supervisor.trim_k = self._sha256, "", 0.0
        if self._controller.installation is None:
            notes.append("The controller has not been told its house, and takes it for BOPTEST's.")

        last_room_c, fault = state.supervisor.room_c, state.supervisor.sense(now)
        notes += [*now.faults.values(), *take_forecasts(state, now)]
        ran_at = self._view.ran_at(state, now, self._takes_offset)
        notes += self._view.book(state, now, ran_at, is_room_known=not fault)
        if len(state.months) > KEPT_MONTHS:
            del state.months[next(iter(state.months))]
        wished, failure = self._wish(self._observations(now, missed, last_room_c, ran_at))
        if not knows_outdoor(state, now):
            failure = "No forecast says how cold it is now."
        speed, offset_k, reason = self._supervised(now, (ran_at, wished), fault, failure)

        state.step, state.late_steps, state.ran_at = now.step, [], ran_at
        state.answer = {
            "status": "fallback" if reason else "degraded" if notes else "ok",
            "speed": speed,
            "curve_offset_k": offset_k,
            "valid_until": _valid_until(now),
            "why": " ".join(dict.fromkeys(filter(None, [reason, *notes]))),
        }
        return dict(state.answer)

    def _late(self, now: Readings, last_step: int) -> dict[str, Any] | None:
        """The answer that holds, or None if the clock has been set back."""
        state = self._state
        if now.step == last_step:
            return dict(state.answer)
        if last_step - now.step > STEPS_PER_DAY:
            if [now.step] != state.late_steps[-1:]:
                goes_on = bool(state.late_steps) and 0 < now.step - state.late_steps[-1] <= VALID_STEPS
                state.late_steps = [*state.late_steps * goes_on, now.step]
            if len(state.late_steps) >= CLOCK_CALLS:
                return None
            # One of the two clocks is wrong, so the last answer may be for another season.
            why = "This call is more than a day older than the last one. Check the clock."
            return state.answer | {
                "status": "fallback",
                "curve_offset_k": 0.0,
                "valid_until": _valid_until(now),
                "why": why,
            }
        status = "degraded" if state.answer["status"] == "ok" else state.answer["status"]
        why = f"This call is older than the last one, whose answer holds. {state.answer['why']}".strip()
        return state.answer | {"status": status, "why": why}

    def _observations(
        self, now: Readings, missed: int, last_c: float | None, ran_at: float
    ) -> list[Floats32]:
        """This step's, after those of the missed steps, which keep the agent's clocks in time."""
        state, supervisor = self._state, self._state.supervisor
        if state.episode != month_name(now.time) or not 0 <= missed <= STEPS_PER_DAY:
            install(self._agent, self._installation)
            state.episode, state.episode_step, missed = month_name(now.time), now.step, 0
        room_c = supervisor.room_c or self._installation.site.comfort_band_c[0]
        rooms_c = np.linspace(last_c or room_c, room_c, missed + 2)[1:] - supervisor.trim_k
        seen = [
            self._view.observation(state, now, missed - at, one, ran_at) for at, one in enumerate(rooms_c)
        ]
        state.observation = seen[-1].tolist()
        return seen

    def _wish(self, observations: list[Floats32]) -> tuple[float, str | None]:
        """The agent's speed, or else why there is none."""
        try:
            for observation in observations:
                failed = getattr(self._agent, "failed_solves", 0)
                action = modulation_of(self._agent.act(observation))
        except Exception as error:
            self._state.episode = ""  # so that it is reset
            return 0.0, f"The controller failed with {type(error).__name__}: {error}"
        if getattr(self._agent, "failed_solves", 0) > failed:
            return 0.0, "The controller found no plan."
        if self._installation.layout.command == "offset":
            action = self._state.offsets.speed_at(self._installation.site, OFFSET_REACH_K * (2 * action - 1))
        return action, None

    def _supervised(
        self, now: Readings, speeds: tuple[float, float], fault: str | None, failure: str | None
    ) -> tuple[float, float, str | None]:
        """The speed, the offset, and the reason if they are not the agent's. `fault` is the room sensor's."""
        state, site, (ran_at, speed) = self._state, self._installation.site, speeds
        entries = np.array(state.observation, np.float32)
        if fault:
            entries[SEEN_TEMPERATURE] = math.nan
        self._coasting.filled(entries)
        is_occupied = bool(self._view.occupied(state, now.time, now.step, 1)[0])
        beyond_k = 0.0 if fault else state.supervisor.beyond_bounds_k(site, is_occupied)
        reason, within_k = fault or failure, (-OFFSET_REACH_K, OFFSET_REACH_K)
        if beyond_k:
            reason = f"The room is too {'warm' if beyond_k > 0 else 'cold'} at {state.supervisor.room_c:g} C."
            speed = 0.0 if beyond_k > 0 else max(speed, TOP_SPEED)
            # The unit's own curve comes first. Only if that does not help, the offset moves the safe way.
            reach_k = (
                OFFSET_REACH_K if state.answer.get("status") == "fallback" else abs(state.offsets.offset_k)
            )
            within_k = (-reach_k, 0.0) if beyond_k > 0 else (0.0, reach_k)
        elif reason:
            speed, within_k = self._coasting.speed(site), (0.0, 0.0)
        state.offsets.writes_per_day = self._writes_per_day
        followed = ran_at if self._takes_offset and now.numbers.keys() & {"speed", "heat_pump_kw"} else None
        offset_k = state.offsets.steer(
            site, now.step, (followed, speed), outdoor_c(state, now.step), within_k
        )
        return speed, offset_k, reason


def _valid_until(now: Readings) -> str:
    return datetime.fromtimestamp((now.step + VALID_STEPS) * STEP_S, now.time.tzinfo).isoformat()


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, TypeError, OSError):
        raise InputError(f'timezone must be a name such as "Europe/Brussels", not {name!r}.') from None
