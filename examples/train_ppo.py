"""Train PPO on randomised winter episodes, then score it on the 48 standard cells.

Needs Stable-Baselines3: in a clone, pip install ".[rl]".
"""

import argparse
import time
import zipfile
from pathlib import Path

import gymnasium as gym
import torch
from heatpump_tariff.benchmarks import evaluate
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

ENVS = 64

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=8_000_000)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--suite", default="standard", help="standard, or quick for four cells")
parser.add_argument("--out", help="keep the entry in this folder, for the leaderboard")
parser.add_argument("--save", help="keep the trained model in this .zip file")
args = parser.parse_args()
if args.save and (saved := Path(args.save if Path(args.save).suffix else f"{args.save}.zip")).exists():
    is_model = zipfile.is_zipfile(saved) and zipfile.Path(saved, "policy.pth").exists()
    if not is_model:
        parser.error(f"--save would overwrite {saved}, which is not a saved model.")
torch.set_num_threads(1)  # the network is too small to gain from more

# Contract, days, initial temperature and weather year are drawn at each reset; never the evaluation year.
envs = DummyVecEnv([lambda: gym.make("HeatPumpTariff-v0", randomize=True)] * ENVS)
# Observations are scaled already, so the trained model needs no statistics beside it.
envs = VecNormalize(envs, norm_obs=False, gamma=0.99)

rollout_steps = min(256, max(args.steps // ENVS, 2))
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=rollout_steps,
    batch_size=ENVS * min(rollout_steps, 8),
    n_epochs=4,
    gamma=0.99,
    learning_rate=lambda share_left: 5e-4 * share_left,
    policy_kwargs={"log_std_init": -0.5},
    seed=args.seed,
    device="cpu",
)
started = time.process_time()
model.learn(args.steps)
minutes = (time.process_time() - started) / 60
if args.save:
    model.save(args.save)

about = (
    f"Stable-Baselines3 PPO from examples/train_ppo.py: {args.steps:,} steps with seed {args.seed} on "
    f"randomize=True (ten generated weather years) and the default reward, in {minutes:.1f} CPU minutes."
)
cells = evaluate(model, args.out, name="ppo", about=about, suite=args.suite).runs
baseline = evaluate("baseline", suite=args.suite, workers=0).runs
print(about)
print(f"Within the comfort limits in {cells['feasible'].sum()} of {len(cells)} cells.")
print(f"Mean bill: {cells['bill_eur'].mean():.2f} EUR; the baseline's is {baseline['bill_eur'].mean():.2f}.")
