"""Compare candidate settings of each tuner on the analytic problems. Each tuner's best is its default.

Run from the repository's root: python -m tests.tuners.choose_defaults [TUNER ...] [--seeds N]
"""

import argparse
import time

import numpy as np
from heatpump_tariff.tuners import tuner_class
from threadpoolctl import threadpool_limits

from .problems import PROBLEMS

CANDIDATES = {
    "random": [{}],
    "config": [
        {"beta": beta, "cautious_rounds": cautious} for beta in (1.5, 3.0) for cautious in (True, False)
    ],
    "constrained-ei": [{"initial_points": count} for count in (2, 3, 6, 10)],
    "optuna-tpe": [
        {"initial_points": count, "multivariate": joint} for count in (5, 10) for joint in (True, False)
    ],
    "penalty-bo": [
        {"acquisition": rule, "penalty": penalty} for rule in ("EI", "LCB") for penalty in (1.5, 5.0)
    ],
}


def score(cls, settings, seeds):
    """The mean regret over the budget, its standard error, the mean final regret and CPU seconds a run."""
    started = time.process_time()
    regrets = np.array(
        [[p.regrets(p.run(cls, seed, **settings)) for seed in range(seeds)] for p in PROBLEMS.values()]
    )
    runs = regrets.mean(axis=2)
    error = np.sqrt(runs.var(axis=1, ddof=1).mean() / runs.size)
    return runs.mean(), error, regrets[:, :, -1].mean(), (time.process_time() - started) / runs.size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tuners", nargs="*", help=f"any of {', '.join(CANDIDATES)}; all by default")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.seeds < 2 or not set(arguments.tuners) <= set(CANDIDATES):
        parser.error(f"give at least 2 seeds, and tuners among {', '.join(CANDIDATES)}")

    print("| Tuner | Settings | Mean regret | Final regret | CPU s a run |\n|---|---|---|---|---|")
    for name in arguments.tuners or CANDIDATES:
        cls = tuner_class(name)
        for settings in CANDIDATES[name]:
            with threadpool_limits(1):
                mean, error, final, seconds = score(cls, settings, arguments.seeds)
            text = ", ".join(f"{key}={value!r}" for key, value in settings.items())
            print(
                f"| `{name}` | {text} | {mean:.3f} ± {error:.3f} | {final:.3f} | {seconds:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
