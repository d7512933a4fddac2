import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import Baseline, QpMPC, SimplifiedMPC, load_model, run_episode
from heatpump_tariff.envs import Contract, InputError, split_observation
from heatpump_tariff.envs.core.calendar import WINTER_MONTHS
from hypothesis import given, settings
from hypothesis import strategies as st

# Yu, Shi, Xu and Jones (arXiv 2501.10859), contract ddd, November to February.
PUBLISHED_EUR = {
    Baseline: ((275.54, 343.86, 345.49, 266.61), 0.02),
    QpMPC: ((244.01, 297.60, 304.25, 237.91), 0.05),
    SimplifiedMPC: ((201.41, 255.60, 272.26, 207.42), 0.05),
}


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **arguments)


@pytest.mark.parametrize("agent", PUBLISHED_EUR)
@pytest.mark.parametrize("month", WINTER_MONTHS)
def test_the_published_bills_are_met(boptest_data, agent, month):
    bills_eur, tolerance = PUBLISHED_EUR[agent]
    outcome = run_episode(make(contract="ddd", month=month, weather="boptest", meter="compressor"), agent())
    assert outcome.bill_eur == pytest.approx(bills_eur[WINTER_MONTHS.index(month)], rel=tolerance)
    assert outcome.feasible and outcome.failed_solves == 0


@settings(max_examples=12)
@given(
    parameters=st.fixed_dictionaries({name: st.floats(*ends) for name, ends in SimplifiedMPC.box.items()}),
    month=st.sampled_from(WINTER_MONTHS),
    noise_k=st.sampled_from([0, 0.02]),
)
def test_the_compiled_loop_gives_the_bill_of_the_step_by_step_env(parameters, month, noise_k):
    env, agent, steps = make(month=month, sensor_noise_k=noise_k), SimplifiedMPC(**parameters), []
    compiled = run_episode(env, agent, on_step=lambda: steps.append("compiled"))
    stepped = run_episode(env, agent, compiled=False, on_step=lambda: steps.append("stepped"))
    assert steps == ["stepped"] * compiled.steps
    assert compiled.bill_eur == pytest.approx(stepped.bill_eur, rel=1e-9)
    assert compiled.constraints == pytest.approx(stepped.constraints) and compiled.failed_solves == 0


@pytest.mark.parametrize("solver", ["fast-daqp", "clarabel"])
def test_other_solvers_give_the_same_bill(solver):
    env = make(days=2)
    other, fast = (run_episode(env, SimplifiedMPC(solver=name)) for name in (solver, "fast"))
    assert other.bill_eur == pytest.approx(fast.bill_eur, rel=0.005) and other.failed_solves == 0


def test_the_condensed_prediction_is_the_arx_recursion_on_the_applied_moves():
    env, agent, arx, seen = make(days=1), SimplifiedMPC(), load_model().predictor, []
    observation, _ = env.reset()
    for _ in range(40):
        seen.append(split_observation(observation))
        observation = env.step(agent.act(observation))[0]
    plan, newest_first = agent._plan, seen[::-1]
    zone_c, moves = [s.temperature_c for s in newest_first], [s.last_action for s in newest_first]
    outdoor_c, sun = [s.outdoor_c[0] for s in newest_first[1:]], [s.sun_w_m2[0] for s in newest_first[1:]]
    for lead in range(36):
        moves, outdoor_c = [plan[lead], *moves], [seen[-1].outdoor_c[lead], *outdoor_c]
        sun = [seen[-1].sun_w_m2[lead], *sun]
        terms = zip(
            (arx.temperature, arx.modulation, arx.outdoor, arx.sun),
            (zone_c, moves, outdoor_c, sun),
            strict=True,
        )
        zone_c = [arx.constant_c + sum(np.dot(weights, past[:10]) for weights, past in terms), *zone_c]
    assert agent._outlook.unheated_c + plan @ agent._problem.gain == pytest.approx(zone_c[:36][::-1])


def test_moves_are_off_or_between_u_low_and_u_max():
    env = make(days=5)
    run_episode(env, SimplifiedMPC(u_low=0.5, u_max=0.85))
    moves = env.unwrapped.trace().modulation
    assert moves.min() == 0 and moves.max() == 0.85 and moves[moves > 0].min() >= 0.5 - 1e-6


def test_a_negative_price_is_used_up_to_the_upper_bound():
    env = make(days=5, contract=Contract("paid", rate_eur_per_kwh=-0.1))
    outcome = run_episode(env, QpMPC())
    assert outcome.bill_eur < 0 and outcome.failed_solves == 0
    assert 23.5 < env.unwrapped.trace().temperature_c[-96:].mean() < 24.5


def test_a_failed_solve_is_counted_reported_and_met_by_a_thermostat(monkeypatch, caplog):
    monkeypatch.setattr("heatpump_tariff.agents.solvers.qp.DaqpSolver.solve", lambda *arguments: False)
    outcome = run_episode(make(start_day=4, days=2), QpMPC(solver="fast-daqp"))
    assert outcome.failed_solves == 192 and "192 of 192 solves failed" in caplog.text
    assert outcome.mean_occupied_c == pytest.approx(21.5, abs=0.3)


@pytest.mark.slow
def test_a_long_horizon_gets_the_bill_that_the_active_set_solver_gives(monkeypatch):
    env = make(days=2, forecast_steps=96)
    fast = run_episode(env, QpMPC(horizon=96))
    monkeypatch.setattr("heatpump_tariff.agents.solvers.qp._longest_for_active_set", lambda _: 96)
    other = run_episode(env, QpMPC(horizon=96))
    assert fast.failed_solves == 0 and fast.bill_eur == pytest.approx(other.bill_eur, rel=1e-4)


def test_a_longer_horizon_needs_a_longer_forecast():
    assert run_episode(make(days=2, forecast_steps=96), QpMPC(horizon=96)).failed_solves == 0
    for compiled in (True, False):
        with pytest.raises(InputError, match="Raise forecast_steps"):
            run_episode(make(days=1), QpMPC(horizon=96), compiled=compiled)


@pytest.mark.parametrize(
    "wrong", [{"u_max": 1.5}, {"u_low": 0.9, "u_max": 0.8}, {"t_occupied": 25}, {"horizon": 0}]
)
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        SimplifiedMPC(**wrong)


@pytest.mark.parametrize("observation", [np.zeros(7), np.zeros((2, 190)), np.zeros(192)])
@pytest.mark.parametrize("agent", [Baseline, QpMPC])
def test_a_misshapen_observation_is_refused(agent, observation):
    with pytest.raises(InputError, match="observation"):
        agent().act(observation)
