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
from .buildings.house import Emitter, Fabric, House
from .buildings.house_file import load_house
from .core.errors import InputError
from .devices.battery import Battery
from .devices.car import Car
from .devices.heat_pump import HeatPump
from .devices.tank import Tank
from .env import HeatPumpTariffEnv
from .files.logs import read_log
from .files.options import ReadOptions
from .homes.site import Site
from .household.comfort import ComfortLimit
from .household.load import GeneratedLoad
from .report import Report, Trace
from .settings import Randomization
from .simulation.layout import Context, Layout, Observation, split_context, split_observation
from .vector_env import HeatPumpTariffVectorEnv
from .weather.sources import load_weather
from .weather.year import Weather

__all__ = [
    "CONTRACTS_2026",
    "CONTRACT_CODES",
    "GRID_AREAS",
    "HOUSE_NAMES",
    "Battery",
    "Car",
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
    "Layout",
    "Market",
    "Observation",
    "Randomization",
    "ReadOptions",
    "Report",
    "Site",
    "Tank",
    "Trace",
    "Weather",
    "Window",
    "load_contract",
    "load_house",
    "load_weather",
    "read_log",
    "split_context",
    "split_observation",
]
