"""Find the point of `fixed-guess`: `python -m heatpump_tariff.benchmarks.references.guess homes`.

It is the single point with the lowest mean cost on development problems. As on the board, a problem in which
it breaks a limit is charged a fallback.
"""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...agents.controller import Controller
from ...envs.homes.drawn import DEVELOPMENT_YEARS
from ...tuners.cma_es import new_strategy
from ..suites import HOMES, HOMES_DEV, STANDARD
from ..task import Simulator, Task
from ..tuning import round_point

POINTS, FIRST_STEP = 400, 0.2
HOME_FALLBACK = 1.4  # times the untuned controller's cost, which is close to the board's 1.5 references


def development_tasks(suite_name: str) -> list[Task]:
    """The development homes; or every third cell of `standard`, each in a development year of its own."""
    if suite_name == HOMES.name:
        return list(map(HOMES_DEV.task, HOMES_DEV.cells))
    return [
        replace(task, env_arguments={**task.env_arguments, "weather": f"year:{year}"})
        for task, year in zip(map(STANDARD.task, STANDARD.cells[::3]), DEVELOPMENT_YEARS, strict=False)
    ]


def best_single_point(tasks: Sequence[Task], points: int = POINTS) -> dict[str, float]:
    """The best of about so many points that CMA-ES tries in all the tasks, which must share one box."""
    box, scores = tasks[0].box, list[tuple[float, dict[str, float]]]()
    strategy = new_strategy(np.full(len(box), 0.5), FIRST_STEP, np.random.default_rng(0))
    with ExitStack() as stack:
        simulators = [stack.enter_context(task.open()) for task in tasks]
        fallbacks_eur = list(map(_fallback_eur, tasks, simulators))
        while len(scores) < points:
            for x in (candidates := strategy.ask()):
                point = {
                    name: box[name].from_unit(share) for name, share in zip(box, x.tolist(), strict=True)
                }
                point = round_point(box, point, digits=3)
                trials = [simulator.evaluate(point).trial for simulator in simulators]
                costs_eur = np.array([trial.objective if trial.feasible else np.inf for trial in trials])
                scores.append((float(np.minimum(costs_eur / fallbacks_eur, 1).mean()), point))
            strategy.tell(candidates, [score for score, _ in scores[-len(candidates) :]])
    return min(scores, key=lambda scored: scored[0])[1]


def _fallback_eur(task: Task, simulator: Simulator) -> float:
    if task.settings.home is None:
        return simulator.run(Controller("baseline")).bill_eur
    return HOME_FALLBACK * simulator.run(task.controller).heating_eur


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=(HOMES.name, STANDARD.name))
    print(best_single_point(development_tasks(parser.parse_args().suite)))
