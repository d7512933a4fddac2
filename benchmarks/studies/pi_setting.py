"""Find the one setting of `pi` for all homes by CMA-ES, and judge it on other development homes.

Each generation draws new development homes, so no setting can fit a few months' luck. It takes about four
minutes, and needs the `cma` extra. `--generations 0` judges the shipped defaults.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...agents import PI, Agent, HeatingCurve, Learned, Outcome, run_episode
from ...envs import HeatPumpTariffEnv
from ...tuners.cma_es import new_strategy
from ...tuners.ranges import Box, Range
from .tables import markdown_table, publish, study_parser

FIRST_TRAINING_HOME, CHECK_HOMES, CHECK_YEARS = 1024, range(1000, 1024), (1100, 1101, 1102)
POPULATION, HOMES_PER_GENERATION, FIRST_STEP = 24, 16, 0.12
# In shares of the heating's cost: for a month outside the limits, and for each unit of the limits' excess.
MISS_PRICE, EXCESS_PRICES = 0.1, (2.0, 1.0, 0.1)


def loss_eur(outcome: Outcome) -> float:
    excess = np.maximum(outcome.constraints, 0) @ EXCESS_PRICES
    return float(outcome.heating_eur * (1 + MISS_PRICE * (not outcome.feasible) + min(excess, 0.3)))


def search(
    agent_class: Callable[..., Agent],
    box: Box,
    make_env: Callable[..., HeatPumpTariffEnv],
    loss: Callable[[Outcome], float],
    generations: int,
    seed: int,
    population: int = POPULATION,
) -> dict[str, float]:
    """From the middle of the box. The answer is the mean of the last quarter's populations."""
    ranges = {name: Range.of(name, ends) for name, ends in box.items()}

    def setting(unit: np.ndarray) -> dict[str, float]:
        """The parameters at a point of the unit cube, to three digits."""
        values = {
            name: float(f"{ranges[name].from_unit(at):.3g}") for name, at in zip(ranges, unit, strict=True)
        }
        return {name: round(value) if ranges[name].whole else value for name, value in values.items()}

    rng, centres = np.random.default_rng(seed), []
    strategy = new_strategy(np.full(len(ranges), 0.5), FIRST_STEP, rng, popsize=population)
    for generation in range(generations):
        points, first = strategy.ask(), FIRST_TRAINING_HOME + generation * HOMES_PER_GENERATION
        agents, losses_eur = [agent_class(**setting(point)) for point in points], np.zeros(population)
        for home in range(first, first + HOMES_PER_GENERATION):
            env = make_env(home=home)
            losses_eur += [loss(run_episode(env, agent)) for agent in agents]
        strategy.tell(points, losses_eur.tolist())
        centres.append(np.mean(points, axis=0))
    return setting(np.mean(centres[3 * generations // 4 :], axis=0))


def judged(parameters: dict[str, float]) -> str:
    agents = {"`pi`": PI(**parameters), "`learned`": Learned(), "`heating-curve`, not tuned": HeatingCurve()}
    outcomes: dict[str, list[Outcome]] = {name: [] for name in agents}
    for home in CHECK_HOMES:
        for year in CHECK_YEARS:
            env = HeatPumpTariffEnv(home=home, weather=f"year:{year}", context=True)
            for name, agent in agents.items():
                outcomes[name].append(run_episode(env, agent))
    rows = [
        (name, f"{np.mean([one.heating_eur for one in own]):.2f}", sum(one.feasible for one in own))
        for name, own in outcomes.items()
    ]
    months = len(CHECK_HOMES) * len(CHECK_YEARS)
    return markdown_table(
        ["Controller", "Heating, EUR a month", f"Months of {months} within the limits"], rows
    )


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--generations", type=int, default=240)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    make_env = partial(HeatPumpTariffEnv, context=True)
    parameters = (
        search(PI, PI.box, make_env, loss_eur, given.generations, given.seed) if given.generations else {}
    )
    print(parameters or "The shipped defaults", end="\n\n")
    publish("pi-setting", judged(parameters), given.write)


if __name__ == "__main__":
    main()
