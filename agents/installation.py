"""What an agent is told about the house that it is installed in."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import gymnasium

from ..envs.buildings.boptest_house import BOPTEST_HOUSE
from ..envs.buildings.house import DESIGN_INDOOR_C, DESIGN_OUTDOOR_C, House
from ..envs.core.errors import InputError
from ..envs.env import HeatPumpTariffEnv
from ..envs.homes.site import Site
from ..envs.household.occupancy import Occupancy
from .identification.commissioning import identify_house, random_speeds
from .identification.model import Model, load_model

WINTER_CAPACITY = 0.85  # an air-source heat pump gives about this share of its rated heat near freezing
WINTER_LIFT_K = 17.0  # the experiment heats for this much cold, which keeps the house near its usual warmth


@dataclass(frozen=True)
class Installation:
    """Agents read `site` and `model`. The private fields only say where the model's experiment runs."""

    site: Site
    _house: House
    _occupancy: Occupancy
    _sensor_noise_k: float

    @property
    def is_boptest(self) -> bool:
        return self._house is BOPTEST_HOUSE or replace(self._house, name=BOPTEST_HOUSE.name) == BOPTEST_HOUSE

    @property
    def speed_per_k(self) -> float:
        """The speed that each K of cold needs, by the nameplate and the design heat load."""
        loss_kw_per_k = self.site.design_heat_kw / (DESIGN_INDOOR_C - DESIGN_OUTDOOR_C)
        return loss_kw_per_k / (WINTER_CAPACITY * self.site.rated_kw)

    @property
    def model(self) -> Model:
        """The shipped model for BOPTEST's house, and otherwise the one from an experiment in the house."""
        return load_model() if self.is_boptest else _identified(self)


@lru_cache(maxsize=256)
def _identified(where: Installation) -> Model:
    arguments = {
        "house": where._house,
        "occupancy": where._occupancy,
        "sensor_noise_k": where._sensor_noise_k,
    }
    return identify_house(
        arguments, random_speeds(where.site.lowest_speed, WINTER_LIFT_K * where.speed_per_k)
    )


def installation_of(env: gymnasium.Env[Any, Any]) -> Installation:
    """That of the env's present home."""
    home = getattr(env, "unwrapped", None)
    if not isinstance(home, HeatPumpTariffEnv):
        raise InputError(f"An agent needs a HeatPumpTariff-v0 env, not {env}.")
    planned = home._world.episode  # unlike `home.episode`, this is there before the first reset
    return Installation(home.site, planned.house, planned.occupancy, home.settings.sensor_noise_k)


@cache
def default_installation() -> Installation:
    return installation_of(HeatPumpTariffEnv(days=1))
