"""The native vector env as a `VecEnv` of Stable-Baselines3, which has an interface of its own."""

from itertools import pairwise
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode

from ..core.arrays import Flags, Floats32
from ..core.calendar import STEPS_PER_DAY
from ..core.checks import check_integer
from ..core.errors import InputError
from ..simulation.layout import Layout
from ..vector_env import HeatPumpTariffVectorEnv, Infos

try:
    from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'SB3VecEnv needs Stable-Baselines3: pip install "heatpump-tariff[rl]".'
    ) from error

# `CompactHome` shows the mean of each series from each of these leads to the next.
BLOCKS = {
    "outdoor_c": (0, 4, 24, 64),
    "sun_w_m2": (0, 4, 12, 32, 64),
    "occupied": (0, 4, 8, 16, 32, 64),
    "load_kw": (0, 4, 12, 32, 64),
    "usual_draws_kwh": (0, 1, 3, 8, 24),
    "usual_trips_kwh": (0, 24),
    "price_eur_per_kwh": (0, 4, 8, 16, 24, 32, 48, 64),
}


class SB3VecEnv(VecEnv):  # type: ignore[misc]
    """Many houses for Stable-Baselines3, as in `PPO("MlpPolicy", SB3VecEnv(64, randomize=True))`.

    It returns what a `DummyVecEnv` of single envs would, but steps all houses in one kernel. To log each
    episode's bill, give `flat_info=True` and wrap it in `VecMonitor(..., info_keywords=("bill_eur",))`.

    Args:
        num_envs: How many houses to step side by side.
        repeat: Each action is held for this many steps, as with Gymnasium's `RepeatAction`. Their rewards are
            added up, and so are the costs in their infos.
        **arguments: Those of `HeatPumpTariffVectorEnv`, but for `autoreset_mode`.
    """

    def __init__(self, num_envs: int, *, repeat: int = 1, **arguments: Any) -> None:
        if "autoreset_mode" in arguments:
            raise InputError("Stable-Baselines3 always resets in the same step. Leave out autoreset_mode.")
        houses = HeatPumpTariffVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self.houses, self.repeat = houses, check_integer("repeat", repeat, 1)
        if STEPS_PER_DAY % repeat or max(arguments.get("max_episode_steps") or 0, 0) % repeat:
            raise InputError(f"repeat is {repeat}, but must divide a day's steps and any max_episode_steps.")
        super().__init__(houses.num_envs, houses.single_observation_space, houses.single_action_space)

    def reset(self) -> Floats32:
        observations, infos = self.houses.reset(seed=self._seeds, options=self._options[0])
        self.reset_infos = _one_for_each(infos, self.num_envs)
        for index, options in enumerate(self._options):
            if options != self._options[0]:
                options = {**options, "reset_mask": np.arange(self.num_envs) == index}
                observations, infos = self.houses.reset(seed=self._seeds, options=options)
                self.reset_infos[index] = _one_for_each(infos, self.num_envs)[index]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Floats32, Floats32, Flags, list[Infos]]:
        earlier = [self.houses.step(self._actions) for _ in range(self.repeat - 1)]
        observations, rewards, _, ended, columns = self.houses.step(self._actions)
        for _, more, _, _, costs in earlier:
            rewards += more
            for last in (columns, columns.get("final_info", {})):
                last |= {key: last[key] + costs[key] for key in last if "cost" in key and key[0] != "_"}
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


class CompactHome(VecEnvWrapper):  # type: ignore[misc]
    """Shortens a whole home's observation, and centres its action. Both maps are linear and fixed.

    Each forecast becomes a few means, and each price is shown against that of the coming hour. An untrained
    policy answers 0. That stands for `centres`, such as 50 C for the tank and 0 kW for the battery.
    """

    centres = np.array([0.25, 0.8, 0.5, 0.6, 0.5, 0.0, 0.5])
    scales = np.array([1.0, 0.25, 0.5, 1.0, 0.3, 0.3, 1.0])

    def __init__(self, venv: VecEnv) -> None:
        self.matrix = _compacting(venv.get_attr("layout", 0)[0])
        low, high = (((end - self.centres) / self.scales).astype(np.float32) for end in (0, 1))
        super().__init__(venv, Box(-np.inf, np.inf, self.matrix.shape[1:], np.float32), Box(low, high))

    def reset(self) -> Floats32:
        observations: Floats32 = self.venv.reset() @ self.matrix
        return observations

    def step_async(self, actions: Any) -> None:
        self.venv.step_async(self.centres + self.scales * actions)

    def step_wait(self) -> tuple[Floats32, Floats32, Flags, list[Infos]]:
        observations, rewards, ended, infos = self.venv.step_wait()
        for index in np.flatnonzero(ended):
            infos[index]["terminal_observation"] = infos[index]["terminal_observation"] @ self.matrix
        return observations @ self.matrix, rewards, ended, infos


def _compacting(layout: Layout) -> Floats32:
    """A row for each entry of the observation, and a column for each of the shorter one."""
    if not layout.devices or layout.forecast_steps < BLOCKS["occupied"][-1]:
        raise InputError("CompactHome needs whole_home=True, and at least the default forecast_steps.")
    entry = dict(zip(layout.observation_names, np.eye(layout.observation_size), strict=True))

    def means(name: str, leads: tuple[int, ...]) -> list[Any]:
        return [np.mean([entry[f"{name}[{at}]"] for at in range(*ends)], axis=0) for ends in pairwise(leads)]

    blocks = {name: means(name, leads) for name, leads in BLOCKS.items()}
    now, *later = blocks["price_eur_per_kwh"]
    (usual,) = means("price_eur_per_kwh", (0, layout.forecast_steps))
    blocks["price_eur_per_kwh"] = [now, *(price - now for price in (*later, usual))]
    scalars = [column for name, column in entry.items() if "[" not in name]
    return np.vstack([scalars, *blocks.values()]).T.astype(np.float32)


def _one_for_each(columns: Infos, count: int) -> list[Infos]:
    """Gymnasium's arrays and masks as a dict for each env. Its `DictInfoToList` indexes them one by one."""
    values = {
        key: _one_for_each(column, count) if isinstance(column, dict) else column.tolist()
        for key, column in columns.items()
        if not key.startswith("_")
    }
    infos = [dict(zip(values, row, strict=False)) for row in zip(*values.values(), strict=True)]
    for key in values:
        for index in np.flatnonzero(~columns[f"_{key}"]).tolist():
            del infos[index][key]
    return infos
