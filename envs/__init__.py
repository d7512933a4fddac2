"""The world: calendar, weather, contracts, comfort, the building, and the Gymnasium envs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comfort import ComfortLimit
    from .contracts import CONTRACT_CODES, Contract, Window, load_contract
    from .env import HeatPumpTariffEnv
    from .errors import InputError
    from .files.options import ReadOptions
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

# Lightest first: a name loads only the modules up to its own, so the command line starts without numba.
_MODULES = (
    "errors", "comfort", "files.options", "contracts", "settings", "weather.sources",
    "observation", "report", "env", "vector_env",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    if name in __all__:
        for module in _MODULES:
            if (found := getattr(import_module(f".{module}", __name__), name, None)) is not None:
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
