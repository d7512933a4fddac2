"""Find one setting for all whole homes of `home-rules` or `home-manager`, by the search that found `pi`'s.

It minimises the score on development homes, with new ones in each generation, and prints the setting. Each
agent takes a few minutes, and needs the `cma` extra.
"""

import argparse
from functools import partial
from operator import attrgetter

from ...agents import HomeManager, HomeRules
from ...agents.whole_home.devices import DeviceRules
from ...envs import HeatPumpTariffEnv
from ...tuners.ranges import Box
from .pi_setting import search

# The manager keeps the devices' rules as they were found for home-rules.
_HEATING = {name: ends for name, ends in HomeManager.box.items() if not hasattr(DeviceRules, name)}
SEARCHES: dict[str, tuple[type, Box]] = {
    "home-rules": (HomeRules, HomeRules.box),
    "home-manager": (HomeManager, _HEATING),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", choices=SEARCHES)
    parser.add_argument("--generations", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    agent_class, box = SEARCHES[given.agent]
    make_env = partial(HeatPumpTariffEnv, whole_home=True)
    print(search(agent_class, box, make_env, attrgetter("score_eur"), given.generations, given.seed))


if __name__ == "__main__":
    main()
