"""Train PPO in whole homes against the five limits' separate costs, each with a Lagrange multiplier.

With reward="cost", the reward knows nothing of the limits. A limit's multiplier rises while the policy pays
more than a budget for it, and falls otherwise. Needs Stable-Baselines3: in a clone, pip install ".[rl]".
"""

import argparse

import gymnasium as gym
import numpy as np
import torch
from heatpump_tariff.agents import AsInstalled, run_episode
from heatpump_tariff.envs.adapters.sb3 import CompactHome, SB3VecEnv
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

COSTS = ("cost_comfort", "cost_worst_comfort", "cost_starts", "cost_hot_water", "cost_car")
BUDGET_EUR_PER_H = 1 / 720  # for each limit, a euro a month
RATE = 0.002  # the most by which a multiplier changes in an hour, as a share
ENVS, FIRST_TEST_SEED = 256, 10**6

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_500_000, help="decisions, one an hour")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--months", type=int, default=128, help="new development months to test in")
args = parser.parse_args()
torch.set_num_threads(1)


class Lagrangian(VecEnvWrapper):
    multipliers = np.ones(len(COSTS))  # at 1, they charge what the score does
    recent_eur = np.zeros(len(COSTS))

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, rewards_eur, ended, infos = self.venv.step_wait()
        costs_eur = np.array([[info[key] for key in COSTS] for info in infos])
        self.recent_eur = 0.99 * self.recent_eur + 0.01 * costs_eur.mean(axis=0)
        excess = np.clip(self.recent_eur / BUDGET_EUR_PER_H - 1, -1, 1)
        self.multipliers = np.clip(self.multipliers * np.exp(RATE * excess), 0.1, 30)
        # As in train_ppo.py, large rewards are shrunk, or a rare cost would drown all other steps.
        return observations, np.arcsinh((rewards_eur - costs_eur @ self.multipliers) / 5), ended, infos


def homes(count):
    return CompactHome(SB3VecEnv(count, whole_home=True, reward="cost", repeat=4))


lagrangian = Lagrangian(homes(ENVS))
lagrangian.set_options([{"days": 1 + index % 28} for index in range(ENVS)])  # so that their ends differ
envs = VecNormalize(lagrangian, norm_reward=False, clip_obs=5)
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=24,
    batch_size=1024,
    n_epochs=3,
    gamma=0.92,
    gae_lambda=0.8,
    learning_rate=lambda share_left: 2e-3 * max(share_left, 0),  # the last rollout passes the end
    policy_kwargs={"activation_fn": torch.nn.ReLU, "log_std_init": -1.6},
    seed=args.seed,
    device="cpu",
).learn(args.steps)
print("Multipliers:", dict(zip(COSTS, lagrangian.multipliers.round(1).tolist(), strict=True)))

# The test: each env's first month, without the noise of exploration.
tests, months = homes(args.months), {}
tests.seed(FIRST_TEST_SEED)
observations = tests.reset()
while len(months) < args.months:
    actions, _ = model.predict(envs.normalize_obs(observations), deterministic=True)
    observations, _, ended, infos = tests.step(actions)
    months = {index: infos[index] for index in np.flatnonzero(ended)} | months
env = gym.make("WholeHome-v0")
installed = [vars(run_episode(env, AsInstalled(), seed=FIRST_TEST_SEED + at)) for at in range(len(months))]
for name, results in (("The policy", months.values()), ("as-installed", installed)):
    score_eur, held = (np.mean([month[key] for month in results]) for key in ("score_eur", "feasible"))
    print(f"{name}: {score_eur:.2f} EUR a month, within the limits in {held:.0%} of {len(results)} months.")
