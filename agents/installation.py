"""What an agent is told about the house that it is installed in."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cache, lru_cache, partial
from typing import Any, cast

import gymnasium
import numpy as np

from ..envs.buildings.boptest_house import BOPTEST_HOUSE
from ..envs.buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, House
from ..envs.core.checks import check_number, record_from
from ..envs.core.errors import InputError
from ..envs.devices.battery import Battery
from ..envs.devices.car import Car
from ..envs.devices.tank import Tank
from ..envs.env import HeatPumpTariffEnv
from ..envs.homes.site import Site
from ..envs.household.occupancy import Occupancy, load_occupancy
from ..envs.simulation.layout import Context, Layout
from .identification.commissioning import identify_house, random_speeds
from .identification.model import Model, load_model, model_from

WINTER_CAPACITY = 0.85  # an air-source heat pump gives about this share of its rated heat near freezing
WINTER_LIFT_K = 17.0  # the experiment heats for this much cold, which keeps the house near its usual warmth
_NAMEPLATE = ("rated_kw", "lowest_speed", "design_heat_kw")


class _WhenRead:
    """A field that may be given as a function. Identifying a model takes time, and a rule reads none."""

    def __get__(self, installation: Any, owner: type) -> Model | None:
        if installation is None:
            return None  # the field's default
        held = vars(installation)
        if callable(held["model"]):
            held["model"] = held["model"]()
        model: Model | None = held["model"]
        return model

    def __set__(self, installation: Any, model: Model | Callable[[], Model | None] | None) -> None:
        vars(installation)["model"] = model if model is None or callable(model) else model_from(model)


@dataclass(frozen=True)
class Installation:
    """All that an agent is told of its house, as plain data. `Installation.of(env)` gives an env's.

    Args:
        site: What an installer knows: the nameplates, the comfort band and the limits.
        model: The identified model that the built-in MPCs plan with. It is the shipped one for BOPTEST's
            house, and otherwise comes from an experiment in the house.
        layout: The entries of the observations and the actions.
    """

    site: Site
    model: _WhenRead = _WhenRead()
    layout: Layout = field(default_factory=Layout)

    def __post_init__(self) -> None:
        if not isinstance(self.site, Site):
            object.__setattr__(self, "site", _stored_site(self.site))
        object.__setattr__(self, "layout", record_from(Layout, "layout", self.layout))

    @classmethod
    def of(cls, env: gymnasium.Env[Any, Any]) -> "Installation":
        """That of the env's present home."""
        return replace(installation_of(env))


@dataclass(frozen=True)
class Circumstances:
    """What the env shows in each observation, and a live controller cannot read from a sensor."""

    occupancy: str = "always-home"
    capacity_eur_per_kw: float = 0.0
    minimum_peak_kw: float = 0.0
    injection_per_price: float = 0.0
    injection_base_eur_per_kwh: float = 0.0
    """Injection earns this, plus that share of the price of offtake."""

    def __post_init__(self) -> None:
        if not isinstance(self.occupancy, str):
            raise InputError(f'occupancy must be text such as "mon-fri 18:00-08:00", not {self.occupancy!r}.')
        load_occupancy(self.occupancy)
        for one in fields(self)[1:]:
            check_number(one.name, getattr(self, one.name))


def circumstances_of(env: gymnasium.Env[Any, Any]) -> Circumstances:
    planned = cast(HeatPumpTariffEnv, env.unwrapped)._world.episode
    contract, line = planned.contract, (0.0, 0.0)
    if (injection := contract.injection_prices_eur_per_kwh()) is not None:
        pairs = np.column_stack([contract.prices_eur_per_kwh(), injection])
        prices, earned = pairs[~np.isnan(pairs).any(axis=1)].T
        line = tuple(np.polyfit(prices, earned, 1)) if np.ptp(prices) > 0 else (0.0, earned.mean())
    times = "; ".join(" ".join(window) for window in planned.occupancy.windows)
    charges = contract.capacity_eur_per_kw, contract.minimum_peak_kw
    return Circumstances(times, *charges, *(round(float(value), 6) for value in line))


def installation_of(env: gymnasium.Env[Any, Any]) -> Installation:
    """`Installation.of`, but the model is identified only when it is read."""
    home = getattr(env, "unwrapped", None)
    if not isinstance(home, HeatPumpTariffEnv):
        raise InputError(f"An agent needs a HeatPumpTariff-v0 env, not {env}.")
    planned = home._world.episode  # unlike `home.episode`, this is there before the first reset
    model = partial(_identified, home.site, planned.house, planned.occupancy, home.settings.sensor_noise_k)
    return Installation(home.site, model, home.layout)


@cache
def default_installation() -> Installation:
    return installation_of(HeatPumpTariffEnv(days=1))


@lru_cache(maxsize=256)
def _identified(site: Site, house: House, occupancy: Occupancy, sensor_noise_k: float) -> Model:
    if replace(house, name=BOPTEST_HOUSE.name) == BOPTEST_HOUSE:
        return load_model()
    arguments = {"house": house, "occupancy": occupancy, "sensor_noise_k": sensor_noise_k}
    return identify_house(arguments, random_speeds(site.lowest_speed, WINTER_LIFT_K * speed_per_k(site)))


def speed_per_k(site: Site) -> float:
    """The speed that each K of cold needs, by the nameplate and the design heat load."""
    loss_kw_per_k = site.design_heat_kw / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C)
    return loss_kw_per_k / (WINTER_CAPACITY * site.rated_kw)


def is_same_house(one: Site, other: Site) -> bool:
    """By the nameplates, whoever lives there."""
    return all(getattr(one, name) == getattr(other, name) for name in (*_NAMEPLATE, "emitter"))


def site_in(context: Context, known: Site) -> Site:
    """The site that a context shows. It keeps the known values that the context only rounds, or lacks."""

    def shown(entry: Any, exact: float) -> float:
        return float(entry) if math.isfinite(entry) and abs(entry - exact) > 1e-4 else exact

    (low_c, high_c), (lowest_c, highest_c) = known.comfort_band_c, known.widest_band_c
    return replace(
        known,
        comfort_band_c=(shown(context.comfort_low_c, low_c), shown(context.comfort_high_c, high_c)),
        widest_band_c=(shown(context.lowest_c, lowest_c), shown(context.highest_c, highest_c)),
        outside_share=shown(context.outside_share, known.outside_share),
        max_starts_per_day=shown(context.max_starts_per_day, known.max_starts_per_day or 0) or None,
        emitter="floor" if shown(context.has_floor_heating, known.emitter == "floor") else "radiators",
        **{name: shown(getattr(context, name), getattr(known, name)) for name in _NAMEPLATE},  # type: ignore[arg-type]
    )


def _stored_site(values: object) -> Site:
    site = record_from(Site, "site", values)
    bands = {name: getattr(site, name) for name in ("comfort_band_c", "widest_band_c")}
    for name, band in bands.items():
        if not isinstance(band, list | tuple) or len(band) != 2:
            raise InputError(f"The site's {name} must be two temperatures, not {band!r}.")
        check_number(
            f"The upper end of the site's {name}", band[1], check_number(f"The site's {name}", band[0])
        )
    limits = {"outside_share": (0, 1), "lowest_speed": (0, 1), "design_flow_c": (DESIGN_INDOOR_C + 1,)}
    for name, ends in (limits | dict.fromkeys(("rated_kw", "design_heat_kw"), (0.01,))).items():
        check_number(f"The site's {name}", getattr(site, name), *ends)
    check_number("The site's max_starts_per_day", site.max_starts_per_day or 0, 0)
    parts: dict[str, Any] = {name: tuple(band) for name, band in bands.items()}
    for name, device in (("tank", Tank), ("car", Car), ("battery", Battery)):
        if getattr(site, name) is not None:
            parts[name] = record_from(device, name, getattr(site, name))
    return replace(site, **parts)
