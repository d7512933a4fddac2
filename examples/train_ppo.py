"""Train Stable-Baselines3's PPO, for whole homes or for BOPTEST's house.

With --whole-home, it learns in development homes and years, and writes a policy for the agent `ppo`.
Without, it learns in randomised winter episodes, and is then scored on the 48 standard cells.

Needs Stable-Baselines3: in a clone, pip install ".[rl]".
"""

import argparse
import time
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from heatpump_tariff.agents.whole_home.ppo import Policy
from heatpump_tariff.benchmarks import evaluate
from heatpump_tariff.envs.adapters.sb3 import CompactHome, SB3VecEnv
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecMonitor, VecNormalize

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--whole-home", type=Path, metavar="FILE", help="a new .npz file for the policy")
parser.add_argument("--steps", type=int, help="decisions: 8 million, or in whole homes 3.5 million hours")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--suite", default="standard", help="standard, or quick for four cells")
parser.add_argument("--out", help="keep the entry in this folder, for the leaderboard")
parser.add_argument("--save", help="keep the trained model in this .zip file")
args = parser.parse_args()
if args.steps is None:
    args.steps = 3_500_000 if args.whole_home else 8_000_000
if args.save and (saved := Path(args.save if Path(args.save).suffix else f"{args.save}.zip")).exists():
    is_model = zipfile.is_zipfile(saved) and zipfile.Path(saved, "policy.pth").exists()
    if not is_model:
        parser.error(f"--save would overwrite {saved}, which is not a saved model.")
if args.whole_home and (args.whole_home.exists() or not args.whole_home.parent.is_dir()):
    parser.error(f"{args.whole_home} must be a new file in a folder that exists.")
if args.whole_home and (args.out or args.suite != "standard"):
    parser.error("--whole-home scores nothing. Use: heatpump-tariff evaluate --agent ppo --set weights=FILE")
torch.set_num_threads(1)  # the network is too small to gain from more
torch.distributions.Distribution.set_default_validate_args(False)  # its checks are slow


class Squashed(VecEnvWrapper):
    """Shrinks rewards beyond 5 EUR, or a rare penalty would drown the cents of all other steps."""

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        observations, rewards_eur, ended, infos = self.venv.step_wait()
        return observations, np.arcsinh(rewards_eur / 5), ended, infos


def train(model):
    """Returns the CPU minutes."""
    started = time.process_time()
    model.learn(args.steps, log_interval=50)
    if args.save:
        model.save(args.save)
    return (time.process_time() - started) / 60


def in_whole_homes(count=256):
    # This is WholeHome-v0, where each reset draws a development home and year. An action holds for an hour.
    homes = SB3VecEnv(count, whole_home=True, repeat=4, flat_info=False)
    # The first episodes differ in length, so that each batch holds all parts of a month.
    homes.set_options([{"days": 1 + index % 28} for index in range(count)])
    compact = CompactHome(VecMonitor(homes))
    envs = VecNormalize(Squashed(compact), norm_reward=False, clip_obs=5)
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=24,
        batch_size=1024,
        n_epochs=3,
        gamma=0.92,
        gae_lambda=0.5,
        learning_rate=lambda share_left: 2e-3 * max(share_left, 0),  # the last rollout passes the end
        policy_kwargs={"activation_fn": torch.nn.ReLU, "optimizer_kwargs": {"fused": True, "eps": 1e-5}},
        seed=args.seed,
        device="cpu",
        verbose=1,
    )
    noise = np.array([0.12, 0.06, 0.15, 0.25, 0.06, 0.1, 0.3])  # at first, of each entry from 0 to 1
    model.policy.log_std.data[:] = torch.tensor(np.log(noise / compact.scales))
    minutes = train(model)

    # The wrappers' linear maps become part of the network, which then acts on the env as it is.
    first, second, outputs = (
        np.vstack([layer.weight.detach().T, layer.bias.detach()])
        for layer in (*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net)
    )
    outputs = outputs * compact.scales
    outputs[-1] += compact.centres
    inputs = np.vstack([compact.matrix, -envs.obs_rms.mean]) / np.sqrt(envs.obs_rms.var + envs.epsilon)
    inputs[:, envs.obs_rms.var < 1e-6] = 0.0  # it has learned nothing about what never varied
    about = f"examples/train_ppo.py with seed {args.seed}: {args.steps:,} hours in {minutes:.1f} CPU minutes."
    names = np.array(homes.houses.layout.observation_names)
    Policy(about, homes.repeat, names, inputs, envs.clip_obs, first, second, outputs).save(args.whole_home)
    print(about)
    return model


def in_boptests_house(count=64):
    # Contract, days, initial temperature and weather year are drawn at each reset; never the evaluation year.
    envs = DummyVecEnv([lambda: gym.make("HeatPumpTariff-v0", randomize=True)] * count)
    # Observations are scaled already, so the trained model needs no statistics beside it.
    envs = VecNormalize(envs, norm_obs=False, gamma=0.99)

    rollout_steps = min(256, max(args.steps // count, 2))
    model = PPO(
        "MlpPolicy",
        envs,
        n_steps=rollout_steps,
        batch_size=count * min(rollout_steps, 8),
        n_epochs=4,
        gamma=0.99,
        learning_rate=lambda share_left: 5e-4 * share_left,
        policy_kwargs={"log_std_init": -0.5},
        seed=args.seed,
        device="cpu",
    )
    minutes = train(model)

    about = (
        f"Stable-Baselines3 PPO from examples/train_ppo.py: {args.steps:,} steps with seed {args.seed} "
        f"on randomize=True (ten generated weather years) and the default reward, "
        f"in {minutes:.1f} CPU minutes."
    )
    cells = evaluate(model, args.out, name="ppo", about=about, suite=args.suite).runs
    baseline = evaluate("baseline", suite=args.suite, workers=0).runs
    print(about)
    print(f"Within the comfort limits in {cells['feasible'].sum()} of {len(cells)} cells.")
    print(f"Mean bill: {cells.bill_eur.mean():.2f} EUR; the baseline's is {baseline.bill_eur.mean():.2f}.")
    return model


model = in_whole_homes() if args.whole_home else in_boptests_house()
