"""Whether `whole-homes` measures tuning, shown on development homes.

It runs three tuners there with one seed, and examines each home's best known setting. The runs are kept in a
folder, so the study resumes. It takes about three processor minutes.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.stats import ttest_rel

from ...envs.core.arrays import Floats
from ..entries import Entry
from ..problems import Problem, problem
from ..references.stored import load_references
from ..runner import run_benchmark
from ..runner.results import read_entries
from ..suites import WHOLE_HOMES_DEV
from .tables import markdown_table, publish, study_parser

TUNERS = {
    "best": "cross-year",
    "set point": "set-point-search(margin=0.07,years=3)",
    "random": "random(priced=True,reach=0.25,years=3,race=True)",
}
YEARS = range(8)  # training years
LIMITS = "usual comfort", "worst comfort", "starts", "hot water", "the car's charge"
LAST_SLACK = 0.25
CHANCE = 0.05


def scores_eur(entry: Entry) -> Floats:
    """A row for each home, with the score of each of the three answers."""
    runs = sorted(entry.runs, key=lambda run: run["contract"])
    answers = [[answer or run["start"] for answer in run["answers"]] for run in runs]
    return np.array([[fmean(year[0] for year in one["other_years"]) for one in own] for own in answers])


def most_important(home: Problem, best: Mapping[str, float]) -> list[str]:
    """The three parameters, besides the set point, whose return to the start's value costs most."""
    start = home.parameters(home.start)

    def score_eur(name: str) -> float:
        return fmean(home.priced({**best, name: start[name]}, year=year) for year in YEARS)

    return sorted(set(start) - {"margin_k"}, key=lambda name: (-score_eur(name), name))[:3]


def binding(home: Problem, best: Mapping[str, float]) -> Floats:
    """For each limit, whether the worst year keeps less than `LAST_SLACK` of the start's usual slack."""
    at_start, at_best = (np.array([home(x, year=year)[1] for year in YEARS]) for x in (home.start, best))
    return np.asarray(at_best.max(axis=0) > LAST_SLACK * np.minimum(np.median(at_start, axis=0), 0), float)


def lead(better: Floats, worse: Floats) -> tuple[str, bool]:
    chance = float(ttest_rel(better, worse).pvalue)
    gain_eur = float(np.mean(worse - better))
    return f"{gain_eur:.1f} EUR, p = {chance:.1g}", gain_eur > 0 and chance < CHANCE


def checks(out: Path, workers: int | None) -> Iterator[tuple[str, str, str, bool]]:
    """Each is what is measured, what it must be, what it is, and whether that will do."""
    run_benchmark(WHOLE_HOMES_DEV, TUNERS, out, workers=workers, seeds=1)
    scores = {entry.name: scores_eur(entry) for entry in read_entries([out])}
    references = load_references(WHOLE_HOMES_DEV)
    left = scores["set point"][:, -1].sum() / references["reference_eur"].sum() - 1
    yield "What `set-point-search` leaves above the best known", "3 %", f"{100 * left:.1f} %", left >= 0.03

    homes = [(problem(WHOLE_HOMES_DEV, at), best) for at, best in enumerate(references["parameters"])]
    count = len({name for home, best in homes for name in most_important(home, best)})
    yield "Different parameters among the homes' three most important", "6", str(count), count >= 6
    for limit, count in zip(LIMITS, np.sum([binding(*one) for one in homes], axis=0), strict=True):
        yield f"Homes in which the limit on {limit} binds", "1", f"{count:.0f}", count > 0

    best, must = scores["best"], f"p < {CHANCE}"
    yield "The lead of `cross-year` over `random`", must, *lead(best.mean(1), scores["random"].mean(1))
    yield "Its lead after 100 months over itself after 25", must, *lead(best[:, -1], best[:, 0])


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/whole-home-checks"), help="for the runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    rows = [
        (what, must, found if is_met else f"**{found}: missed**")
        for what, must, found, is_met in checks(given.out, given.workers)
    ]
    publish("whole-home-checks", markdown_table(["", "Must", "Found"], rows), given.write)


if __name__ == "__main__":
    main()
