import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.envs import Contract, Formula, InputError, split_context, split_observation

ID = "HeatPumpTariff-v0"


@pytest.mark.parametrize("home", [1000, 1001, 1002])
def test_the_context_shows_the_home_and_how_much_of_its_limits_is_used(home):
    env, plain = (gym.make(ID, home=home, days=3, context=context).unwrapped for context in (True, False))
    observations, plain_observations, infos = [env.reset(seed=0)[0]], [plain.reset(seed=0)[0]], []
    for action in np.tile([0.0] * 88 + [0.3] * 8, 3):
        observation, *_, info = env.step(action)
        observations.append(observation), infos.append(info), plain_observations.append(plain.step(action)[0])
    np.testing.assert_equal(split_observation(observations), split_observation(plain_observations))

    seen, settings, house = split_context(observations), env.settings, env.episode.house
    (share, first_limit), (_, widest_limit) = settings.comfort_limits
    fixed = {
        "outside_share": 1 - share,
        "max_starts_per_day": settings.max_starts_per_day,
        "rated_kw": house.heat_pump.rated_kw,
        "lowest_speed": house.heat_pump.lowest_speed,
        "design_heat_kw": house.fabric.heat_loss_w_k * 28 / 1000,
        "has_floor_heating": house.emitter.kind == "floor",
    }
    for name, value in fixed.items():
        assert getattr(seen, name) == pytest.approx(float(value), abs=1e-5)
    ends = (seen.lowest_c, seen.comfort_low_c, seen.comfort_high_c, seen.highest_c)
    for end_c, pmv in zip(ends, (-widest_limit, -first_limit, first_limit, widest_limit), strict=True):
        there = gym.make(ID, home=home, days=1, initial_temperature_c=end_c[0], flat_info=True)
        assert there.reset(seed=0)[1]["pmv"] == pytest.approx(pmv, abs=1e-3)

    sizes, occupied = np.abs([info["pmv"] for info in infos]), np.array([info["occupied"] for info in infos])
    outside = np.cumsum((sizes > first_limit) & occupied)
    assert outside[-1] > 0
    assert seen.outside_used[1:] == pytest.approx(np.minimum(outside / ((1 - share) * occupied.sum()), 4))
    assert seen.pmv_max_used[1:] == pytest.approx(np.maximum.accumulate(sizes * occupied) / widest_limit)
    assert seen.starts_used[[0, 96, 288]] == pytest.approx(
        np.array([0, 1, 3]) / (3 * settings.max_starts_per_day)
    )
    assert seen.episode_left == pytest.approx(np.linspace(1, 0, 289))


def test_the_context_shows_what_injection_earns():
    contract = Contract("c", formula=Formula(1.25, 0.2), injection_eur_per_kwh=Formula(0.5, -0.01))
    observation = gym.make(ID, contract=contract, days=2, context=True).reset(seed=0)[0]
    market = (split_observation(observation).price_eur_per_kwh[0] - 0.2) / 1.25
    assert split_context(observation).injection_per_price == pytest.approx(0.4)
    assert split_context(observation).injection_eur_per_kwh == pytest.approx(0.5 * market - 0.01, abs=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        {"randomize": "homes"},
        {"randomize": "homes", "context": True, "month": "july", "forecast_steps": 200},
        {"context": True, "comfort_limits": []},
        {"context": True, "comfort_limits": [(1.0, 0.0)], "max_starts_per_day": 0.01, "forecast_steps": 1},
        {"context": True, "sensor_noise_k": 10, "forecast_error_k": 20, "forecast_error_sun": 2},
    ],
)
def test_observations_stay_inside_their_space(arguments):
    env = gym.make_vec(ID, 3, days=2, **arguments)
    assert env.reset(seed=0)[0] in env.observation_space
    for step in range(200):
        assert env.step([0.0, 1.0, step % 2])[0] in env.observation_space


def test_an_observation_without_context_is_refused():
    with pytest.raises(InputError, match="context=True"):
        split_context(gym.make(ID, days=1).reset(seed=0)[0])
