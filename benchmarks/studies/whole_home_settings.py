"""Find one setting for all whole homes of a built-in agent, by the search that found `pi`'s.

It minimises the score on development homes, with new ones in each generation, and prints the setting. Each
agent takes a few minutes, and needs the `cma` extra.
"""

import argparse
from functools import partial
from typing import Any

from ...agents import HomeManager, HomeRules, Outcome, WholeHomeMPC
from ...envs import HeatPumpTariffEnv
from .pi_setting import POPULATION, search

AGENTS: dict[str, Any] = {
    "home-rules": HomeRules,
    "home-manager": HomeManager,
    "whole-home-mpc": WholeHomeMPC,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", choices=AGENTS)
    parser.add_argument("--generations", type=int, default=48)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--population", type=int, default=POPULATION)
    parser.add_argument("--miss-eur", type=float, default=0.0, help="Added for a month outside the limits.")
    given = parser.parse_args()
    agent = AGENTS[given.agent]
    make_env = partial(HeatPumpTariffEnv, whole_home=True)

    def loss_eur(outcome: Outcome) -> float:
        return float(outcome.score_eur + given.miss_eur * (not outcome.feasible))

    print(search(agent, agent.box, make_env, loss_eur, given.generations, given.seed, given.population))


if __name__ == "__main__":
    main()
