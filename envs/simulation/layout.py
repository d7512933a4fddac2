"""Where each entry of an action and of an observation lies, with its name, unit and scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Floats32
from ..core.checks import check_flag, check_integer
from ..core.errors import InputError, unknown_name
from ..devices.battery import THRESHOLD_REACH_KW
from ..devices.own_curve import OFFSET_REACH_K
from ..devices.tank import COLD_C, HOT_CYCLE_C

MAX_PRICE_EUR_PER_KWH, MAX_POWER_KW, MAX_CAPACITY_EUR_PER_KW = 100.0, 200.0, 1000.0
MOST_USED, MOST_NEEDED, MOST_RISE_K, ABOVE_COMFORT_RANGE_K = 4.0, 1.5, 2.0, (-2.0, 3.0)
USUAL_HOURS = 24


class Part(NamedTuple):
    """`size` entries of one quantity. Its value in `unit` is `centre + scale * entry`."""

    name: str
    unit: str
    centre: float
    scale: float
    lowest: float
    highest: float
    size: int = 1


def _share(name: str, highest: float = 1.0) -> Part:
    return Part(name, "", 0.0, 1.0, 0.0, highest)


def _power(name: str, lowest: float = 0.0) -> Part:
    return Part(name, "kW", 0.0, 4.0, lowest, MAX_POWER_KW)


# An observation's entries are near 1 in size, as neural networks like. Their scales are powers of two, so
# they round nothing.
SCALARS = (
    Part("temperature_c", "C", 20.0, 2.0, -100.0, 150.0),
    _share("last_action"),
    _power("peak_kw"),
    Part("capacity_eur_per_kw", "EUR/kW", 0.0, 4.0, 0.0, MAX_CAPACITY_EUR_PER_KW),
    _power("minimum_peak_kw"),
    *(Part(name, "", 0.0, 1.0, -1.0, 1.0) for name in ("day_sin", "day_cos", "week_sin", "week_cos")),
    _share("month_left"),
)
FORECASTS = (
    Part("outdoor_c", "C", 4.0, 8.0, -70.0, 70.0),
    Part("sun_w_m2", "W/m2", 0.0, 512.0, 0.0, 1500.0),
    Part("price_eur_per_kwh", "EUR/kWh", 0.25, 0.125, -MAX_PRICE_EUR_PER_KWH, MAX_PRICE_EUR_PER_KWH),
    _share("occupied"),
    _power("load_kw", -MAX_POWER_KW),
)
CONTEXT = (
    *(
        Part(name, "C", 20.0, 2.0, -40.0, 80.0)
        for name in ("comfort_low_c", "comfort_high_c", "lowest_c", "highest_c")
    ),
    Part("outside_share", "", 0.0, 0.25, 0.0, 1.0),
    Part("max_starts_per_day", "1/day", 0.0, 8.0, 0.0, 96.0),
    Part("rated_kw", "kW", 8.0, 4.0, 0.0, 100.0),
    Part("lowest_speed", "", 0.0, 0.25, 0.0, 1.0),
    Part("design_heat_kw", "kW", 8.0, 4.0, 0.0, 500.0),
    _share("has_floor_heating"),
    Part("injection_per_price", "", 0.0, 1.0, -10.0, 10.0),
    Part("injection_eur_per_kwh", "EUR/kWh", 0.0, 0.125, -MAX_PRICE_EUR_PER_KWH, MAX_PRICE_EUR_PER_KWH),
    *(_share(name, MOST_USED) for name in ("outside_used", "pmv_max_used", "starts_used")),
    _share("episode_left"),
)
DEVICES = (
    Part("tank_litres", "l", 0.0, 256.0, 0.0, 1000.0),
    *(Part(name, "C", 40.0, 16.0, 0.0, 100.0) for name in ("tank_top_c", "tank_sensor_c", "tank_bottom_c")),
    _share("tank_is_heating"),
    _share("cold_water_used", MOST_USED),
    _power("charger_kw"),
    _power("charger_lowest_kw"),
    Part("car_leaves_in_h", "h", 0.0, 8.0, 0.0, 48.0),
    Part("car_need_kwh", "kWh", 0.0, 16.0, 0.0, 200.0),
    _share("missing_charge_used", MOST_USED),
    Part("battery_capacity_kwh", "kWh", 0.0, 8.0, 0.0, 100.0),
    _power("battery_power_kw"),
    Part("battery_kwh", "kWh", 0.0, 8.0, 0.0, 100.0),
    _power("last_meter_kw", -MAX_POWER_KW),
    _power("last_heat_pump_kw"),
    _power("last_car_kw"),
    _power("last_battery_kw", -MAX_POWER_KW),
    # What a policy without memory cannot know, and what a small network is slow to work out.
    Part("above_comfort_k", "K", 0.0, 1.0, *ABOVE_COMFORT_RANGE_K),
    Part("room_rise_k", "K", 0.0, 0.25, -MOST_RISE_K, MOST_RISE_K),
    _share("recent_speed"),
    _share("heat_need_share", MOST_NEEDED),
    _share("car_need_share", MOST_NEEDED),
    Part("usual_draws_kwh", "kWh", 0.0, 1.0, 0.0, 200.0, USUAL_HOURS),
    Part("usual_trips_kwh", "kWh", 0.0, 2.0, 0.0, 200.0, USUAL_HOURS),
)
SCALAR_COUNT, FORECAST_COUNT, CONTEXT_COUNT = len(SCALARS), len(FORECASTS), len(CONTEXT)
DEVICE_COUNT = sum(part.size for part in DEVICES)


def _lever(name: str, unit: str, lowest: float, highest: float) -> Part:
    """An action's entries are all from 0 to 1."""
    return Part(name, unit, lowest, highest - lowest, lowest, highest)


COMMANDS = {
    "speed": _share("speed"),
    "offset": _lever("curve_offset_k", "K", -OFFSET_REACH_K, OFFSET_REACH_K),
}
DEVICE_ACTIONS = (
    _lever("water_set_point_c", "C", COLD_C, HOT_CYCLE_C),
    _share("water_speed"),
    _share("car_share"),
    _lever("charge_below_kw", "kW", -THRESHOLD_REACH_KW, THRESHOLD_REACH_KW),
    _lever("discharge_above_kw", "kW", 0.0, THRESHOLD_REACH_KW),
    _share("spared_car_share"),
)


class Observation(NamedTuple):
    """An observation's parts in physical units. The last five are forecasts; element 0 is the present."""

    temperature_c: Floats
    last_action: Floats
    peak_kw: Floats
    capacity_eur_per_kw: Floats
    minimum_peak_kw: Floats
    day_sin: Floats
    day_cos: Floats
    week_sin: Floats
    week_cos: Floats
    month_left: Floats
    outdoor_c: Floats
    sun_w_m2: Floats
    price_eur_per_kwh: Floats
    occupied: Floats
    load_kw: Floats


class Context(NamedTuple):
    """The context's parts in physical units. A part that ends in `_used` is 1 when its limit is reached."""

    comfort_low_c: Floats
    comfort_high_c: Floats
    lowest_c: Floats
    highest_c: Floats
    outside_share: Floats
    """The share of the occupied time that may lie outside the comfort band."""
    max_starts_per_day: Floats
    """0 where there is no limit."""
    rated_kw: Floats
    lowest_speed: Floats
    design_heat_kw: Floats
    has_floor_heating: Floats
    injection_per_price: Floats
    """How far the injection price moves for each EUR/kWh that the price of offtake moves."""
    injection_eur_per_kwh: Floats
    outside_used: Floats
    """The steps so far outside the comfort band, over those that the whole episode allows. Where the limit
    holds over any seven days, it is those of the last seven days."""
    pmv_max_used: Floats
    """The largest |PMV| so far, over the widest limit."""
    starts_used: Floats
    """The starts so far, over those that the whole episode allows."""
    episode_left: Floats


class Seen(NamedTuple):
    """One observation as kernels take it, with the length that places its parts."""

    entries: Floats32
    forecast_steps: int


@dataclass(frozen=True)
class Layout:
    """The entries of an env's actions and observations, as `env.unwrapped.layout` gives them.

    Args:
        forecast_steps: The length of each forecast.
        context: Whether the comfort band, the limits and the pump's size follow the forecasts.
        may_inject: Whether the load may be negative.
        devices: Whether there are entries for a tank, a car and a battery. They need the context.
        command: What entry 0 of the action is: "speed", or the "offset" to the unit's own heating curve.
    """

    forecast_steps: int = 36
    context: bool = False
    may_inject: bool = False
    devices: bool = False
    command: str = "speed"

    def __post_init__(self) -> None:
        object.__setattr__(self, "forecast_steps", check_integer("forecast_steps", self.forecast_steps, 1))
        for name in ("context", "may_inject", "devices"):
            object.__setattr__(self, name, check_flag(name, getattr(self, name)))
        if not isinstance(self.command, str) or self.command not in COMMANDS:
            raise unknown_name("command", self.command, COMMANDS)
        if self.devices and not self.context:
            raise InputError("A home with devices always shows its context. Leave out context=False.")

    @cached_property
    def observations(self) -> tuple[Part, ...]:
        """The parts of an observation, in their order."""
        forecasts = [part._replace(size=self.forecast_steps) for part in FORECASTS]
        if not (self.may_inject or self.context):
            forecasts[-1] = forecasts[-1]._replace(lowest=0.0)
        return (*SCALARS, *forecasts, *CONTEXT * self.context, *DEVICES * self.devices)

    @property
    def actions(self) -> tuple[Part, ...]:
        """The parts of an action, in their order."""
        return (COMMANDS[self.command], *DEVICE_ACTIONS * self.devices)

    @cached_property
    def observation_size(self) -> int:
        return sum(part.size for part in self.observations)

    @property
    def observation_names(self) -> tuple[str, ...]:
        """One for each entry, such as "peak_kw" and "outdoor_c[3]"."""
        return tuple(
            part.name if _is_scalar(part) else f"{part.name}[{lead}]"
            for part in self.observations
            for lead in range(part.size)
        )

    def observation_space(self) -> Box:
        ends = np.array([(part.lowest, part.highest, part.centre, part.scale) for part in self.observations])
        low, high, centre, scale = ends.repeat([part.size for part in self.observations], axis=0).T
        return Box(*(((end - centre) / scale).astype(np.float32) for end in (low, high)), dtype=np.float32)

    def action_space(self) -> Box:
        return Box(0.0, 1.0, (len(self.actions),), np.float32)

    def split(self, observation: ArrayLike) -> dict[str, Floats]:
        """Every part by name, in physical units, of one observation or of a batch along the last axis."""
        flat = np.atleast_1d(np.asarray(observation, dtype=np.float64))
        self._check_size(flat.shape[-1])
        parts, start = {}, 0
        for part in self.observations:
            entries = flat[..., start] if _is_scalar(part) else flat[..., start : start + part.size]
            parts[part.name], start = entries * part.scale + part.centre, start + part.size
        return parts

    def join(self, **parts: ArrayLike) -> Floats32:
        """The inverse of `split`. A single number for a forecast holds at every lead."""
        return _joined("observation", self.observations, parts).astype(np.float32)

    def action(self, **parts: ArrayLike) -> Floats:
        """An action from each of its parts by name, in physical units. One out of range is refused."""
        action = _joined("action", self.actions, parts)
        for part, entries in zip(self.actions, np.moveaxis(action, -1, 0), strict=True):
            if not ((entries >= 0) & (entries <= 1)).all():
                ends = f"from {part.lowest:g} to {part.highest:g} {part.unit}".strip()
                raise InputError(f"{part.name} must be {ends}, not {parts[part.name]!s}.")
        return action

    def check(self, observation: ArrayLike) -> Seen:
        """One observation for a kernel. Kernels do not check their indices, so its size is checked here."""
        flat = np.ascontiguousarray(observation, dtype=np.float32)
        if flat.ndim != 1:
            raise InputError(f"An agent takes one observation at a time, not the shape {flat.shape}.")
        self._check_size(len(flat))
        return Seen(flat, self.forecast_steps)

    @staticmethod
    def of(observation: ArrayLike) -> "Layout":
        """The layout that an observation's size suggests, for code that was not given the env's own."""
        flat = np.atleast_1d(observation)
        layout = _layout_of_size(flat.shape[-1])
        if layout is None or (layout.context and flat.size and _lacks_context(flat, layout)):
            raise InputError(
                f"An observation has {SCALAR_COUNT} + {FORECAST_COUNT} x forecast_steps entries, "
                f"and {CONTEXT_COUNT} more with context=True, not {flat.shape[-1]}. If a wrapper adds "
                "entries, leave them out. A whole home's entries are named by env.unwrapped.layout."
            )
        return layout

    def _check_size(self, size: int) -> None:
        if size != self.observation_size:
            raise InputError(
                f"This env's observations have {self.observation_size} entries, not {size}. "
                "If a wrapper adds or removes entries, undo that first."
            )


def _is_scalar(part: Part) -> bool:
    return part.size == 1 and part.name not in Observation._fields[SCALAR_COUNT:]


def _joined(what: str, parts: Sequence[Part], values: dict[str, ArrayLike]) -> Floats:
    names = [part.name for part in parts]
    for name in values:
        if name not in names:
            raise unknown_name(f"part of the {what}", name, names)
    if missing := [name for name in names if name not in values]:
        raise InputError(f"The {what} lacks {', '.join(missing)}.")
    blocks = []
    for part in parts:
        entries = (np.asarray(values[part.name], dtype=np.float64) - part.centre) / part.scale
        block = entries[..., None] if _is_scalar(part) or not entries.ndim else entries
        if block.shape[-1] not in (1, part.size):
            raise InputError(f"{part.name} needs {part.size} values, not {block.shape[-1]}.")
        blocks.append(block)
    batch = np.broadcast_shapes(*(block.shape[:-1] for block in blocks))
    shapes = [(*batch, part.size) for part in parts]
    return np.concatenate(list(map(np.broadcast_to, blocks, shapes)), axis=-1)


@lru_cache(maxsize=64)
def _layout_of_size(size: int) -> Layout | None:
    for context, devices in ((False, False), (True, False), (True, True)):
        forecasts = size - SCALAR_COUNT - CONTEXT_COUNT * context - DEVICE_COUNT * devices
        if forecasts > 0 and forecasts % FORECAST_COUNT == 0:
            return Layout(forecasts // FORECAST_COUNT, context, True, devices)
    return None


def _lacks_context(observations: Floats, layout: Layout) -> bool:
    """Whether something else stands in the context's place. A random sample of the space is not judged."""
    entries = observations.reshape(-1, observations.shape[-1])[0]
    start = SCALAR_COUNT + FORECAST_COUNT * layout.forecast_steps
    context = Context(*entries[start : start + CONTEXT_COUNT].tolist())
    day_sin, day_cos = entries[Observation._fields.index("day_sin") :][:2].tolist()
    is_from_an_env = abs(day_sin**2 + day_cos**2 - 1) < 1e-5
    is_ordered = context.lowest_c <= context.comfort_low_c <= context.comfort_high_c <= context.highest_c
    is_sound = is_ordered and context.lowest_c < context.highest_c and context.has_floor_heating in (0, 1)
    return (is_from_an_env or layout.devices) and not is_sound


def split_observation(observation: ArrayLike, layout: Layout | None = None) -> Observation:
    """Give an observation's parts by name, in physical units. `Layout.join` is its inverse.

    Args:
        observation: One observation of the env, or a batch with the observations along its last axis.
        layout: The env's. Without it, the observation's size decides.

    Returns:
        An `Observation`. What `context=True` adds is left to `split_context`, and `Layout.split` gives all.
    """
    parts = (layout or Layout.of(observation)).split(observation)
    return Observation(*(parts[name] for name in Observation._fields))


def split_context(observation: ArrayLike, layout: Layout | None = None) -> Context:
    """Give what `context=True` adds to an observation by name, in physical units.

    Args:
        observation: One observation of such an env, or a batch with the observations along its last axis.
        layout: The env's. Without it, the observation's size decides.

    Returns:
        A `Context`.
    """
    layout = layout or Layout.of(observation)
    if not layout.context:
        raise InputError("This observation has no context. Make the env with context=True.")
    parts = layout.split(observation)
    return Context(*(parts[name] for name in Context._fields))
