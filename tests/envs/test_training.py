"""Randomised episodes, reset options, and what RL libraries need."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from heatpump_tariff.envs import CONTRACT_CODES, InputError, Randomization, load_weather, split_observation

ID = "HeatPumpTariff-v0"
SHORT = Randomization(
    start_days=[0, 30, 320, 364],
    days=(1, 2),
    contracts=CONTRACT_CODES,
    initial_temperature_c=(18, 23),
    weather_years=2,
)


def play(env, modulation=0.3):
    """Every step's result, to the episode's end."""
    steps = [env.step([modulation])]
    while not steps[-1][3]:
        steps.append(env.step([modulation]))
    return steps


def episodes(env, count, options=None):
    for seed in range(count):
        env.reset(seed=seed, options=options)
        yield env.unwrapped.episode


def test_winter_training_draws_everything_within_its_ranges():
    drawn = list(episodes(gym.make(ID, randomize=True), 150))
    assert {episode.contract.name for episode in drawn} == set(CONTRACT_CODES)
    assert len({episode.weather for episode in drawn}) == 10
    for name in ("start_day", "days", "initial_temperature_c"):
        assert len({getattr(episode, name) for episode in drawn}) > 20
    for episode in drawn:
        assert episode.start_day < 59 or episode.start_day >= 304
        assert 7 <= episode.days <= 31
        assert 18 <= episode.initial_temperature_c <= 23


def test_the_reset_seed_fixes_this_episode_and_the_later_ones():
    def course(seed):
        env = gym.make(ID, randomize=SHORT)
        return [(env.reset(seed=each)[0].tolist(), play(env)[-1][4]) for each in (seed, None, None)]

    first = course(0)
    assert first == course(0)
    assert first != course(1)
    assert first[0] != first[1] != first[2]


def test_the_observation_shows_what_was_drawn():
    env = gym.make(ID, randomize=SHORT)
    for seed in range(20):
        observation, info = env.reset(seed=seed)
        seen, episode = split_observation(observation), env.unwrapped.episode
        prices = episode.contract.prices_eur_per_kwh()[episode.first_step :][:36]
        assert seen.price_eur_per_kwh == pytest.approx(prices)
        assert seen.capacity_eur_per_kw == pytest.approx(episode.contract.capacity_eur_per_kw)
        assert seen.temperature_c == pytest.approx(episode.initial_temperature_c)
        assert seen.outdoor_c[0] == pytest.approx(episode.weather.outdoor_c[24 * episode.start_day], abs=1e-4)
        assert info == {
            "contract": episode.contract.name,
            "start_day": episode.start_day,
            "days": episode.days,
        }


@pytest.mark.parametrize("own", ["brussels", "generated:2"])
def test_training_years_are_never_the_evaluation_year(own):
    years = {
        episode.weather
        for episode in episodes(gym.make(ID, weather=own, randomize={"weather_years": 10}), 80)
    }
    assert len(years) == 10
    # The built-in year is stored rounded, so a year from the same seed would be unequal but alike.
    for year in years:
        for kept_out in (own, "brussels"):
            assert np.abs(year.outdoor_c - load_weather(kept_out).outdoor_c).mean() > 1


def test_arguments_beside_randomize_true_stay_fixed():
    drawn = list(episodes(gym.make(ID, randomize=True, contract="sns", month="february"), 10))
    assert {(episode.contract.name, episode.start_day, episode.days) for episode in drawn} == {
        ("sns", 31, 28)
    }
    assert len({episode.weather for episode in drawn}) > 1
    assert len({episode.initial_temperature_c for episode in drawn}) == 10


def test_the_randomised_vector_env_equals_the_synchronous_wrapper():
    arguments = {"randomize": SHORT, "sensor_noise_k": 0.2, "forecast_error_k": 1, "forecast_error_sun": 0.2}
    native, synchronous = (
        gym.make_vec(ID, 4, vectorization_mode=mode, **arguments) for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native.reset(seed=5), synchronous.reset(seed=5))
    ends = 0
    for actions in np.random.default_rng(0).random((400, 4, 1), np.float32):
        ours, theirs = native.step(actions), synchronous.step(actions)
        for step in (ours, theirs):
            if "report" in step[4]:  # NumPy cannot compare arrays of tuples
                step[4]["report"]["constraints"] = step[4]["report"]["constraints"].tolist()
        np.testing.assert_equal(ours, theirs)
        ends += ours[3].sum()
    assert ends >= 8


def test_reset_options_pick_a_standard_cell_of_a_randomised_env_for_one_episode():
    cell = {"contract": "dns", "month": "december"}
    env, plain = gym.make(ID, randomize=True), gym.make(ID, **cell)
    options = cell | {"weather": "brussels", "initial_temperature_c": None}
    np.testing.assert_equal(env.reset(seed=3, options=options), plain.reset(seed=0))
    assert play(env)[-1][4] == play(plain)[-1][4]
    np.testing.assert_equal(env.reset(seed=3), gym.make(ID, randomize=True).reset(seed=3))


def test_reset_options_pick_a_cell_in_the_vector_env():
    options = {"contract": "sns", "month": "november"}
    observations, _ = gym.make_vec(ID, 2).reset(seed=0, options=options)
    np.testing.assert_equal(observations, [gym.make(ID, **options).reset(seed=0)[0]] * 2)


def test_options_mix_with_drawn_days_whatever_the_seed():
    env = gym.make(ID, randomize=True)
    assert min(episode.days for episode in episodes(env, 60, {"start_day": 364})) >= 7
    assert {episode.days for episode in episodes(env, 60, {"days": 20})} == {20}


def test_a_weather_beside_randomize_true_stays():
    drawn = list(episodes(gym.make(ID, randomize=True, weather="generated:42"), 5))
    assert {episode.weather.name for episode in drawn} == {"generated:42"}
    assert len({episode.start_day for episode in drawn}) > 1


def test_an_argument_that_a_randomization_overrides_is_named(caplog):
    gym.make(ID, randomize={"contracts": ["sns"]}, contract="sdd")
    assert "draws what contract would set" in caplog.text


def test_lists_that_are_edited_later_change_nothing():
    start_days, days, limits = [10, 20], [1, 2], [[0.8, 0.5]]
    env = gym.make(ID, randomize=Randomization(start_days=start_days, days=days), comfort_limits=limits)
    start_days[:], days[:], limits[0][1] = [9999], [900, 999], 7.0
    for episode in episodes(env, 10):
        assert episode.start_day in (10, 20) and episode.days in (1, 2)
    assert env.unwrapped.site.comfort_band_c[0] == pytest.approx(19.23, abs=0.01)


@pytest.mark.parametrize(
    ("randomize", "message"),
    [
        ({"day": (1, 2)}, "days"),
        ({"days": 7}, "must be a pair"),
        ({"days": (9, 7)}, "highest days"),
        ({"contracts": "ddd"}, "must be a list"),
        ({"start_days": [365]}, "start_days"),
        ("winter", "dict or a Randomization"),
    ],
)
def test_a_wrong_randomisation_is_explained(randomize, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, randomize=randomize)


@pytest.mark.parametrize(("modulation", "initial_c"), [(0.0, 21.0), (1.0, 23.0)])
def test_cost_is_the_discomfort_that_the_reward_charges_for(modulation, initial_c):
    env = gym.make(ID, days=2, initial_temperature_c=initial_c, comfort_weight=3)
    env.reset(seed=0)
    steps = play(env, modulation)
    for _, reward, _, _, info in steps:
        assert info["cost"] == pytest.approx(max(abs(info["pmv"]) - 0.5, 0) * info["occupied"] / 4)
        bill_eur = info["energy_cost"] + info["capacity_cost"] + info["fixed_cost"]
        assert reward == pytest.approx(-bill_eur - 3 * info["cost"])
    assert {info["cost"] > 0 for *_, info in steps if info["occupied"]} == {True, False}


def test_only_the_last_info_has_the_itemised_bill_and_the_comfort():
    env = gym.make(ID, days=2)
    env.reset(seed=0)
    infos = [step[4] for step in play(env)]
    assert [index for index, info in enumerate(infos) if "report" in info] == [191]
    report, items = infos[-1]["report"], ("energy_cost", "capacity_cost", "fixed_cost")
    for item in items:
        assert report[f"{item}_eur"] == pytest.approx(sum(info[item] for info in infos))
    assert report["bill_eur"] == pytest.approx(sum(report[f"{item}_eur"] for item in items))
    sizes = [abs(info["pmv"]) for info in infos if info["occupied"]]
    assert (report["pmv_p80"], report["pmv_max"]) == pytest.approx(np.percentile(sizes, [80, 100]))
    assert report["feasible"] == (report["pmv_p80"] <= 0.5 and report["pmv_max"] <= 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("vector", [False, True])
def test_gymnasiums_wrappers_work_together(vector):
    arguments, library = {"days": 1, "comfort_weight": 0}, wrappers.vector if vector else wrappers
    env = gym.make_vec(ID, 2, **arguments) if vector else gym.make(ID, **arguments)
    env = library.RescaleAction(library.RecordEpisodeStatistics(env), np.float32(-1), np.float32(1))
    env = library.NormalizeReward(library.NormalizeObservation(env))
    plain = gym.make(ID, **arguments)
    plain.reset(seed=0)
    bill_eur = play(plain, 0.25)[-1][4]["report"]["bill_eur"]

    env.reset(seed=0)
    for _ in range(2):
        steps = [env.step(np.full(env.action_space.shape, -0.5, np.float32)) for _ in range(96)]
        assert all(np.isfinite(step[0]).all() and np.isfinite(step[1]).all() for step in steps)
        statistics = steps[-1][4]["episode"]
        assert statistics["r"] == pytest.approx(-bill_eur)
        assert np.all(statistics["l"] == 96)
        env.step(env.action_space.sample()) if vector else env.reset()


def test_vector_infos_convert_to_a_list():
    env = wrappers.vector.DictInfoToList(gym.make_vec(ID, 2, days=1))
    env.reset(seed=0)
    for _ in range(96):
        infos = env.step([[0.0], [1.0]])[4]
    assert infos[0]["report"]["energy_kwh"] == 0 < infos[1]["report"]["energy_kwh"]


@pytest.mark.slow
def test_stable_baselines3s_checker_only_advises_a_symmetric_action():
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gym.make(ID, randomize=True, render_mode="rgb_array")
    with pytest.warns(UserWarning, match="symmetric and normalized Box action space") as caught:
        checker.check_env(env, skip_render_check=False)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        checker.check_env(wrappers.RescaleAction(env, np.float32(-1), np.float32(1)))
