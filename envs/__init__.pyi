from .billing.contracts import CONTRACT_CODES, Contract, load_contract
from .billing.rates import Window
from .core.errors import InputError
from .env import HeatPumpTariffEnv
from .files.options import ReadOptions
from .household.comfort import ComfortLimit
from .observation import Observation, split_observation
from .report import Report, Trace
from .settings import Randomization
from .vector_env import HeatPumpTariffVectorEnv
from .weather.sources import load_weather
from .weather.year import Weather

__all__ = [
    "CONTRACT_CODES",
    "ComfortLimit",
    "Contract",
    "HeatPumpTariffEnv",
    "HeatPumpTariffVectorEnv",
    "InputError",
    "Observation",
    "Randomization",
    "ReadOptions",
    "Report",
    "Trace",
    "Weather",
    "Window",
    "load_contract",
    "load_weather",
    "split_observation",
]
