"""Choose the settings that the control `shortlist` races in whole homes, and print its tuner's text.

The candidates are the defaults of `home-manager`, and what one sweep of the parameters makes of them in each
development home. Each next one on the list is that which helps the race most. It takes about a minute.
"""

import argparse
from dataclasses import replace

import numpy as np

from ...envs.core.arrays import Floats
from ..problems import Problem, problem
from ..suites import WHOLE_HOMES_DEV
from ..tuning import round_point
from ..years import default_point

HOMES = tuple(range(1024, 1048))  # so that whole-homes-dev can judge the list
LENGTH, RACED_YEARS = 7, 3  # with the start, these take 24 months: the race ends before the first answer
STEP, SWEPT_YEARS, LEAST_GAIN_EUR = 0.3, (RACED_YEARS + 1, RACED_YEARS + 2), 0.3


def swept(home: Problem, point: dict[str, float]) -> dict[str, float]:
    """Move each parameter a step up or down, if that gains."""

    def score_eur(point: dict[str, float]) -> float:
        return float(np.mean([home.priced(point, year=year) for year in SWEPT_YEARS]))

    box, best_eur = home.task.box, score_eur(point)
    for name, ends in box.items():
        for step in STEP, -STEP:
            moved = point | round_point(
                {name: ends}, {name: ends.from_unit(ends.to_unit(point[name]) + step)}, 2
            )
            if moved != point and (found_eur := score_eur(moved)) < best_eur - LEAST_GAIN_EUR:
                point, best_eur = moved, found_eur
                break
    return point


def raced_eur(scores_eur: Floats) -> float:
    """The mean score in each year of the setting that won the other years. The axes: setting, home, year."""
    winners = (scores_eur.sum(axis=2, keepdims=True) - scores_eur).argmin(axis=0, keepdims=True)
    return float(np.take_along_axis(scores_eur, winners, axis=0).mean())


def chosen(scores_eur: Floats, given: int, length: int) -> list[int]:
    """The first `given` settings, and then the most helpful others."""
    listed = list(range(given))
    while len(listed) < length:
        left = [at for at in range(len(scores_eur)) if at not in listed]
        listed.append(min(left, key=lambda at: raced_eur(scores_eur[[*listed, at]])))
    return listed


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    suite = replace(WHOLE_HOMES_DEV, name="shortlist", homes=HOMES)
    homes = [problem(suite, at) for at in range(len(HOMES))]
    start, defaults = homes[0].parameters(homes[0].start), default_point(homes[0].task)
    points = [start, defaults, *(swept(home, defaults) for home in homes)]
    years = range(RACED_YEARS + 1)
    scores_eur = np.array([[[p.priced(x, year=year) for year in years] for p in homes] for x in points])
    changes = [
        {name: value for name, value in points[at].items() if value != start[name]}
        for at in chosen(scores_eur, 2, 1 + LENGTH)[1:]
    ]
    print(f"fixed-guess(years={RACED_YEARS},priced=True,shortlist={changes})")


if __name__ == "__main__":
    main()
