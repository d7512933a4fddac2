import itertools
from dataclasses import replace

import numpy as np
import pytest
from heatpump_tariff.agents import Controller, HomeMPC, HomeTariffMPC, install, load_controller, run_episode
from heatpump_tariff.agents.identification.modes import draw_of
from heatpump_tariff.agents.installation import installation_of
from heatpump_tariff.agents.mpc.home_tariff import search
from heatpump_tariff.agents.mpc.home_tariff.forecast import OCCUPIED
from heatpump_tariff.agents.mpc.home_tariff.offers import blocks_of, new_offers
from heatpump_tariff.agents.mpc.home_tariff.pump import Pump, draw_kw, first_kw, heat_within, warmth_kw
from heatpump_tariff.benchmarks import Task
from heatpump_tariff.envs import GeneratedLoad, HeatPumpTariffEnv, InputError, split_context

HOME = 1007  # radiators, solar panels and market prices


def make(**arguments):
    return HeatPumpTariffEnv(**{"home": HOME, "context": True} | arguments)


@pytest.mark.parametrize("home", [1003, 1005, HOME, 1016])  # the last has a very small heat pump
def test_the_defaults_keep_the_limits_and_beat_home_mpc(home):
    env = make(home=home)
    outcome = run_episode(env, HomeTariffMPC())
    assert outcome.feasible and outcome.failed_solves == 0
    assert outcome.heating_eur < run_episode(env, HomeMPC()).heating_eur


def test_the_compiled_loop_steps_and_a_saved_file_give_one_bill(tmp_path):
    env, agent = make(days=3), HomeTariffMPC(margin_k=0.2)
    Controller("home-tariff-mpc", {"margin_k": 0.2}).for_env(env).save(tmp_path / "saved.json")
    saved = load_controller(tmp_path / "saved.json")
    assert agent.is_compiled and saved.model.draw == installation_of(env).model.draw
    runs = run_episode(env, agent), run_episode(env, agent, compiled=False), run_episode(env, saved.build())
    assert len({outcome.bill_eur for outcome in runs}) == 1


@pytest.mark.parametrize("compiled", [True, False])
def test_a_missing_context_is_named(compiled):
    with pytest.raises(InputError, match=r"HomeTariffMPC reads .* context=True"):
        run_episode(make(context=False, days=1), HomeTariffMPC(), compiled=compiled)


def test_a_task_turns_the_context_on_only_for_an_agent_that_needs_it():
    for agent, has_context in (("home-tariff-mpc", True), ("home-mpc", False)):
        assert Task({"home": HOME}, Controller(agent)).make_env().unwrapped.settings.context is has_context


@pytest.mark.parametrize("share", [0.7, 0.9])
def test_it_spends_most_of_whatever_allowance_it_has(share):
    env, agent = make(comfort_limits=[(share, 0.5), (1.0, 1.0)]), HomeTariffMPC()
    assert run_episode(env, agent).feasible
    assert 0.6 < split_context(env._run.observation.entries).outside_used < 1


def test_it_holds_a_band_without_exceptions():
    assert run_episode(make(home=1004, comfort_limits=[(1.0, 0.5)]), HomeTariffMPC()).feasible


def test_a_tight_limit_on_starts_binds_and_is_kept():
    free, limited = (
        run_episode(make(home=1004, max_starts_per_day=most), HomeTariffMPC()) for most in (None, 0.3)
    )
    assert free.starts_per_day > 1 and limited.feasible


def test_it_stays_under_the_households_own_peak():
    env = make()
    unheated_kw = run_episode(env, lambda _: 0.0).peak_kw
    assert run_episode(env, HomeTariffMPC()).peak_kw < unheated_kw + 0.1 < run_episode(env, HomeMPC()).peak_kw


def test_it_heats_with_solar_power():
    speeds = []
    for pv_kw in (0, 10):
        env = make(load=GeneratedLoad(1, pv_kw=pv_kw), month="february", days=10)
        run_episode(env, HomeTariffMPC())
        speeds.append(env.trace().modulation.reshape(-1, 96)[:, 44:60].mean())
    assert speeds[1] > 1.2 * speeds[0]


def test_it_stays_off_in_a_hot_july():
    env = make(home=1001, month="july")
    assert run_episode(env, HomeTariffMPC()).failed_solves == 0 and not env.trace().modulation.any()


def test_it_runs_in_boptests_house():
    assert run_episode(HeatPumpTariffEnv(context=True), HomeTariffMPC()).feasible


def test_unreadable_observations_are_counted_and_leave_no_harm():
    env, agent = make(days=10), HomeTariffMPC()
    observation, _ = env.reset(seed=0)
    install(agent, env)
    for step in range(env.planned_steps):
        if step in (0, 50, 51, 300):
            observation[0 if step < 100 else 20] = np.nan
        observation, *_ = env.step(agent.act(observation))
    assert agent.failed_solves == 4 and env.report().feasible
    assert env.report().heating_eur == pytest.approx(run_episode(env, agent).heating_eur, rel=0.03)


def test_after_a_week_it_foresees_a_whole_day_of_occupancy():
    env, agent = make(days=12), HomeTariffMPC()
    run_episode(env, agent)
    last_plan = env.episode.first_step + env.episode.steps - 4
    coming = env.episode.occupancy.steps()[last_plan : last_plan + 96]
    assert np.array_equal(agent._state.forecast.ahead[OCCUPIED], coming)


@pytest.mark.parametrize("home", [1005, HOME])
def test_the_identified_draw_follows_the_meter_in_another_year(home):
    env, agent = make(home=home, load=None, days=10), HomeTariffMPC()
    observation, _ = env.reset(seed=0)
    install(agent, env)
    shares = []
    for _ in range(env.planned_steps):
        action = agent.act(observation)
        observation, *_, info = env.step(action)
        if 0 < action[0] < 1:
            shares.append(agent._state.memory["expected_kw"][0] / info["power_kw"])
    assert np.mean(np.abs(np.array(shares) - 1)) < 0.06


def test_a_model_without_a_draw_uses_its_straight_lines():
    env = make(days=5)
    model = replace(installation_of(env).model, draw=None)
    assert draw_of(model).kw == model.power.full_speed_kw
    assert run_episode(env, HomeTariffMPC(model=model)).feasible


def test_the_heat_within_a_power_draws_that_power():
    pump = Pump(0.1, 2.0, -0.05, 0.03, 0.4, 1.0, 0.7, 0.02, 0.25)
    first = first_kw(pump, 3.0, warmth_kw(pump, 21.0, 0.5))
    assert draw_kw(pump, heat_within(pump, 1.7, first), first) == pytest.approx(1.7)


@pytest.mark.parametrize("seed", range(8))
def test_with_enough_bins_the_search_finds_the_best_of_all_plans(seed):
    rng, model = np.random.default_rng(seed), installation_of(make()).model
    pump, blocks = Pump(0.0, 2.0, 0.0, 0.03, 0.4, 1.0, 0.7, 0.0, 0.25), blocks_of(model.modes, 0.7, (4, 4, 8))
    offers, terms = (
        new_offers(blocks, 3),
        search.Terms(19.5, 20.1, 24, 0.25, 0.1, 5, 0.05, 1, 0, 0.2, 0.05, 1e3),
    )
    offers.heat[:, 1:] = np.sort(rng.uniform(0.2, 1, (3, 2)))
    offers.energy_eur[:], offers.peak_kw[:] = offers.heat * rng.uniform(0.5, 2, (3, 1)), 3 * offers.heat
    offers.eur_per_warmth[:], offers.judged_steps[:] = 0.3 * offers.heat, 4
    start_k = np.append(np.zeros(len(blocks.store) - 1), 20.0)

    def cost_eur(moves):
        states_k, recent, peak_kw, total, was_on = start_k, 0.3, 2.0, 0.0, False
        for block, move in enumerate(moves):
            heat, new_kw = offers.heat[block, move], max(peak_kw, offers.peak_kw[block, move])
            warmth = 0.03 * (states_k.sum() - 20) + recent
            total += offers.energy_eur[block, move] + offers.eur_per_warmth[block, move] * warmth
            total += new_kw - peak_kw + 0.05 * (move > 0 and not was_on)
            states_k = states_k * blocks.decay[block] + blocks.rise_k[block] * heat
            recent += (1 - blocks.water_decay[block]) * (heat - recent)
            total += 4 * 0.1 * np.clip((20.1 - states_k.sum()) / 0.25, 0, 1)
            peak_kw, was_on = new_kw, move > 0
        return total - 0.2 * blocks.store @ states_k + 0.05 * recent

    work = search.new_search(len(start_k), search.MAX_PLANS // 2)
    search.set_root(work, pump, start_k, 0.3, 2.0, True)
    best = min(itertools.product(range(3), repeat=3), key=cost_eur)
    assert search.best_first_move(work, blocks, offers, terms, pump) == best[0]


@pytest.mark.parametrize(
    "arguments",
    [
        {"margin_k": np.nan},
        {"cold_price": -1},
        {"reserve_share": 2},
        {"top_speed": 0},
        {"storage_value": "x"},
    ],
)
def test_bad_parameters_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        HomeTariffMPC(**arguments)
