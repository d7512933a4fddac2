"""Homes with a real electricity bill. Importing it registers `HeatPumpTariff-v0` and `WholeHome-v0`."""

# ruff: noqa: E402
from .interrupts import watch_if_command

watch_if_command()  # before the slow imports, during which a user may already press Ctrl-C

import sys

import gymnasium

from .moved import MovedModules

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())
for _id, _defaults in (("HeatPumpTariff-v0", {}), ("WholeHome-v0", {"whole_home": True})):
    gymnasium.register(
        id=_id,
        entry_point="heatpump_tariff.envs.env:HeatPumpTariffEnv",
        vector_entry_point="heatpump_tariff.envs.vector_env:HeatPumpTariffVectorEnv",
        kwargs=_defaults,
    )
