"""A heat-pump house with a real electricity bill. Importing this package registers `HeatPumpTariff-v0`."""

import gymnasium

__version__ = "0.1.0"

gymnasium.register(
    id="HeatPumpTariff-v0",
    entry_point="heatpump_tariff.envs.env:HeatPumpTariffEnv",
    vector_entry_point="heatpump_tariff.envs.vector_env:HeatPumpTariffVectorEnv",
)
