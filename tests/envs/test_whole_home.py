"""WholeHome-v0: its balances, its limits, what it may know, and its score."""

import copy
import json
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from heatpump_tariff.envs import Battery, Car, HeatPumpTariffEnv, InputError, Layout, Tank, split_observation
from heatpump_tariff.envs.core.calendar import STEP_H
from heatpump_tariff.envs.homes.drawn import draw_whole_home
from heatpump_tariff.envs.simulation import score, tables

ID = "WholeHome-v0"
ALL = {"tank": Tank(hot_cycle=True), "car": Car(weekly_sessions=6), "battery": Battery()}


def make(home=1001, days=8, **arguments):
    return HeatPumpTariffEnv(whole_home=True, home=home, days=days, **ALL | arguments)


def play(env, policy, seed=0):
    """`policy` takes the observation by name. Returns the observations, the rewards and the infos."""
    observations, rewards, infos, is_over = [env.reset(seed=seed)[0]], [], [], False
    while not is_over:
        observation, reward, _, is_over, info = env.step(policy(env.layout.split(observations[-1])))
        observations.append(observation), rewards.append(reward), infos.append(info)
    return np.array(observations), np.array(rewards), infos


def at_random(seed):
    """Each action is held for a while, and often lies at an end of its range."""
    rng, action = np.random.default_rng(seed), np.zeros(7)

    def policy(_):
        changes = rng.random(7) < 0.2
        action[changes] = rng.uniform(-0.3, 1.3, 7).clip(0, 1)[changes]
        return action

    return policy


def thermostat(env, **entries):
    """As installed, but for these entries of the action."""
    action, names = env.site.as_installed(), [part.name for part in env.layout.actions]
    for name, value in entries.items():
        action[names.index(name)] = value

    def policy(seen):
        error_k = seen["comfort_low_c"] + 0.8 - seen["temperature_c"]
        return np.append(np.clip(0.3 + error_k, 0.02, 0.9) * (error_k > -0.6), action[1:])

    return policy


@pytest.mark.parametrize("home", range(1000, 1004))
def test_energy_balances_in_each_device_and_at_the_meter(home):
    env = make(home)
    observations, _, _ = play(env, at_random(home))
    seen, trace, run, (tank, car, battery) = (
        env.layout.split(observations),
        env.trace(),
        env._run,
        ALL.values(),
    )
    load_kw = run.tables.load_kw[env.episode.steps_of_year()]
    devices_kw = trace.heating_kw + trace.hot_water_kw + trace.car_kw + trace.battery_kw
    np.testing.assert_allclose(trace.power_kw, load_kw + devices_kw, atol=1e-12)
    report = env.report()
    assert report.energy_kwh - report.injection_kwh == pytest.approx(trace.power_kw.sum() * STEP_H)

    # The tank: what went in is in it, was drawn, or was lost through its wall.
    layers = run.devices.tank[0]
    gained_kwh = layers["layer_kwh_k"] * (layers["layers_c"] - tank.set_point_c).sum()
    asked_kwh, hours = run.devices.events[:-1, tables.DRAW_KWH].sum(), len(load_kw) * STEP_H
    out_kwh = trace.hot_water_heat_kw.sum() * STEP_H - gained_kwh
    losses_kwh = [
        tank.loss_w_k * (seen[name].mean() - 16) * hours / 1000 for name in ("tank_bottom_c", "tank_top_c")
    ]
    assert asked_kwh - report.cold_water_kwh + losses_kwh[0] < out_kwh < asked_kwh + losses_kwh[1]

    # The car: all that its driver asked for was charged, was missing, or is still needed.
    stored_kwh = (
        run.devices.events[1:, tables.TRIP_KWH].sum() - report.missing_charge_kwh - seen["car_need_kwh"][-1]
    )
    worst_share = 1 - car.loss_share - car.running_kw / car.lowest_kw
    assert (
        worst_share <= stored_kwh / (trace.car_kw.sum() * STEP_H) <= 1 - car.loss_share - car.running_kw / 7.4
    )

    # The battery: its cells gain less than it takes, and lose more than it gives.
    gains_kwh = np.diff(trace.battery_kwh, prepend=battery.start_share * battery.capacity_kwh)
    taken_kwh = (trace.battery_kw - battery.standby_w / 1000) * STEP_H
    assert (gains_kwh <= taken_kwh + 1e-12).all() and (np.sign(gains_kwh) * taken_kwh >= -1e-12).all()
    assert report.flexible_eur - report.heating_eur == pytest.approx(-0.04 * gains_kwh.clip(max=0).sum())


@pytest.mark.slow
def test_a_million_random_actions_stay_finite_and_within_each_device():
    homes, rng = gym.make_vec(ID, 512, home=[1000 + env % 16 for env in range(512)]), np.random.default_rng(0)
    homes.reset(seed=0)
    low, high = np.full((2, homes.layout.observation_size), [[np.inf], [-np.inf]])
    actions = np.zeros((512, 7))
    for step in range(2000):
        actions = np.where(rng.random((512, 7)) < 0.1, rng.uniform(-1, 2, (512, 7)), actions)
        observations, rewards, _, _, infos = homes.step(actions)
        low, high = np.minimum(low, observations.min(axis=0)), np.maximum(high, observations.max(axis=0))
        assert np.isfinite(rewards).all()
        if step % 10 == 0:
            seen = homes.layout.split(observations)
            assert (infos["car_kw"] <= seen["charger_kw"] + 1e-6).all() and (infos["car_kw"] >= 0).all()
            assert (np.abs(infos["battery_kw"]) <= seen["battery_power_kw"] + 0.05).all()
            assert (seen["battery_kwh"] <= seen["battery_capacity_kwh"]).all()
            assert (seen["tank_top_c"] <= 60.001).all() and (seen["tank_bottom_c"] >= 10).all()
            assert (infos["power_kw"][infos["battery_kw"] < 0] >= -1e-9).all()  # it never feeds the grid
    assert low.astype(np.float32) in homes.single_observation_space
    assert high.astype(np.float32) in homes.single_observation_space


def test_the_rooms_wait_while_the_compressor_heats_the_tank():
    env = make(tank=Tank(daily_kwh=10))
    play(env, lambda _: np.append(0.5, env.site.as_installed()[1:]))
    trace = env.trace()
    waits = trace.modulation == 0
    assert waits.sum() > 8 and (trace.heat_kw[waits] == 0).all() and (trace.hot_water_kw[waits] > 0).all()
    assert env.report().starts_per_day <= 1 / 8  # changing over is no start


def test_a_hot_cycle_runs_once_a_week_whatever_the_action():
    env = make(days=14)
    play(env, thermostat(env, water_set_point_c=0.0))
    assert np.count_nonzero(np.diff(env.trace().tank_c > 59, prepend=False) & (env.trace().tank_c > 59)) == 2


def test_charging_at_once_misses_nothing_even_when_the_driver_leaves_early():
    env = make(days=28, car=Car(charger_kw=2.3, weekly_kwh=120, weekly_sessions=5, early_share=1))
    play(env, thermostat(env))
    assert env.report().missing_charge_kwh == pytest.approx(0, abs=1e-9)


def test_the_charger_has_a_lowest_power_at_which_it_loses_more():
    def kw_and_efficiency(share):
        env = make(car=Car(weekly_kwh=25, weekly_sessions=7))
        play(env, thermostat(env, car_share=share))
        asked_kwh = env._run.devices.events[1:, tables.TRIP_KWH].sum()
        stored_kwh = asked_kwh - env.report().missing_charge_kwh - env._run.devices.car[0]["need_kwh"]
        return env.trace().car_kw.max(), stored_kwh / (env.trace().car_kw.sum() * STEP_H)

    assert kw_and_efficiency(0.05) == pytest.approx((1.4, 0.804), abs=1e-3)
    assert kw_and_efficiency(1) == pytest.approx((7.4, 0.909), abs=1e-3)


def test_the_battery_holds_shaves_charges_and_spares_the_car():
    def trace(**entries):
        env = make(days=3, battery=Battery(capacity_kwh=100, power_kw=16, standby_w=0), load="generated:1")
        play(env, thermostat(env, **entries))
        return env.trace()

    assert (
        trace(charge_below_kw=0.0, discharge_above_kw=1.0).battery_kw.max()
        == 0
        == trace(discharge_above_kw=1.0).battery_kw.min()
    )
    assert trace(discharge_above_kw=4 / 16).power_kw.max() == pytest.approx(4)
    assert trace(charge_below_kw=0.5 + 3 / 32, discharge_above_kw=1.0).power_kw[:20].min() == pytest.approx(3)
    own, spared = trace(), trace(spared_car_share=1.0)
    assert own.power_kw[:40].max() == pytest.approx(0) and own.car_kw.max() > 0
    assert (spared.power_kw >= spared.car_kw - 1e-9).all()


def test_changing_the_future_changes_no_earlier_observation(monkeypatch):
    from heatpump_tariff.envs.homes import habits

    days, cut = 10, 9 * 96 - 30
    load_kw = np.random.default_rng(0).uniform(-1, 2, 35_040)

    def observations(is_changed):
        later = np.arange(35_040) >= 40 * 96 + cut
        env = make(days=days, start_day=40, load=load_kw + is_changed * later * (np.arange(35_040) < 60 * 96))
        return play(env, thermostat(env))[0]

    before = observations(False)
    draws, sessions, now = habits.random_draws_kwh, habits.random_sessions, habits.DEVICE_WEEKS * 672 + cut

    def doubled(series):
        return np.where(np.arange(len(series)) >= now, 2 * series + 0.5 * (series > 0), series)

    monkeypatch.setattr(habits, "random_draws_kwh", lambda *given: doubled(draws(*given)))
    monkeypatch.setattr(
        habits,
        "random_sessions",
        lambda *given: (
            sessions(given[0], *given[1:3], copy.deepcopy(given[3]))[0],
            doubled(sessions(*given)[1]),
        ),
    )
    after = observations(True)
    assert np.array_equal(before[:cut], after[:cut]) and not np.array_equal(before[cut + 1], after[cut + 1])


def test_the_forecast_of_the_panels_errs_with_that_of_the_sun():
    env = make(month="april", load="generated:1,pv=6", forecast_error_sun=0.3)
    one, other = (split_observation(env.reset(seed=seed)[0]) for seed in (0, 1))
    assert np.corrcoef(one.sun_w_m2 - other.sun_w_m2, one.load_kw - other.load_kw)[0, 1] < -0.95


@pytest.mark.parametrize("arguments", [{"whole_home": True, "home": 1003}, {"reward": "score"}])
def test_the_return_is_minus_the_score_and_each_limit_has_its_cost(arguments):
    def policy():
        draw = at_random(1)
        return lambda seen: draw(seen)[: 7 if "home" in arguments else 1]

    arguments = arguments | {"max_starts_per_day": 0.2}
    env = HeatPumpTariffEnv(days=8, **arguments)
    _, rewards, infos = play(env, policy())
    report = env.report()
    assert report.score_eur == report.flexible_eur + report.settlement_eur + report.penalty_eur
    assert rewards.sum() == pytest.approx(-report.score_eur, rel=1e-12)
    assert sum(info[key] for info in infos for key in score.COST_KEYS) == pytest.approx(report.penalty_eur)
    assert report.penalty_eur > 0 and not report.feasible
    _, rewards, infos = play(HeatPumpTariffEnv(days=8, **arguments | {"reward": "cost"}), policy())
    assert rewards.sum() - sum(info["cost"] for info in infos) == pytest.approx(-report.score_eur)


def test_a_step_is_paid_at_once_for_what_it_stores_and_charged_for_what_it_puts_at_risk():
    def gain_eur(env, action, other):
        """Of one step's reward over another's, apart from the bill."""
        steps = [copy.deepcopy(env).step(one) for one in (action, other)]
        ours, theirs = (step[1] + step[4]["energy_cost"] + step[4]["capacity_cost"] for step in steps)
        return ours - theirs

    env = make(car=Car(charger_kw=3.7, weekly_kwh=200, weekly_sessions=7), contract="sns")
    seen, idle = env.layout.split(env.reset(seed=0)[0]), np.array([0, 0, 0.5, 0, 0, 1, 0])
    price = seen["price_eur_per_kwh"].mean()
    for entry, most_kw in ((0, 5), (4, 3.5)):  # the heating and the battery
        assert 0.02 < gain_eur(env, idle + np.eye(7)[entry], idle) < most_kw * STEP_H * price
    while seen["car_need_share"] < 1:
        seen = env.layout.split(env.step(idle)[0])
    lost_kwh = (3.7 * 0.933 - 0.18) * STEP_H
    expected_eur = score.UNDELIVERED_DEPOSIT_EUR_PER_KWH * lost_kwh + 3.7 * STEP_H * price
    assert gain_eur(env, idle + np.eye(7)[3], idle) == pytest.approx(expected_eur, rel=0.02)


def test_the_derived_entries_follow_from_those_shown_so_far():
    env = make(days=3)
    seen = env.layout.split(play(env, at_random(2))[0])
    room_c, low_c, leaves_h = seen["temperature_c"], seen["comfort_low_c"], seen["car_leaves_in_h"]
    np.testing.assert_allclose(seen["above_comfort_k"], (room_c - low_c).clip(-2, 3), atol=1e-5)
    heat_kw = seen["design_heat_kw"] * (low_c - seen["outdoor_c"][:, 0]) / 28
    np.testing.assert_allclose(seen["heat_need_share"], (heat_kw / seen["rated_kw"]).clip(0), atol=1e-5)
    car_share = seen["car_need_kwh"] / 7.4 / np.where(leaves_h > 0, leaves_h, np.inf)
    np.testing.assert_allclose(seen["car_need_share"], car_share.clip(0, 1.5), atol=1e-5)
    rise_k, speed = seen["room_rise_k"], seen["recent_speed"]
    np.testing.assert_allclose(np.diff(room_c - rise_k), rise_k[:-1] / 6, atol=1e-5)
    np.testing.assert_allclose(np.diff(speed), (seen["last_action"] - speed)[:-1] / 12, atol=1e-5)
    assert car_share.any() and np.ptp(rise_k) > 0.2


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_costs_something_just_when_its_constraint_is_broken(seed):
    env = make(1000 + seed, days=10, max_starts_per_day=4)
    policy = thermostat(env, water_set_point_c=0.5 + 0.05 * seed, car_share=seed / 10)
    _, _, infos = play(env, lambda seen: policy(seen | {"comfort_low_c": seen["comfort_low_c"] - seed / 4}))
    costs = [sum(info[key] for info in infos) for key in score.COST_KEYS]
    assert [cost > 0 for cost in costs] == [value > 0 for value in env.report().constraints]


def test_the_comfort_allowance_holds_over_any_seven_days():
    sizes = np.full(28 * 96, 0.2)
    sizes[1000:1200] = 0.7  # 7 % of the month, but 30 % of a week
    assert score.worst_week_pmv(sizes, 0.2 * 672) == 0.7
    assert score.worst_week_pmv(np.where(np.arange(len(sizes)) % 14, 0.2, 0.7), 0.2 * 672) == 0.2


def test_the_vector_env_gives_what_single_envs_give():
    native = gym.make_vec(ID, 3, days=1)
    single = gym.make_vec(ID, 3, days=1, vectorization_mode="sync")
    np.testing.assert_equal(native.reset(seed=4), single.reset(seed=4))
    for actions in np.random.default_rng(0).random((110, 3, 7)):
        np.testing.assert_equal(native.step(actions), single.step(actions))


def test_checkers_copies_and_specs_take_it():
    env = gym.make(ID, days=1, render_mode="rgb_array", **ALL)
    check_env(env.unwrapped)
    keys = set(env.reset(seed=1)[1])
    assert set(env.step(env.action_space.sample())[4]) == keys >= set(score.COST_KEYS)
    action = env.action_space.sample()
    copies = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env
    np.testing.assert_equal(*[one.step(action) for one in copies[:2]])
    np.testing.assert_equal(copies[2].step(action)[0], copies[0].unwrapped._run.observation.entries)
    again = gym.make(gym.envs.registration.EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
    np.testing.assert_equal(again.reset(seed=1), env.reset(seed=1))


def test_an_absent_device_ignores_its_entries_and_leaves_the_others_as_they_were():
    bare = make(car=None, battery=None)
    rewards = [play(bare, thermostat(bare, car_share=at, charge_below_kw=at))[1] for at in (0, 1)]
    assert np.array_equal(*rewards) and bare.action_space == make().action_space
    full = make()
    play(full, thermostat(full))
    assert np.array_equal(full.trace().hot_water_kw, bare.trace().hot_water_kw)


def test_devices_come_from_a_house_file(tmp_path):
    path = tmp_path / "home.toml"
    path.write_text('base = "terraced-recent-floor"\n[tank]\nlitres = 180\n[battery]\n')
    site = HeatPumpTariffEnv(house=path).site
    assert (site.tank, site.car, site.battery) == (Tank(litres=180), None, Battery())
    assert HeatPumpTariffEnv(house=path, battery=None).site.battery is None
    assert make(tank=path).site.tank == replace(draw_whole_home(1001).tank, litres=180)  # the rest stays
    with pytest.raises(InputError, match=r"home.toml: It has no heading \[car\]"):
        make(car=path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"tank": {"litres": 2.5}}, r"\[tank\]: litres must be from 50"),
        ({"tank": {"liters": 200}}, "litres"),
        ({"car": {"charger_kw": 3.7, "lowest_kw": 4.1}}, "lowest_kw is 4.1, above the charger_kw"),
        ({"car": {"weekly_kwh": 400}}, "weekly_kwh is 400"),
        ({"battery": {"capacity_kwh": 2, "power_kw": 10}}, "power_kw is 10"),
        ({"battery": {"litres": 200}}, r"belongs under the heading \[tank\]"),
        ({"battery": True}, "must be a Battery"),
        ({"context": False}, "always shows its context"),
        ({"house": "boptest"}, "no windows"),
        ({"house": "boptest", "airing": False}, "cannot heat a tank"),
        ({"comfort_limits": [(0.8, 0.5), (0.9, 0.7)]}, "one allowance"),
        ({"reward": "comfort"}, "reward"),
    ],
)
def test_an_impossible_home_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        make(**arguments)


@pytest.mark.parametrize(
    ("action", "words"), [(0.5, "7 numbers"), ([0, 0, 0, np.nan, 0, 0, 0], "car_share is NaN")]
)
def test_a_wrong_action_is_refused_and_nothing_moves(action, words):
    env, other = make(), make()
    env.reset(seed=0), other.reset(seed=0)
    with pytest.raises(InputError, match=words):
        env.step(action)
    np.testing.assert_equal(env.step(np.full(7, 0.5)), other.step(np.full(7, 0.5)))


def test_an_action_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match="curve_offset_k must be from -10 to 10 K, not 35"):
        Layout(command="offset").action(curve_offset_k=35)


def test_the_draw_has_every_kind_of_home():
    homes = [draw_whole_home(number) for number in range(1000, 1200)]
    kinds = [
        (
            one.car,
            one.battery,
            one.tank.hot_cycle,
            one.house.heat_pump.lowest_speed == 1,
            "new" in one.house.name,
        )
        for one in homes
    ]
    assert all(0.05 < share < 0.7 for share in np.array(kinds, bool).mean(axis=0))
    assert len({one.month for one in homes}) == 7 and all("2026-08:" in one.contract for one in homes)


def test_people_cool_a_house_that_is_too_warm():
    def warmest_c(airing):
        env = make(month="july", days=14, airing=airing, occupancy="always-home")
        play(env, lambda _: env.site.as_installed())
        return env.trace().temperature_c.max(), env.site.comfort_band_c[1]

    (aired_c, top_c), (shut_c, _) = warmest_c(True), warmest_c(False)
    assert top_c - 1 < aired_c < shut_c - 1


def test_an_offset_moves_the_unit_s_own_curve():
    def mean_c(offset_k):
        env = HeatPumpTariffEnv(home=1002, days=10, command="offset")
        play(env, lambda _: env.layout.action(curve_offset_k=offset_k))
        return env.report().mean_occupied_c - env.site.comfort_band_c[0]

    assert mean_c(-4) + 0.5 < mean_c(0) < mean_c(4) - 0.5 and 0 < mean_c(0) < 3


@pytest.mark.parametrize("layout", [Layout(1), Layout(36, context=True), make().layout])
def test_a_layout_names_every_entry_and_joins_what_it_splits(layout):
    space = layout.observation_space()
    space.seed(0)
    batch = np.array([space.sample() for _ in range(3)])
    assert len(set(layout.observation_names)) == space.shape[0] == layout.observation_size
    np.testing.assert_allclose(layout.join(**layout.split(batch)), batch, rtol=1e-6, atol=1e-6)
    with pytest.raises(InputError, match="entries, not"):
        layout.split(np.append(batch[0], 0))
    with pytest.raises(InputError, match="lacks temperature_c"):
        replace(layout, forecast_steps=2).join(last_action=0)


@pytest.mark.parametrize("added", [1, 2, 3, 4])
def test_entries_that_a_wrapper_adds_are_not_taken_for_a_context(added):
    observation = HeatPumpTariffEnv().reset(seed=0)[0]
    with pytest.raises(InputError, match="If a wrapper adds"):
        split_observation(np.append(observation, np.full(added, 0.5)))
