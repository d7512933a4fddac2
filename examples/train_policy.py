"""Train one policy for all homes by evolution strategies, with a Lagrangian for the limits.

Each generation draws new development homes. In each of them, pairs of policies whose weights differ from
the present ones in opposite directions heat the same four weeks. The weights then move towards the better
of each pair. agents/learned.py has the policy's features and network.
"""

import argparse
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
from heatpump_tariff.agents.learned import (
    FEATURES,
    HIDDEN,
    MEMORY,
    OUTPUTS,
    WEIGHTS_SHAPE,
    State,
    decide,
    write_weights,
)
from heatpump_tariff.envs.core.jit.compiled import kernel
from heatpump_tariff.envs.simulation.layout import Seen

DAYS = 28  # the shortest month, so that all episodes end together
SPREAD = 0.04  # of the trial weights around the present ones
LEARNING_RATE = 0.02
FAILING_SHARE = 0.05  # of the trial policies' months; the policy at their centre fails less often

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("out", type=Path, help="a new JSON file for the weights")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--generations", type=int, default=160, help="0 writes the untrained policy")
parser.add_argument("--homes", type=int, default=16, help="in each generation")
parser.add_argument("--pairs", type=int, default=12, help="in each home")
args = parser.parse_args()
if args.out.exists() or not args.out.parent.is_dir():
    parser.error(f"{args.out} must be a new file in a folder that exists.")
if min(args.homes, args.pairs) < 1 or min(args.generations, args.seed) < 0:
    parser.error("--homes and --pairs must be at least 1, and --generations and --seed at least 0.")

rng, count = np.random.default_rng(args.seed), args.homes * args.pairs * 2
envs = gym.make_vec("HeatPumpTariff-v0", count, randomize="homes", context=True, days=DAYS)


@kernel
def decide_all(trials, memories, observations, forecast_steps, actions):
    for env in range(len(actions)):
        actions[env] = decide(State(trials[env], memories[env], 1.0), Seen(observations[env], forecast_steps))


def run_months(trials):
    """Each trial's heating cost, and by how much it breaks its limits."""
    # Envs with the same seed draw the same home, year and noise, so they differ by their weights alone.
    observations, _ = envs.reset(seed=rng.integers(2**63, size=args.homes).repeat(2 * args.pairs).tolist())
    memories, actions = np.zeros((count, MEMORY)), np.zeros(count)
    for _ in range(DAYS * 96):
        decide_all(trials, memories, observations, envs.layout.forecast_steps, actions)
        observations, _, _, _, infos = envs.step(actions)
    excess = np.maximum(infos["report"]["constraints"].tolist(), 0)
    return infos["report"]["heating_eur"], excess @ [30, 10, 2]  # two limits on PMV, one on starts a day


weights = np.zeros(WEIGHTS_SHAPE)
weights[:FEATURES, OUTPUTS:] = rng.normal(0, 0.2, (FEATURES, HIDDEN))  # so that the hidden units differ
is_used = np.ones(WEIGHTS_SHAPE, bool)
is_used[FEATURES:, OUTPUTS:] = False
multiplier, momentum, mean_square = 0.05, 0.0, 0.0
started = time.process_time()

for generation in range(1, args.generations + 1):
    left = 1 - (generation - 1) / args.generations
    directions = rng.standard_normal((count // 2, *WEIGHTS_SHAPE)) * is_used
    steps = SPREAD * (0.5 + 0.5 * left) * np.stack([directions, -directions], axis=1)
    heating_eur, excess = run_months(weights + steps.reshape(count, *WEIGHTS_SHAPE))

    # The loss is the cost against the home's mean, so that large homes do not drown small ones, plus the
    # multiplier's price for breaking a limit. The multiplier rises while too many months fail.
    by_home = heating_eur.reshape(args.homes, -1)
    cost = (by_home / by_home.mean(axis=1, keepdims=True)).ravel()
    loss = cost + multiplier * (0.5 * (excess > 0) + np.log1p(excess))
    failing = np.mean(excess > 0)
    multiplier *= np.exp(0.5 * np.clip(failing - FAILING_SHARE, -0.1, 0.1))

    # Adam, on the gradient that the pairs estimate. One pair's disaster counts only so much.
    differences = loss[0::2] - loss[1::2]
    differences = np.clip(differences / np.sqrt(np.mean(differences**2) + 1e-12), -3, 3)
    gradient = np.tensordot(differences, directions, 1) / len(directions)
    momentum += (gradient - momentum) * 0.3
    mean_square += (np.mean(gradient[is_used] ** 2) - mean_square) / min(generation, 20)
    weights -= LEARNING_RATE * min(2 * left, 1) * momentum / np.sqrt(mean_square + 1e-12)
    print(
        f"Generation {generation}: {heating_eur.mean():.0f} EUR, {failing:.0%} of the months break a limit, "
        f"multiplier {multiplier:.3f}, {time.process_time() - started:.0f} CPU s",
        flush=True,
    )

about = (
    f"examples/train_policy.py with seed {args.seed}: {args.generations} generations of {args.homes} homes "
    f"and {args.pairs} pairs, in {(time.process_time() - started) / 60:.1f} CPU minutes."
)
write_weights(args.out, weights, about)
print(about)
