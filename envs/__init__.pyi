from .billing.contracts import (
    CONTRACT_CODES,
    CONTRACTS_2026,
    GRID_AREAS,
    Contract,
    Formula,
    Market,
    load_contract,
)
from .billing.rates import Window
from .buildings.catalogue import HOUSE_NAMES
from .buildings.house import Emitter, Fabric, HeatPump, House
from .buildings.house_file import load_house
from .core.errors import InputError
from .env import HeatPumpTariffEnv
from .files.options import ReadOptions
from .homes.site import Site
from .household.comfort import ComfortLimit
from .household.load import GeneratedLoad
from .report import Report, Trace
from .settings import Randomization
from .simulation.context import Context
from .simulation.observation import Observation, split_context, split_observation
from .vector_env import HeatPumpTariffVectorEnv
from .weather.sources import load_weather
from .weather.year import Weather

__all__ = [
    "CONTRACTS_2026",
    "CONTRACT_CODES",
    "GRID_AREAS",
    "HOUSE_NAMES",
    "ComfortLimit",
    "Context",
    "Contract",
    "Emitter",
    "Fabric",
    "Formula",
    "GeneratedLoad",
    "HeatPump",
    "HeatPumpTariffEnv",
    "HeatPumpTariffVectorEnv",
    "House",
    "InputError",
    "Market",
    "Observation",
    "Randomization",
    "ReadOptions",
    "Report",
    "Site",
    "Trace",
    "Weather",
    "Window",
    "load_contract",
    "load_house",
    "load_weather",
    "split_context",
    "split_observation",
]
