"""Give each tuner the same start and the same effort: four candidate settings on eight development homes.

Every candidate evaluates the run's random first point, and then the middle of the box. The one with the
lowest regret by the board's rule wins. Runs are kept in a folder, so the study resumes. It takes about six
processor minutes. Naming optuna-gp adds half an hour or more.
"""

from pathlib import Path

from ...leaderboard import load_board
from ..runner import run_benchmark
from ..suites import HOMES_DEV
from .tables import markdown_table, publish, study_parser

HOMES = 8
CANDIDATES = {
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


def regrets(tuner: str, out: Path, workers: int | None) -> dict[str, float]:
    """The regret of each of the tuner's candidates."""
    names = {f"{tuner}(middle=True,{settings})": settings for settings in CANDIDATES[tuner]}
    results = run_benchmark(HOMES_DEV, list(names), out, workers=workers, cells=HOMES, seeds=1)
    (part,) = load_board(*results.entries["path"], alone=True).parts()
    found = {row.name: row.regret for row in part.rows}
    return {settings: found[name] for name, settings in names.items()}


def row(tuner: str, found: dict[str, float]) -> list[str]:
    """The candidates from the winner down."""
    ranking = sorted(found, key=found.__getitem__)
    return [f"`{tuner}`", *(f"{100 * found[settings]:.1f} `{settings}`" for settings in ranking)]


def main() -> None:
    parser = study_parser(__doc__)
    quick = [name for name in CANDIDATES if name != "optuna-gp"]
    parser.add_argument("--tuners", nargs="+", choices=CANDIDATES, default=quick)
    parser.add_argument("--out", type=Path, default=Path("results/tuner-settings"), help="for the runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    rows = [row(tuner, regrets(tuner, given.out, given.workers)) for tuner in given.tuners]
    table = markdown_table(["Tuner", "Chosen", "Second", "Third", "Fourth"], rows)
    publish("tuner-settings", table, given.write)


if __name__ == "__main__":
    main()
