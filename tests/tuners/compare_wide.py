"""Compare tuners on the analytic problems of twelve parameters, with 100 evaluations a run.

Run from the repository's root: python -m tests.tuners.compare_wide TUNER ... [--instances N]
"""

import argparse
import time

import numpy as np
from heatpump_tariff.benchmarks.tuner_names import find_tuner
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tuners", nargs="+")
    parser.add_argument("--instances", type=int, default=3, help="of each of the four shapes")
    arguments = parser.parse_args()
    shapes = enumerate(list(SHAPES.values()) * arguments.instances, start=FIRST_SEED)
    problems = {seed: wide_problem(seed, shape) for seed, shape in shapes}
    print("| Tuner | Mean regret | Final regret | CPU s a run |\n|---|---|---|---|")
    for name in arguments.tuners:
        factory = find_tuner(name)
        with threadpool_limits(1):
            row = scores(factory, problems)
        print(f"| `{name}` | {row} |", flush=True)


if __name__ == "__main__":
    main()
