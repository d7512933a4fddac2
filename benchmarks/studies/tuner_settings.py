"""Give each tuner the same start and the same effort: four candidate settings on eight development homes.

The candidate that ranks first by the board's rule wins. For `homes`, each evaluates the run's random first
point, and then the middle of the box. Runs are kept in a folder, so the study resumes. Each suite takes about
45 processor minutes, most of them for optuna-gp, penalty-bo and smac.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...leaderboard import load_board
from ..runner import run_benchmark
from .tables import markdown_table, publish, study_parser

HOMES = 8
_IN_HOMES = {
    "config-plain": [f"initial_points=2,beta={beta}" for beta in (0.1, 0.3, 0.6, 1.0)],
    "cobyqa": [f"radius={radius}" for radius in (0.1, 0.2, 0.3, 0.45)],
    "cma-es": [
        "step=0.15",
        "step=0.15,ranked=True",
        "step=0.15,ranked=True,population=6",
        "step=0.25,ranked=True,population=6",
    ],
    "optuna-tpe": [
        "initial_points=2",
        "initial_points=5",
        "initial_points=2,multivariate=False",
        "initial_points=2,candidates=96",
    ],
    "trust-region": [
        "initial_points=2",
        "initial_points=5",
        "initial_points=2,radius=0.3",
        "initial_points=2,patience=10",
    ],
    "optuna-gp": [
        "initial_points=2",
        "initial_points=5",
        "initial_points=10",
        "initial_points=2,deterministic=True",
    ],
}
# The start's set point is 0.4 of its range too high, so a smaller reach gives up a part of that saving.
_NEAR, _RACE = "margin=0.15,reach=0.35", "years=3,race=True"
_IN_WHOLE_HOMES = {
    "cross-year": [
        "trials_per_year=14,moved_share=0.6,caution=1",
        "trials_per_year=8,moved_share=0.6,caution=1",
        "trials_per_year=14,moved_share=0.6,caution=1.3",
        "trials_per_year=20,moved_share=0.4,caution=1.15",
    ],
    "set-point-search": ["margin=0.05", "margin=0.1", "margin=0.15", "margin=0.07,years=3"],
    "coordinate-search": [
        "margin=0.1",
        "margin=0.15,step=0.15",
        "margin=0.15,least_gain=0.002",
        f"margin=0.15,least_gain=0.001,{_RACE}",
    ],
    "random": [_NEAR, f"{_NEAR},{_RACE}", "margin=0.15,reach=0.2", f"priced=True,reach=0.25,{_RACE}"],
    "cma-es": [
        "margin=0.15,step=0.1,ranked=True,population=6",
        "margin=0.15,step=0.15,priced=True,population=6",
        f"margin=0.15,step=0.15,ranked=True,population=6,{_RACE}",
        "margin=0.15,step=0.1,priced=True",
    ],
    "cobyqa": [
        "margin=0.15,radius=0.1",
        "margin=0.15,radius=0.2",
        "margin=0.15,radius=0.35",
        f"margin=0.15,radius=0.2,{_RACE}",
    ],
    "trust-region": [
        "margin=0.15,initial_points=1",
        "margin=0.15,initial_points=1,radius=0.1",
        f"margin=0.15,initial_points=1,{_RACE}",
        "margin=0.15,initial_points=1,priced=True",
    ],
    "config-noisy": [
        "margin=0.1,reach=0.35,beta=0.3",
        "margin=0.1,reach=0.45,beta=0.1",
        f"margin=0.1,reach=0.35,beta=0.3,{_RACE}",
        "reach=0.35,beta=0.3,new_years=True",
    ],
    "optuna-tpe": [
        f"{_NEAR},initial_points=1",
        f"{_NEAR},initial_points=1,priced=True",
        f"{_NEAR},initial_points=1,{_RACE}",
        "margin=0.15,initial_points=1",
    ],
    "smac": [
        "reach=0.35",
        "reach=0.25,random_share=0",
        f"{_NEAR},priced=True,years=2,random_share=0,retrain_after=4",
        "reach=0.35,years=8",
    ],
    "penalty-bo": [
        f"{_NEAR},initial_points=2",
        f"{_NEAR},initial_points=2,priced=True",
        f"{_NEAR},initial_points=2,years=3,race=True",
        "margin=0.15,reach=0.25,initial_points=2,years=3",
    ],
    "optuna-gp": [
        f"{_NEAR},initial_points=2",
        f"{_NEAR},initial_points=2,priced=True",
        f"{_NEAR},initial_points=2,years=3",
        "margin=0.15,reach=0.45,initial_points=2,years=2",
    ],
}


@dataclass(frozen=True)
class Contest:
    """A suite's candidates, the settings that they all have, its table, and a row's figure in that table."""

    candidates: dict[str, list[str]]
    shared: str
    table: str
    figure: Callable[[Any], str]


CONTESTS = {
    "homes": Contest(_IN_HOMES, "middle=True,", "tuner-settings", lambda row: f"{100 * row.regret:.1f}"),
    "whole-homes": Contest(
        _IN_WHOLE_HOMES, "", "whole-home-tuner-settings", lambda row: f"{row.saving_eur:.1f}"
    ),
}


def ranking(suite: str, tuner: str, out: Path, workers: int | None) -> list[str]:
    """The tuner's candidates with their figures, from the winner down."""
    contest = CONTESTS[suite]
    names = {f"{tuner}({contest.shared}{settings})": settings for settings in contest.candidates[tuner]}
    results = run_benchmark(f"{suite}-dev", list(names), out / suite, workers=workers, cells=HOMES, seeds=1)
    (part,) = load_board(*results.entries["path"], alone=True).parts()
    return [f"{contest.figure(row)} `{names[row.name]}`" for row in part.rows]


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--suite", choices=CONTESTS, default="whole-homes")
    parser.add_argument("--tuners", nargs="+", help="default: all that have candidates")
    parser.add_argument("--out", type=Path, default=Path("results/tuner-settings"), help="for the runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    contest = CONTESTS[given.suite]
    if unknown := set(given.tuners or ()) - set(contest.candidates):
        parser.error(f"{min(unknown)} has no candidates. Choose from: {', '.join(contest.candidates)}.")
    tuners = given.tuners or contest.candidates
    rows = [[f"`{tuner}`", *ranking(given.suite, tuner, given.out, given.workers)] for tuner in tuners]
    publish(
        contest.table, markdown_table(["Tuner", "Chosen", "Second", "Third", "Fourth"], rows), given.write
    )


if __name__ == "__main__":
    main()
