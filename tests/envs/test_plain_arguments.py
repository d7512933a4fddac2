"""An env that is made from its saved spec is the same env."""

import json
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from heatpump_tariff.envs import (
    ComfortLimit,
    Contract,
    Formula,
    GeneratedLoad,
    HeatPump,
    InputError,
    Market,
    Randomization,
    ReadOptions,
    Window,
    load_contract,
    load_house,
    load_weather,
)

ID = "HeatPumpTariff-v0"
DATA = Path(__file__).parents[2] / "examples" / "data"
NIGHT = Window(0.1, hours="22:00-07:00")
OWN_CONTRACT = Contract("mine", rate_eur_per_kwh=0.31, windows=[NIGHT], injection_eur_per_kwh=0.03)
OWN_HOUSE = replace(load_house("semi-detached-renovated-radiators"), heat_pump=HeatPump(rated_kw=7.5))
WITH_GAP = np.append(np.linspace(0.1, 0.4, 35000), [np.nan] * 40)
OBJECTS = {
    "randomization": lambda: {
        "randomize": Randomization(start_days=range(304, 360), contracts=[OWN_CONTRACT, "sns"])
    },
    "path": lambda: {"contract": DATA / "contract.toml", "read_options": ReadOptions(load_unit="kW")},
    "contract": lambda: {"contract": OWN_CONTRACT, "occupancy": [NIGHT]},
    "house": lambda: {"house": OWN_HOUSE, "load": GeneratedLoad(1003, car=True, pv_kw=4)},
    "built-in objects": lambda: {"contract": load_contract("dns"), "house": load_house("boptest")},
    "layered house": lambda: {"house": replace(load_house("boptest"), heat_pump=HeatPump(rated_kw=9))},
    "series": lambda: {"contract": Contract("s", series_eur_per_kwh=WITH_GAP), "load": np.float32(WITH_GAP)},
    "market": lambda: {
        "contract": Contract("m", formula=Formula(1.1, 0.15), market=Market(scale=0.5)),
        "weather": load_weather("year:1001"),
    },
    "numbers": lambda: {
        "home": np.int64(1000),
        "comfort_limits": (ComfortLimit(0.9, 0.6),),
        "context": np.True_,
    },
}


def course(env):
    return [env.reset(seed=4), *(env.step(np.full(env.action_space.shape, 0.5)) for _ in range(96))]


def saved(spec):
    text = spec.to_json()
    json.dumps(json.loads(text), allow_nan=False)
    return EnvSpec.from_json(text)


@pytest.mark.parametrize("kind", OBJECTS)
def test_objects_among_the_arguments_survive_json(kind):
    env = gym.make(ID, days=1, **OBJECTS[kind]())
    assert saved(env.spec) == env.spec
    np.testing.assert_equal(course(gym.make(saved(env.spec))), course(env))


def test_the_vector_envs_spec_survives_json():
    arguments = {"home": np.array([1000, 1001]), "contract": OWN_CONTRACT, "days": 1, "flat_info": True}
    env = gym.make_vec(ID, 2, autoreset_mode=AutoresetMode.DISABLED, **arguments)
    again = gym.make_vec(saved(env.spec))
    assert again.autoreset_mode is AutoresetMode.DISABLED
    np.testing.assert_equal(course(again), course(env))


@pytest.mark.parametrize(
    ("load", "message"),
    [
        ({"__kind__": "Path"}, "Unknown kind of argument"),
        ({"__kind__": "array", "float64": "abc"}, "damaged"),
        ({"__kind__": "GeneratedLoad"}, "lacks 'seed'"),
    ],
)
def test_a_damaged_spec_is_refused(load, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, load=load)


@pytest.mark.parametrize(
    ("arguments", "days"),
    [({"month": "february"}, 28), ({"randomize": {"days": (2, 40)}}, 40), ({"randomize": "homes"}, 31)],
)
def test_the_spec_states_the_longest_episode(arguments, days):
    assert gym.make(ID, **arguments).spec.max_episode_steps == 96 * days
