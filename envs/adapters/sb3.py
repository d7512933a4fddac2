"""The native vector env as a `VecEnv` of Stable-Baselines3, which has an interface of its own."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ..core.arrays import Flags, Floats32
from ..core.errors import InputError
from ..vector_env import HeatPumpTariffVectorEnv, Infos

try:
    from stable_baselines3.common.vec_env import VecEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'SB3VecEnv needs Stable-Baselines3: pip install "heatpump-tariff[rl]".'
    ) from error


class SB3VecEnv(VecEnv):  # type: ignore[misc]
    """Many houses for Stable-Baselines3, as in `PPO("MlpPolicy", SB3VecEnv(64, randomize=True))`.

    It returns what a `DummyVecEnv` of single envs would, but steps all houses in one kernel. To log each
    episode's bill, give `flat_info=True` and wrap it in `VecMonitor(..., info_keywords=("bill_eur",))`.

    Args:
        num_envs: How many houses to step side by side.
        **arguments: Those of `HeatPumpTariffVectorEnv`, but for `autoreset_mode`.
    """

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        if "autoreset_mode" in arguments:
            raise InputError("Stable-Baselines3 always resets in the same step. Leave out autoreset_mode.")
        houses = HeatPumpTariffVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self.houses = houses
        super().__init__(houses.num_envs, houses.single_observation_space, houses.single_action_space)

    def reset(self) -> Floats32:
        if any(options != self._options[0] for options in self._options):
            raise InputError("All houses take the same reset options. Give set_options one dict.")
        observations, infos = self.houses.reset(seed=self._seeds, options=self._options[0])
        self.reset_infos = _one_for_each(infos, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats32, Floats32, Flags, list[Infos]]:
        observations, rewards, _, ended, columns = self.houses.step(self._actions)
        infos = _one_for_each(columns, self.num_envs)
        for index, info in enumerate(infos):
            if has_ended := bool(ended[index]):
                infos[index] = info.pop("final_info") | {"terminal_observation": info.pop("final_obs")}
                self.reset_infos[index] = info
            infos[index]["TimeLimit.truncated"] = has_ended
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.houses.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name in ("action_space", "observation_space") else attr_name
        return [getattr(self.houses, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"There are no single envs to set {attr_name} on. Use a DummyVecEnv for that.")

    def env_method(self, method_name: str, *arguments: Any, **keywords: Any) -> list[Any]:
        raise InputError(f"There are no single envs to call {method_name} on. Use a DummyVecEnv for that.")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _one_for_each(columns: Infos, count: int) -> list[Infos]:
    """Gymnasium's arrays and masks as a dict for each env. Its `DictInfoToList` indexes them one by one."""
    infos: list[Infos] = [{} for _ in range(count)]
    for key, column in columns.items():
        if not key.startswith("_"):
            values = _one_for_each(column, count) if isinstance(column, dict) else column.tolist()
            for index in np.flatnonzero(columns[f"_{key}"]).tolist():
                infos[index][key] = values[index]
    return infos
