import gymnasium as gym
import numpy as np
import pytest
from heatpump_tariff.agents import HomeMPC, install, run_episode
from heatpump_tariff.agents.solvers.problem import objective
from heatpump_tariff.envs import InputError, split_observation
from scipy.optimize import minimize

HOME = 1007  # with solar panels and market prices


def make(**arguments):
    return gym.make("HeatPumpTariff-v0", **{"home": HOME} | arguments)


def steps(env, agent, count):
    """Yields each observation once the agent has acted on it, and the true temperature at that time."""
    observation, info = env.reset(seed=0)
    install(agent, env)
    for _ in range(count):
        action = agent.act(observation)
        yield split_observation(observation), info.get("temperature_c")
        observation, *_, info = env.step(action)


def test_the_filter_is_nearer_the_true_temperature_than_the_sensor():
    agent = HomeMPC()
    errors_k = [
        (agent._state.estimator.state_k.sum() - true_c, seen.temperature_c - true_c)
        for seen, true_c in steps(make(sensor_noise_k=0.2), agent, 500)
        if true_c is not None
    ]
    filtered_k, sensor_k = np.sqrt(np.mean(np.square(errors_k), axis=0))
    assert filtered_k < 0.6 * sensor_k


def test_each_plan_is_the_optimum_of_its_problem():
    agent = HomeMPC()
    for step, _ in enumerate(steps(make(), agent, 200)):
        if step % 20 == 0:
            planner = agent._state.planner

            def cost(moves, planner=planner):
                return (
                    objective(planner.problem, moves)
                    + 0.5 * planner.workspace.active.curvature * moves @ moves
                )

            found = minimize(
                cost, planner.problem.most / 2, bounds=[(0, most) for most in planner.problem.most]
            )
            assert cost(planner.moves) <= found.fun + 1e-8


@pytest.mark.parametrize("name", HomeMPC.box)
def test_each_setting_changes_the_cost_and_no_solve_fails_at_its_ends(name):
    env = make(month="november")
    low, high = (
        run_episode(env, HomeMPC(**{"speed_weight": 0.1, name: end})) for end in HomeMPC.box[name][:2]
    )
    assert abs(low.heating_eur - high.heating_eur) > 0.01 and low.failed_solves == high.failed_solves == 0


def test_runs_last_their_minimum_and_the_cap_holds_the_peak_down():
    env = make(load=None, month="november")
    run_episode(env, HomeMPC(min_run_steps=9, speed_weight=0.03, start_speed=0.5, stop_share=1))
    switches = np.flatnonzero(np.diff(env.unwrapped.trace().modulation > 0, prepend=False))
    assert min((switches[1::2] - switches[:-1:2])[1:]) == 9  # the first run may date from the warm-up
    capped, free = (run_episode(env, HomeMPC(speed_weight=0.03, cap_kw=kw)) for kw in (2.5, None))
    assert capped.peak_kw < 3 < free.peak_kw


@pytest.mark.slow
def test_the_coarse_grid_costs_about_as_much_as_planning_every_step():
    class Fine(HomeMPC):
        _block_steps = (1,) * 36

    envs = [make(home=home) for home in range(1000, 1012)]
    coarse, fine = ([run_episode(env, agent()).heating_eur for env in envs] for agent in (HomeMPC, Fine))
    assert np.mean(np.divide(coarse, fine)) < 1.005


def test_it_recovers_from_an_unreadable_sensor_and_counts_the_step():
    env, agent = make(), HomeMPC()
    observation, _ = env.reset(seed=0)
    install(agent, env)
    unreadable = observation.copy()
    unreadable[0] = np.nan
    moves = [agent.act(seen)[0] for seen in (unreadable, *[observation] * 4)]
    assert np.isfinite(moves).all() and agent.failed_solves == 1


def test_a_short_forecast_is_refused():
    with pytest.raises(InputError, match="Raise forecast_steps"):
        run_episode(make(forecast_steps=20), HomeMPC())
