"""What an agent is told about the house that it is installed in."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import gymnasium

from ..envs.core.errors import InputError
from ..envs.env import HeatPumpTariffEnv
from .identification.model import Model, load_model


@dataclass(frozen=True)
class Installation:
    is_boptest: bool = True

    @property
    def model(self) -> Model:
        return load_model()


def installation_of(env: gymnasium.Env[Any, Any]) -> Installation:
    """That of the env's present episode."""
    if not isinstance(getattr(env, "unwrapped", None), HeatPumpTariffEnv):
        raise InputError(f"An agent needs a HeatPumpTariff-v0 env, not {env}.")
    return Installation()


@cache
def default_installation() -> Installation:
    return installation_of(HeatPumpTariffEnv(days=1))
