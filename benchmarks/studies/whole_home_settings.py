"""Find one setting for all whole homes of `home-rules` or `home-manager`, by the search that found `pi`'s.

It minimises the score on development homes, with new ones in each generation, and prints the setting. Each
agent takes a few minutes, and needs the `cma` extra.
"""

import argparse
from functools import partial
from operator import attrgetter
from typing import Any

from ...agents import HomeManager, HomeRules
from ...envs import HeatPumpTariffEnv
from .pi_setting import search

AGENTS: dict[str, Any] = {"home-rules": HomeRules, "home-manager": HomeManager}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", choices=AGENTS)
    parser.add_argument("--generations", type=int, default=48)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    agent = AGENTS[given.agent]
    make_env = partial(HeatPumpTariffEnv, whole_home=True)
    print(search(agent, agent.box, make_env, attrgetter("score_eur"), given.generations, given.seed))


if __name__ == "__main__":
    main()
