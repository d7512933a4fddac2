"""Write a Minari data set of any agent's episodes in development homes, for offline RL.

Needs Minari: pip install "minari[create,hdf5]". It keeps data sets in MINARI_DATASETS_PATH, or in ~/.minari.
"""

import argparse

import gymnasium as gym
import minari
import numpy as np
from heatpump_tariff.agents import load_controller, run_episode
from heatpump_tariff.envs import InputError
from heatpump_tariff.envs.env import modulation_of

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("agent", help="a built-in name, a controller file, module:Name or file.py:Name")
parser.add_argument("dataset", help="the data set's name, such as heatpump/thermostat-v0")
parser.add_argument("--episodes", type=int, default=10, help="each is another home")
parser.add_argument("--days", type=int, help="of each episode; by default the home's whole month")
parser.add_argument("--seed", type=int, default=0, help="of the first episode")
args = parser.parse_args()
if args.episodes < 1:
    parser.error("--episodes must be at least 1.")
if args.dataset in minari.list_local_datasets():
    parser.error(f"{args.dataset} exists already. Choose another name or version.")

try:
    agent = load_controller(args.agent).build()
    # Minari needs the same info keys at every step, which flat_info gives.
    env = gym.make("HeatPumpTariff-v0", randomize="homes", context=True, flat_info=True, days=args.days)
except InputError as error:
    parser.error(str(error))
collector = minari.DataCollector(env, record_infos=True)
# Agents may answer with any number, but a data set's actions must lie in the action space.
recorded = gym.wrappers.TransformAction(collector, lambda action: np.float32([modulation_of(action)]), None)
for episode in range(args.episodes):
    outcome = run_episode(recorded, agent, seed=args.seed + episode)
    print(f"Home {env.unwrapped.settings.home}: heating costs {outcome.heating_eur:.2f} EUR.")

dataset = collector.create_dataset(
    args.dataset, eval_env=env, algorithm_name=args.agent, description="Heating of drawn development homes."
)
print(f"Wrote {dataset.total_steps} steps in {dataset.total_episodes} episodes to {args.dataset}.")
