"""The Gymnasium environment."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box

from .adapters.flat_info import VERDICT_KEYS, start_info, totals, verdict
from .adapters.specs import as_plain, from_plain, with_arguments_of
from .buildings.interface import Building, Episode
from .buildings.twin.building import TwinBuilding
from .core.arrays import Floats32
from .core.calendar import STEP_S, STEPS_PER_DAY
from .core.errors import InputError, unknown_name
from .core.jit.compiled import entry_point
from .homes.site import Site
from .homes.world import World
from .household.pmv import pmv_of
from .report import Report, Trace, make_report
from .settings import Settings
from .simulation.books import INFO_KEYS, open_books
from .simulation.observation import new_walks, observation_space
from .simulation.step import (
    LOOK_ONLY,
    TRACE_COLUMNS,
    TRACE_MODULATION,
    TRACE_POWER,
    TRACE_TEMPERATURE,
    TwinRun,
    book_step,
)
from .simulation.tables import OFFTAKE, OUTDOOR_C

if TYPE_CHECKING:
    from .adapters.rendering import Canvas

_FLOAT32 = np.dtype(np.float32)


class HeatPumpTariffEnv(gymnasium.Env[Any, Any]):
    """A heat-pump house, by default BOPTEST's, paying a Flemish electricity bill. A step is 15 minutes.

    ## Action
    The heat pump's modulation, `Box(0, 1, (1,))`. Values outside are clipped; NaN is refused. An inverter
    unit that is asked for less than its lowest speed runs at that speed, and 0 switches it off.

    ## Observation
    One flat float32 `Box`, scaled to about unit size: zone temperature, last action, the month's peak so far,
    the capacity charge, time features, and forecasts of outdoor temperature, sun, price, occupancy and other
    load. `split_observation` gives the parts by name, in physical units, and `split_context` those
    that `context=True` adds.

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
      An episode may run past New Year.
    - `warmup_days=7`: in BOPTEST's house, cut at day 0.
    - `initial_temperature_c=None` moves the warmed-up house to a temperature.
    - `weather="brussels"`: the built-in year, `"boptest"`, `"generated:SEED"`, `"year:N"`, or a file.
    - `backend="twin"`: or the URL of a BOPTEST server, which brings its own weather; `backend_timeout_s`.
    - `meter="all"`: compressor, fan and pump; or `"compressor"`.
    - `load=None`: the rest of the household, as a file, as `"generated:SEED"`, or as kW at each of the
      year's 35,040 steps. Negative values are injection.
    - `read_options=None`: settles what those files leave open.
    - `comfort_weight=10.0`, `comfort_limits=[(0.8, 0.5), (1.0, 1.0)]`, `max_starts_per_day=None`.
    - `clo=1.0`, `met=1.2`, `air_speed_m_s=0.1` (relative to the body), `humidity_percent=50`: for PMV.
    - `forecast_steps=36`, `forecast_error_k=0`, `forecast_error_sun=0`, `sensor_noise_k=0`.
    - `randomize=None`: `True` for winter training episodes, in which the weather, contract, days and initial
      temperature are drawn unless given; a `Randomization`; or `"homes"` for a new home and year at each
      reset.
    - `house="boptest"`: one of `HOUSE_NAMES`, a TOML file or a `House`.
    - `occupancy="boptest"`: a named pattern, or times at home such as `"mon-fri 18:00-08:00; sat-sun"`.
    - `home=None`: the number of a drawn home. It fills in the house, occupants, load, contract, month,
      weather, limits and noise, except those that are given.
    - `context=False`: adds the comfort band, the limits and their use, and the pump's size to the
      observation.
    - `flat_info=False`: gives `info` the same numeric keys at reset, at each step and at the end.

    ## Version history
    - v0: the first.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 24}  # noqa: RUF012

    @with_arguments_of(Settings)
    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        # The two differ only while each reset draws another home.
        self._source = self._world = world = World(from_plain(arguments))
        self._spec: EnvSpec | None = None
        self._is_flat = world.settings.flat_info
        self.action_space = Box(0.0, 1.0, (1,), np.float32)
        space = observation_space(world.settings.forecast_steps, world.settings.context, world.may_inject)
        self.observation_space = space
        self._observation_size = space.shape[0]
        self._episode: Episode | None = None
        self._can_step = False
        self._canvas: Canvas | None = None
        self._building = _open_building(self.settings)

    @property
    def settings(self) -> Settings:
        """The arguments, with their defaults and with the parts of the present home."""
        return self._world.settings

    @property
    def site(self) -> Site:
        """What an installer would know of the present home: its comfort band, limits and nameplates."""
        return self._world.site

    @property
    def spec(self) -> EnvSpec | None:
        """As Gymnasium sets it, but with the longest episode's length and arguments that JSON can hold."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            longest = spec.max_episode_steps or self._source.longest_days * STEPS_PER_DAY
            spec = replace(spec, max_episode_steps=longest, kwargs=as_plain(spec.kwargs))
        self._spec = spec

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
        if isinstance(options, dict):  # Minari's collector passes its own option on
            options = {name: value for name, value in options.items() if name != "minari_autoseed"}
        self._source.check_options(options)
        super().reset(seed=seed)
        world, episode = self._source.draw(self.np_random, options)
        self._can_step = False
        start = self._building.start(episode, self.settings.forecast_steps)
        self._world, self._episode, self._canvas = world, episode, None
        self._tables = self._world.tables(episode, start)
        self._books = open_books(world, episode, start, self._tables, self.np_random)
        self._trace = np.zeros((episode.steps, TRACE_COLUMNS))
        self._walks = new_walks(self.settings.forecast_steps)
        self._find_kernel()
        self._can_step = True
        if self._is_flat:
            return self._observation(), self._flat(
                dict.fromkeys(INFO_KEYS, 0.0) | start_info(start, world), False
            )
        return self._observation(), reset_info(world, episode)

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if not self._can_step:
            raise ResetNeeded("No episode is running: it has ended, failed or not begun. Call reset().")
        modulation = modulation_of(action)
        self._can_step = False  # stays so if the building fails, as its time is then unknown
        measured = self._building.advance(modulation)
        observation = np.empty(self._observation_size, _FLOAT32)
        reward, truncated, values = self._book_step(
            observation, self._books, self._trace, self._walks, modulation, measured, *self._tables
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
        if self._is_flat:
            info = self._flat(info, truncated)
        elif truncated:
            info["report"] = asdict(self.report())
        if truncated:
            self._building.finish()
        else:
            self._can_step = True
        return observation, reward, False, truncated, info

    def report(self) -> Report:
        """The bill and the comfort of the episode so far."""
        temperatures_c = self._trace[: self._steps_done(), TRACE_TEMPERATURE]
        if not len(temperatures_c):
            raise InputError("There is nothing to report before the episode's first step.")
        return make_report(self._books[0], temperatures_c, self._world)

    def trace(self) -> Trace:
        """The episode so far, step by step."""
        steps = self.episode.steps_of_year()[: self._steps_done()]
        columns = self._trace[: len(steps)].T.copy()
        return Trace(
            time_s=(self.episode.first_step + np.arange(len(steps), dtype=np.float64)) * STEP_S,
            temperature_c=columns[TRACE_TEMPERATURE],
            modulation=columns[TRACE_MODULATION],
            power_kw=columns[TRACE_POWER],
            pmv=pmv_of(self._tables.pmv, columns[TRACE_TEMPERATURE]),
            price_eur_per_kwh=self._tables.prices[OFFTAKE, steps],
            outdoor_c=self._tables.weather[OUTDOOR_C, steps].astype(np.float64),
            occupied=self._tables.occupancy[steps] > 0,
        )

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to draw. Make the env with render_mode="rgb_array".')
            return None
        if self._canvas is None:
            from .adapters.rendering import Canvas

            self._canvas = Canvas(self.episode, self._tables, self._world.limits)
        return self._canvas.draw(self.trace())

    def close(self) -> None:
        self._can_step = False
        self._building.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_canvas": None, "_book_step": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._episode is not None:
            self._find_kernel()

    def _find_kernel(self) -> None:
        example = (
            np.empty(0, _FLOAT32),
            self._books,
            self._trace,
            self._walks,
            0.0,
            (0.0, 0.0, 0.0),
            *self._tables,
        )
        self._book_step = entry_point(book_step, *example)

    def _flat(self, info: dict[str, Any], is_last: bool) -> dict[str, Any]:
        judged = verdict(self.report()) if is_last else dict.fromkeys(VERDICT_KEYS, 0.0)
        # NumPy's floats, as TorchRL asks each value for its dtype.
        return {key: np.float64(value) for key, value in (info | totals(self._books[0]) | judged).items()}

    def _observation(self) -> Floats32:
        observation = np.empty(self._observation_size, _FLOAT32)
        self._book_step(
            observation, self._books, self._trace, self._walks, LOOK_ONLY, (0.0, 0.0, 0.0), *self._tables
        )
        return observation

    def _steps_done(self) -> int:
        if self._episode is None:
            raise ResetNeeded("There is no episode yet. Call reset() first.")
        return int(self._books["clock"][0] - self._books["first_clock"][0])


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
    return TwinRun(
        twin.state,
        twin.physics,
        twin.boundary,
        env._books,
        env._trace,
        env._observation(),
        env._walks,
        env._tables,
    )


def reset_info(world: World, episode: Episode) -> dict[str, Any]:
    info = {"contract": episode.contract.name, "start_day": episode.start_day, "days": episode.days}
    return info if world.settings.home is None else info | {"home": world.settings.home}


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
