"""Compiles the kernels that many tests share, each on one core, so that the tests' workers only load them."""

import logging
import os
from concurrent.futures import ProcessPoolExecutor

import gymnasium as gym
from heatpump_tariff.agents import AGENT_NAMES, Controller, run_episode

ENV_ID, WHOLE_HOME_ID = "HeatPumpTariff-v0", "WholeHome-v0"
WITHOUT_OWN_KERNELS = "qp-mpc", "miqp-mpc"


def env_for(agent, **arguments):
    if ".whole_home." in type(agent).__module__:
        return gym.make(WHOLE_HOME_ID, home=1003, days=1, **arguments)
    return gym.make(ENV_ID, days=1, context=True, **arguments)


def compile_agent(name):
    env = env_for(agent := Controller(name).build())
    run_episode(env, agent)
    agent.act(env.reset()[0])


def compile_vector_env(env_id):
    houses = gym.make_vec(env_id, 2, days=1, home=1000)
    houses.reset(seed=0)
    houses.step(houses.action_space.sample())


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for env_id in (ENV_ID, WHOLE_HOME_ID):  # several jobs need these kernels
        gym.make(env_id, days=1).reset()
    # The MPCs take longest, so they go first.
    names = sorted(set(AGENT_NAMES) - set(WITHOUT_OWN_KERNELS), key=lambda name: ("mpc" not in name, name))
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        jobs = [pool.submit(compile_agent, name) for name in names]
        for job in (*jobs, *(pool.submit(compile_vector_env, env_id) for env_id in (ENV_ID, WHOLE_HOME_ID))):
            job.result()
