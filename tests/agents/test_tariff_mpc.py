import itertools
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Controller, TariffMPC, load_model, run_episode
from heatpump_tariff.benchmarks import Task, tune
from heatpump_tariff.envs import Contract, InputError, Window
from heatpump_tariff.envs.simulation.layout import split_observation
from heatpump_tariff.envs.simulation.observation import CENTRES, SCALES, SEEN_CAPACITY_RATE, SEEN_PEAK

FLAT = Contract("flat", rate_eur_per_kwh=0.3)


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **{"weather": "generated:7", "start_day": 14, "days": 5} | arguments)


def moves(agent, **arguments):
    run_episode(env := make(**arguments), agent)
    return env.unwrapped.trace().modulation


def planned(observation, peak_kw, capacity_eur_per_kw):
    """The peak and the charge of a new agent's plan, when it is shown this standing peak and this rate."""
    shown, agent, power = observation.copy(), TariffMPC(), load_model().power
    for part, value in (SEEN_PEAK, peak_kw), (SEEN_CAPACITY_RATE, capacity_eur_per_kw):
        shown[part] = (value - CENTRES[part]) / SCALES[part]
    agent.act(shown)
    speed_kw = power.full_speed_kw + power.full_speed_kw_per_k * split_observation(shown).outdoor_c
    return (
        (agent.plan > 0) * (power.fixed_kw("all") + agent.plan * speed_kw)
    ).max(), agent.planned_charge_eur


@pytest.fixture(scope="module")
def observations():
    env = make(randomize=True, days=1, initial_temperature_c=19.5)
    return [env.reset(seed=seed, options={"start_day": 305 + 6 * seed})[0] for seed in range(10)]


def test_power_below_the_standing_peak_adds_no_charge(observations):
    for observation in observations:
        assert planned(observation, 6, 50) == planned(observation, 6, 0) == (planned(observation, 0, 0)[0], 0)
    peak_kw, charge_eur = planned(observations[-1], 2, 0.01)
    assert charge_eur == pytest.approx(0.01 * (peak_kw - 2), rel=1e-4) and charge_eur > 0


@pytest.mark.parametrize("standing_kw", [0, 2, 3])
def test_a_dearer_kw_never_raises_the_planned_peak(observations, standing_kw):
    peaks_kw = np.array(
        [[planned(one, standing_kw, rate)[0] for rate in (0, 1, 3.5, 10, 50, 300)] for one in observations]
    )
    billed_kw = np.maximum(peaks_kw, standing_kw)
    assert (np.diff(billed_kw) <= 1e-9).all() and (billed_kw[:, -1] < billed_kw[:, 0]).any()


def test_a_dear_enough_kw_keeps_it_clear_of_the_households_own_peak():
    load_kw = np.tile(np.repeat([0.2, 6.0, 0.2], [72, 12, 12]), 365)
    free, dear = (
        run_episode(
            make(contract=replace(FLAT, capacity_eur_per_kw=rate), load=load_kw, start_day=304), TariffMPC()
        )
        for rate in (0, 40)
    )
    assert free.peak_kw > 9 and dear.peak_kw == pytest.approx(6) and dear.feasible


@pytest.mark.parametrize("min_run_steps", [1, 3, 8])
@pytest.mark.parametrize("noise_k", [0, 0.1])
def test_no_run_is_shorter_than_the_minimum(min_run_steps, noise_k):
    running = moves(TariffMPC(min_run_steps=min_run_steps), sensor_noise_k=noise_k) > 0
    lengths = [len(list(steps)) for is_on, steps in itertools.groupby(running) if is_on][:-1]
    assert len(lengths) > 5 and min(lengths) >= min_run_steps


def test_the_fixed_draw_makes_it_run_flat_out_and_a_negative_price_is_used():
    assert set(moves(TariffMPC(), contract=FLAT)) == {0, 1}
    paid = Contract("paid", rate_eur_per_kwh=0.3, windows=[Window(-0.1, hours="12:00-14:00")])
    assert moves(TariffMPC(), contract=paid, days=1)[48:56].tolist() == [1] * 8


def test_the_house_is_cold_for_no_more_than_its_allowance():
    def cold_share_under(allowed):
        run_episode(env := make(days=17), TariffMPC(20, 18, cold_share=allowed))
        trace = env.unwrapped.trace()
        assert trace.temperature_c[trace.occupied].min() > 17.8
        return (trace.temperature_c[trace.occupied] < 20).mean()

    assert cold_share_under(0.05) < 0.05 < cold_share_under(0.195) < 0.195


def test_the_compiled_loop_gives_the_bill_of_acting_on_observations_alone():
    env, agent = make(forecast_error_k=1), TariffMPC()
    compiled, stepwise = (run_episode(env, agent, seed=0, compiled=flag) for flag in (True, False))
    assert compiled.bill_eur == stepwise.bill_eur and compiled.failed_solves == 0


def test_an_unreadable_sensor_gets_the_thermostat():
    agent, (observation, _) = TariffMPC(), make().reset(seed=0)
    observation[0] = np.nan
    assert agent.act(observation)[0] == 1 and agent.failed_solves == 1


@pytest.mark.parametrize("tuner", ["config", "penalty-bo", "random"])
def test_every_tuner_tunes_it(tuner):
    run = tune(Task({"days": 2}, Controller("tariff-mpc")), tuner, budget=7)
    assert run.error is None and set(run.best.parameters) == set(TariffMPC.box)


@pytest.mark.parametrize(
    "wrong", [{"min_run_steps": 37}, {"cold_share": 2}, {"meter": "fan"}, {"t_lowest": 30}]
)
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        TariffMPC(**wrong)
