"""The Gymnasium environment."""

from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from .adapters.flat_info import reset_info, step_keys, verdict, verdict_keys
from .adapters.specs import as_plain, from_plain, with_arguments_of
from .buildings.interface import Episode
from .buildings.twin.building import NO_TWIN, boundary_of, start_twin
from .buildings.twin.physics import discretise
from .core.arrays import Floats, Floats32
from .core.calendar import STEP_S, STEPS_PER_DAY
from .core.errors import InputError, unknown_name
from .core.jit.compiled import entry_point, kernel
from .homes.opening import open_run
from .homes.site import Site
from .homes.world import World
from .household.pmv import pmv_of
from .report import Report, Trace, closing_reward, make_report
from .settings import Settings
from .simulation.books import INFO_KEYS, STEP_KEYS
from .simulation.layout import Layout
from .simulation.step import LOOK_ONLY, TRACED, TRACED_DEVICES, TwinRun, step_measured, step_twin
from .simulation.tables import OFFTAKE, OUTDOOR_C

if TYPE_CHECKING:
    from .adapters.rendering import Canvas
    from .boptest.client.building import BoptestBuilding


class HeatPumpTariffEnv(gymnasium.Env[Any, Any]):
    """A heat-pump house, by default BOPTEST's, paying a Flemish electricity bill. A step is 15 minutes.

    `WholeHome-v0` is this env with `whole_home=True`: hot water, a car and a battery share the meter.

    ## Action
    The heat pump's modulation, `Box(0, 1, (1,))`. Values outside are clipped; NaN is refused. An inverter
    unit that is asked for less than its lowest speed runs at that speed, and 0 switches it off. With devices
    there are seven entries, which `layout.actions` names.

    ## Observation
    One flat float32 `Box`, scaled to about unit size: zone temperature, last action, the month's peak so far,
    the capacity charge, time features, and forecasts of outdoor temperature, sun, price, occupancy and other
    load. `split_observation` gives the parts by name, in physical units, and `split_context` those
    that `context=True` adds. `layout` names every entry, also those of the devices.

    ## Reward
    -(energy cost + capacity rate x the rise in the month's billed peak + the step's share of the fixed fee)
    - `comfort_weight` x `info["cost"]`, in EUR. The cost is the |PMV| above the first comfort limit, times
    the step's occupied hours.

    With `reward="score"`, the return is minus the report's `score_eur`, and the cost is
    the step's penalty in EUR. `reward="cost"` leaves that penalty out of the reward, for constrained RL.
    With devices, a step is also paid for what it stores and charged for the allowances that it uses. Later
    steps undo both, so the return stays the same.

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
    - `tank=None`, `car=None`, `battery=None`: a `Tank`, `Car` or `Battery`, a dict of its fields, or a TOML
      file with its section. A house's file may have those sections too. Any device turns `context` on,
      and makes `forecast_steps` 64 by default.
    - `reward="bill"`: or `"score"` or `"cost"`.
    - `load_forecast="perfect"`: or `"learned"`, from the household's past and the forecast of the sun.
    - `airing=False`: whether people lower blinds and open windows when it is too warm.
    - `command="speed"`: or `"offset"`, where the action's 0 to 1 shifts the unit's own heating curve by
      -10 to 10 K.
    - `whole_home=False`: `home` is then a whole home, drawn anew at each reset unless it is given. The
      defaults become `reward="score"`, `load_forecast="learned"`, and `airing` and `flat_info` on.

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
        self.action_space, self.observation_space = (
            self.layout.action_space(),
            self.layout.observation_space(),
        )
        self._keys, self._is_flat = step_keys(world.settings), world.settings.flat_info
        self._places = np.array([INFO_KEYS.index(key) for key in self._keys])
        self._zeros: dict[str, Any] = dict.fromkeys(
            self._keys + verdict_keys(world.settings), np.float64(0.0)
        )
        self._episode: Episode | None = None
        self._steps_left = 0
        self._canvas: Canvas | None = None
        self._server = _open_server(self.settings)

    @property
    def layout(self) -> Layout:
        """The name, unit and scale of every entry of an action and of an observation."""
        return self._source.layout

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
        self._steps_left = 0
        if self._server is None:
            twin, start = start_twin(episode, self.settings.forecast_steps)
        else:
            twin, start = NO_TWIN, self._server.start(episode, self.settings.forecast_steps)
        self._world, self._episode, self._canvas = world, episode, None
        self._run = run = open_run(world, episode, twin, start, self.np_random)
        self._find_kernel()
        self._step(run, LOOK_ONLY)
        self._steps_left = episode.steps
        info = reset_info(world, episode, start)
        return run.observation.entries.copy(), _as_numpy(info) if self._is_flat else info

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        if not (steps_left := self._steps_left):
            raise ResetNeeded("No episode is running: it has ended, failed or not begun. Call reset().")
        run = self._run
        command = modulation_of(action) if run.devices is None else self._take(action, run.devices.action)
        self._steps_left = 0  # stays so if a server fails, as its time is then unknown
        reward = self._step(run, command)
        if self._keys == STEP_KEYS:
            info = _plain_info(run.info[: len(STEP_KEYS)].tolist())
        elif self._is_flat:
            info = self._zeros.copy()
            info.update(zip(self._keys, run.info[self._places], strict=False))
        else:
            info = dict(zip(self._keys, run.info[self._places].tolist(), strict=False))
            info["occupied"] = info["occupied"] > 0
        if steps_left == 1:
            report = self.report()
            reward += closing_reward(run.books[0], report)
            info |= _as_numpy(verdict(report, self.settings)) if self._is_flat else {"report": asdict(report)}
            if self._server:
                self._server.finish()
        self._steps_left = steps_left - 1
        return run.observation.entries.copy(), reward, False, steps_left == 1, info

    def report(self) -> Report:
        """The bill, the comfort and the score of the episode so far."""
        if not (steps := self._steps_done()):
            raise InputError("There is nothing to report before the episode's first step.")
        run = self._run
        return make_report(run.books[0], run.trace[:steps, 0], self._world, run.state, run.devices)

    def trace(self) -> Trace:
        """The episode so far, step by step."""
        steps, tables = self.episode.steps_of_year()[: self._steps_done()], self._run.tables
        columns = dict(zip(TRACED + TRACED_DEVICES, self._run.trace[: len(steps)].T.copy(), strict=False))
        return Trace(
            time_s=(self.episode.first_step + np.arange(len(steps), dtype=np.float64)) * STEP_S,
            pmv=pmv_of(tables.pmv, columns["temperature_c"]),
            price_eur_per_kwh=tables.prices[OFFTAKE, steps],
            outdoor_c=tables.weather[OUTDOOR_C, steps].astype(np.float64),
            occupied=tables.occupancy[steps] > 0,
            **columns,
        )

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to draw. Make the env with render_mode="rgb_array".')
            return None
        if self._canvas is None:
            from .adapters.rendering import Canvas

            self._canvas = Canvas(self.episode, self._run.tables, self._world.limits, self.layout.devices)
        return self._canvas.draw(self.trace())

    def close(self) -> None:
        self._steps_left = 0
        if self._server:
            self._server.close()

    def __getstate__(self) -> dict[str, Any]:
        """Copies look up the house's tables again, which are megabytes."""
        state = vars(self) | {"_canvas": None, "_step": None}
        if self._episode is not None:
            state["_run"] = self._run._replace(physics=NO_TWIN.physics, boundary=NO_TWIN.boundary)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if (episode := self._episode) is not None:
            if self._server is None:
                boundary = boundary_of(episode.house, episode.weather)
                self._run = self._run._replace(physics=discretise(episode.house), boundary=boundary)
            self._find_kernel()

    def _find_kernel(self) -> None:
        variant = self.layout.devices
        self._step = (
            partial(_step_server, self._server)
            if self._server
            else entry_point(step_twin, self._run, 0.0, variant=variant)
        )

    def _take(self, action: Any, entries: Floats) -> float:
        """Write a whole home's action to `entries`, and return the first."""
        try:
            numbers = np.asarray(action.detach() if hasattr(action, "detach") else action)
        except ValueError:
            numbers = np.array(None)
        if numbers.shape != entries.shape or numbers.dtype.kind not in "fiub":
            raise InputError(
                f"The action must be {len(entries)} numbers from 0 to 1, not {action!r}. "
                "env.unwrapped.layout.actions names them, and site.as_installed() gives one to start from."
            )
        entries[:] = numbers
        if (place := entry_point(clip_or_find_nan, entries)(entries)) >= 0:
            raise InputError(f"The action's {self.layout.actions[place].name} is NaN.")
        return entries.item(0)

    def _steps_done(self) -> int:
        if self._episode is None:
            raise ResetNeeded("There is no episode yet. Call reset() first.")
        return int(self._run.books["clock"][0] - self._run.books["first_clock"][0])


def _plain_info(values: list[float]) -> dict[str, Any]:
    """The default env's. Written out, it takes a third of the time that `dict(zip(...))` does."""
    temperature_c, power_kw, peak_kw, pmv, ppd, occupied, energy_eur, capacity_eur, fee_eur, cost = values
    return {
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


def _as_numpy(info: dict[str, Any]) -> dict[str, Any]:
    """TorchRL asks each value for its dtype."""
    return {key: np.float64(value) for key, value in info.items()}


def _open_server(settings: Settings) -> "BoptestBuilding | None":
    if settings.backend == "twin":
        return None
    from .boptest.client.building import BoptestBuilding

    return BoptestBuilding(settings.backend, settings.backend_timeout_s)


def _step_server(server: "BoptestBuilding", run: TwinRun, modulation: float) -> float:
    """No method, since an env that refers to itself would hold the server's worker until it is collected."""
    readings = (0.0, 0.0, 0.0) if modulation == LOOK_ONLY else server.advance(modulation)
    return step_measured(run, modulation, readings)


def twin_run(env: HeatPumpTariffEnv) -> TwinRun | None:
    """Hand the rest of the episode to a compiled loop. None unless the env is running on the twin."""
    if env._server or not env._steps_left:
        return None
    env._steps_left = 0
    return env._run


@kernel
def clip_or_find_nan(entries: Floats) -> int:
    """Clip each to the range from 0 to 1. Returns the index of the first NaN, or -1."""
    for place, entry in enumerate(entries):
        if entry != entry:
            return place
        entries[place] = min(max(entry, 0.0), 1.0)
    return -1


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
