"""The Gymnasium environment."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box

from .billing.ledger import FIRST_STEP, STEP
from .billing.tables import OCCUPANCY, OUTDOOR_C
from .buildings.interface import Building, Episode
from .buildings.twin.building import TwinBuilding
from .core.arrays import Floats32
from .core.calendar import STEP_S
from .core.errors import InputError, unknown_name
from .household.pmv import pmv_of
from .observation import observation_space
from .report import Report, Trace, make_report
from .settings import Settings
from .transition import (
    TRACE_COLUMNS,
    TRACE_MODULATION,
    TRACE_POWER,
    TRACE_TEMPERATURE,
    TwinRun,
    book_step,
    look,
)
from .world import World

if TYPE_CHECKING:
    from .rendering import Canvas

_FLOAT32 = np.dtype(np.float32)


class HeatPumpTariffEnv(gymnasium.Env[Any, Any]):
    """BOPTEST's heat-pump house, paying a Flemish electricity bill. A step is 15 minutes.

    ## Action
    The heat pump's modulation, `Box(0, 1, (1,))`. Values outside are clipped; NaN is refused.

    ## Observation
    One flat float32 `Box`, scaled to about unit size: zone temperature, last action, the month's peak so far,
    the capacity charge, time features, and forecasts of outdoor temperature, sun, price, occupancy and other
    load. `split_observation` gives the parts by name, in physical units.

    ## Reward
    -(energy cost + capacity rate x the rise in the month's billed peak + the step's share of the fixed fee)
    - `comfort_weight` x `info["cost"]`, in EUR. The cost is the |PMV| above the first comfort limit, times
    the step's occupied hours.

    ## Start state
    The house after `warmup_days` under BOPTEST's PI controller. `reset(options=...)` takes `contract`,
    `month`, `start_day`, `days`, `weather` and `initial_temperature_c`, for that episode alone.

    ## Episode end
    `truncated` after the last day, with the itemised bill and the comfort in `info["report"]`.

    ## Arguments
    - `contract="ddd"`: a code, a `Contract` or a TOML file.
    - `month="january"`: a name or a number. Or give `start_day` (0 is 1 January) and `days`.
    - `warmup_days=7`: cut at day 0. `initial_temperature_c=None` moves the warmed-up house to a temperature.
    - `weather="brussels"`: the built-in year, `"boptest"`, `"generated:SEED"`, or a `.mos` or `.epw` file.
    - `backend="twin"`: or the URL of a BOPTEST server, which brings its own weather; `backend_timeout_s`.
    - `meter="all"`: compressor, fan and pump; or `"compressor"`.
    - `load=None`: the rest of the household, as a file or as kW at each of the year's 35,040 steps.
    - `read_options=None`: settles what those files leave open.
    - `comfort_weight=10.0`, `comfort_limits=[(0.8, 0.5), (1.0, 1.0)]`, `clo=1.0`, `met=1.2`.
    - `forecast_steps=36`, `forecast_error_k=0`, `forecast_error_sun=0`, `sensor_noise_k=0`.
    - `randomize=None`: `True` for winter training episodes on generated weather, in which the contract, days
      and initial temperature are drawn unless given; or a `Randomization`.

    ## Version history
    - v0: the first.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 24}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self._world = World(arguments)
        self.action_space = Box(0.0, 1.0, (1,), np.float32)
        self.observation_space = space = observation_space(self.settings.forecast_steps)
        self._observation_size = space.shape[0]
        self._episode: Episode | None = None
        self._can_step = False
        self._canvas: Canvas | None = None
        self._building = _open_building(self.settings)

    @property
    def settings(self) -> Settings:
        """The arguments, with their defaults."""
        return self._world.settings

    @property
    def episode(self) -> Episode:
        """The contract, days and weather that the last reset chose."""
        if self._episode is None:
            raise ResetNeeded("There is no episode yet. Call reset() first.")
        return self._episode

    @property
    def planned_steps(self) -> int:
        """The length of an episode, unless it is randomised or a reset chooses another."""
        return self._world.episode.steps

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        self._world.check_options(options)
        super().reset(seed=seed)
        episode = self._world.draw_episode(self.np_random, options)
        self._can_step = False
        start = self._building.start(episode, self.settings.forecast_steps)
        self._episode, self._canvas = episode, None
        self._tables = self._world.tables(episode, start)
        self._ledger = self._world.open_ledger(episode, start, self.np_random)
        self._trace = np.zeros((episode.steps, TRACE_COLUMNS))
        self._can_step = True
        return self._observation(), reset_info(episode)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if not self._can_step:
            raise ResetNeeded("No episode is running: it has ended, failed or not begun. Call reset().")
        modulation = modulation_of(action)
        self._can_step = False  # stays so if the building fails, as its time is then unknown
        measured = self._building.advance(modulation)
        observation = np.empty(self._observation_size, _FLOAT32)
        reward, truncated, values = book_step(
            observation, self._ledger, self._trace, modulation, measured, *self._tables
        )
        temperature_c, power_kw, peak_kw, pmv, ppd, occupied, energy_eur, capacity_eur, fee_eur, cost = values
        info: dict[str, Any] = {
            "temperature_c": temperature_c,
            "power_kw": power_kw,
            "peak_kw": peak_kw,
            "pmv": pmv,
            "ppd": ppd,
            "occupied": occupied > 0,
            "energy_cost": energy_eur,
            "capacity_cost": capacity_eur,
            "fixed_cost": fee_eur,
            "cost": cost,
        }
        if truncated:
            info["report"] = asdict(self.report())
            self._building.finish()
        else:
            self._can_step = True
        return observation, reward, False, truncated, info

    def report(self) -> Report:
        """The bill and the comfort of the episode so far."""
        temperatures_c = self._trace[: self._steps_done(), TRACE_TEMPERATURE]
        if not len(temperatures_c):
            raise InputError("There is nothing to report before the episode's first step.")
        return make_report(
            self._ledger, temperatures_c, self._world.household, self._world.pmv, self._world.limits
        )

    def trace(self) -> Trace:
        """The episode so far, step by step."""
        steps = self.episode.first_step + np.arange(self._steps_done())
        columns = self._trace[: len(steps)].T.copy()
        return Trace(
            time_s=(steps * STEP_S).astype(np.float64),
            temperature_c=columns[TRACE_TEMPERATURE],
            modulation=columns[TRACE_MODULATION],
            power_kw=columns[TRACE_POWER],
            pmv=pmv_of(self._tables.pmv, columns[TRACE_TEMPERATURE]),
            price_eur_per_kwh=self._tables.prices[steps],
            outdoor_c=self._tables.weather[OUTDOOR_C, steps].astype(np.float64),
            occupied=self._tables.household[OCCUPANCY, steps] > 0,
        )

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to draw. Make the env with render_mode="rgb_array".')
            return None
        if self._canvas is None:
            from .rendering import Canvas

            self._canvas = Canvas(self.episode, self._tables, self._world.limits)
        return self._canvas.draw(self.trace())

    def close(self) -> None:
        self._can_step = False
        self._building.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_canvas": None}

    def _observation(self) -> Floats32:
        observation = np.empty(self._observation_size, _FLOAT32)
        look(observation, self._ledger, *self._tables[:4])
        return observation

    def _steps_done(self) -> int:
        if self._episode is None:
            raise ResetNeeded("There is no episode yet. Call reset() first.")
        return int(self._ledger[STEP] - self._ledger[FIRST_STEP])


def _open_building(settings: Settings) -> Building:
    if settings.backend == "twin":
        return TwinBuilding()
    from .boptest.client.building import BoptestBuilding

    return BoptestBuilding(settings.backend, settings.backend_timeout_s)


def twin_run(env: HeatPumpTariffEnv) -> TwinRun | None:
    """Hand the rest of the episode to a compiled loop. None unless the env is running on the twin."""
    twin = env._building
    if not (isinstance(twin, TwinBuilding) and env._can_step):
        return None
    env._can_step = False
    return TwinRun(twin.house, twin.boundary, env._ledger, env._trace, env._observation(), env._tables)


def reset_info(episode: Episode) -> dict[str, Any]:
    return {"contract": episode.contract.name, "start_day": episode.start_day, "days": episode.days}


def modulation_of(action: Any) -> float:
    """The action as a float from 0 to 1."""
    try:
        modulation = action.item()
    except (AttributeError, ValueError, RuntimeError):
        modulation = action
    if type(modulation) is not float:
        try:
            (number,) = np.ravel(action)
        except (TypeError, ValueError):
            number = None
        if not isinstance(number, np.floating | np.integer | np.bool_):
            raise InputError(f"The action must be one number, the modulation from 0 to 1, not {action!r}.")
        modulation = float(number)
    if 0.0 <= modulation <= 1.0:
        return modulation
    if modulation != modulation:
        raise InputError("The action is NaN. It must be a number, the modulation from 0 to 1.")
    return min(max(modulation, 0.0), 1.0)
