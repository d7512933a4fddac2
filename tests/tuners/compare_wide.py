"""Compare tuners on the analytic problems of twelve parameters, with 100 evaluations a run.

Run from the repository's root: python -m tests.tuners.compare_wide TUNER ... [--instances N]
With --time-only, it times three rounds of each tuner instead, and estimates a whole run from them.
"""

import argparse
import time

import numpy as np
from heatpump_tariff.benchmarks.tuner_names import find_tuner
from heatpump_tariff.tuners import tuner_class
from threadpoolctl import threadpool_limits

from .wide_problems import BUDGET, SHAPES, wide_problem

FIRST_SEED = 200  # trust-region's defaults were chosen on seeds below 100


def scores(factory, problems):
    started = time.process_time()
    runs = [problem.run(factory, seed, BUDGET) for seed, problem in problems.items()]
    seconds = (time.process_time() - started) / len(runs)
    regrets = np.array([p.regrets(run, BUDGET) for p, run in zip(problems.values(), runs, strict=True)])
    error = regrets.mean(axis=1).std(ddof=1) / np.sqrt(len(runs))
    return f"{regrets.mean():.2f} ± {error:.2f} | {regrets[:, -1].mean():.3f} | {seconds:.2f}"


def estimated_seconds(factory, problem):
    """From rounds early, midway and late in a run of trust-region."""
    trials, seconds = problem.run(tuner_class("trust-region"), 0, BUDGET).trials, []
    for count in (12, 25, 55, 85):  # the first only warms up
        tuner = factory(problem.box, 3, 0)
        for trial in trials[:count]:
            tuner.tell(trial.parameters, trial.objective, trial.constraints)
        started = time.process_time()
        tuner.ask()
        seconds.append(time.process_time() - started)
    return f" | | about {np.mean(seconds[1:]) * (BUDGET - 10):.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tuners", nargs="+")
    parser.add_argument("--instances", type=int, default=3, help="of each of the four shapes")
    parser.add_argument("--time-only", action="store_true")
    arguments = parser.parse_args()
    shapes = enumerate(list(SHAPES.values()) * arguments.instances, start=FIRST_SEED)
    problems = {seed: wide_problem(seed, shape) for seed, shape in shapes}
    print("| Tuner | Mean regret | Final regret | CPU s a run |\n|---|---|---|---|")
    for name in arguments.tuners:
        factory = find_tuner(name)
        with threadpool_limits(1):
            row = (
                estimated_seconds(factory, problems[FIRST_SEED])
                if arguments.time_only
                else scores(factory, problems)
            )
        print(f"| `{name}` | {row} |", flush=True)


if __name__ == "__main__":
    main()
