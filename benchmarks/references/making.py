"""Make a suite's references: `python -m heatpump_tariff.benchmarks.references.making homes FOLDER`."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

from ...agents.controller import Controller
from ...envs.core.errors import InputError
from ...envs.core.stored import write_stored
from ...tuners.building import Factory
from ...tuners.ranges import SearchSpace
from ..entries import Record
from ..origin import versions
from ..protocols.jobs import outcome_record
from ..runner.results import Results, load_results, read_entries
from ..runner.running import OnProgress, run_benchmark
from ..suites import (
    HOMES,
    HOMES_DEV,
    PAPER,
    STANDARD,
    SUITES,
    WHOLE_HOMES,
    WHOLE_HOMES_DEV,
    Cell,
    Suite,
    run_seed,
)
from .search import ReferenceSearch, ShortReferenceSearch
from .stored import reference_file

SEARCHES = {STANDARD.name: ReferenceSearch, PAPER.name: ShortReferenceSearch}
HOME_EVALUATIONS, THERMOSTAT_EVALUATIONS = 3000, 1000
WHOLE_HOME_MONTHS = 500


def search_references(
    suite: Suite,
    search: type[ReferenceSearch],
    folder: Path,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
) -> Record:
    """The content of a reference file. The search keeps its trials in `folder`, and resumes from them."""
    found = _searched(
        replace(suite, budget=search.budget), {search.__name__: search}, folder, workers, on_progress
    )
    cells = [_cell_record(suite, cell, found) for cell in suite.cells]
    return {"suite": suite.record(), "evaluations": search.budget, "versions": versions(), "cells": cells}


def search_home_references(
    suite: Suite,
    folder: Path,
    attempts: int = 1,
    known: Results | None = None,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
    evaluations: tuple[int, int] = (HOME_EVALUATIONS, THERMOSTAT_EVALUATIONS),
) -> Record:
    """The same for drawn homes, from the best of several `attempts`, with a tuned thermostat for each home.

    `evaluations` are those of one attempt for the suite's controller, and for the thermostat. The
    search starts from the best answers in `known`, except those of the last seed, which stay a test of it.
    """
    from .home_search import HomeSearch  # needs the extra `cma`

    def search(controller: Controller, budget: int, starts: Mapping[int, list[Record]]) -> Results:
        searches = {f"attempt-{at}": partial(HomeSearch, attempt=at, known=starts) for at in range(attempts)}
        long = replace(suite, controller=controller, budget=budget)
        return _searched(long, searches, folder / controller.agent, workers, on_progress)

    found = search(suite.controller, evaluations[0], _best_answers(suite, known) if known else {})
    thermostats = search(Controller("thermostat"), evaluations[1], {})
    cells = []
    for cell in suite.cells:
        record = _cell_record(suite, cell, found)
        if parameters := _best_parameters(thermostats, cell, suite.objective):
            with suite.task(cell).open() as simulator:
                outcome = simulator.run(Controller("thermostat", parameters))
            record["thermostat"] = outcome_record(outcome, suite.objective) | {"parameters": parameters}
        cells.append(record)
    total = attempts * evaluations[0]
    return {"suite": suite.record(), "evaluations": total, "versions": versions(), "cells": cells}


def search_whole_home_references(
    suite: Suite,
    folder: Path,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
    months: int = WHOLE_HOME_MONTHS,
) -> Record:
    """The last answers of a long run of `cross-year`. It meets only training years, as any tuner does."""
    long = replace(
        suite, name=f"{suite.name} reference search", budget=months, seeds=1, starts=suite.starts[:1]
    )
    run_benchmark(long, ["cross-year"], folder, workers=workers, on_progress=on_progress, replay=0)
    (entry,) = read_entries([folder])
    runs, cells = {Cell(run["contract"], run["month"]): run for run in entry.runs}, []
    for cell in suite.cells:
        if runs[cell]["error"]:
            raise InputError(f"The search failed for {cell}: {runs[cell]['error']}")
        score_eur = round(fmean(year[0] for year in runs[cell]["answers"][-1]["other_years"]), 3)
        found = {"parameters": runs[cell]["parameters"], "reference": {"score_eur": score_eur}}
        cells.append(cell._asdict() | found)
    return {"evaluations": months, "versions": versions(), "cells": cells}


def _best_answers(suite: Suite, known: Results) -> dict[int, list[Record]]:
    """By the seed of each cell's search, the cheapest first, as points of a tuner's box."""
    if known.suite != suite.record():
        raise InputError(f"The results to start from are not those of {suite.name}, version {suite.version}.")
    runs = known.runs.query(f"feasible and kind == 'tuner' and seed < {suite.seeds - 1}")
    space = SearchSpace(suite.task(suite.cells[0]).box)
    by_cell = runs.sort_values(suite.objective, kind="stable").groupby(["contract", "month"])["parameters"]
    return {
        run_seed(Cell(*map(str, cell)), 0): list(map(space.point, answers[:2])) for cell, answers in by_cell
    }


def _searched(
    suite: Suite,
    searches: Mapping[str, Factory],
    folder: Path,
    workers: int | None,
    on_progress: OnProgress | None,
) -> Results:
    long = replace(suite, name=f"{suite.name} reference search", seeds=1, other_years=())
    return run_benchmark(long, searches, folder, workers=workers, on_progress=on_progress, replay=0)


def _best_parameters(found: Results, cell: Cell, objective: str) -> Record:
    """Empty if nothing was feasible."""
    runs = found.runs[(found.runs["contract"] == cell.contract) & (found.runs["month"] == cell.month)]
    if len(lost := runs["error"].dropna()):
        raise InputError(f"The search failed for {cell}: {lost.iloc[0]}")
    return dict(runs.sort_values(objective)["parameters"].iloc[0])


def _cell_record(suite: Suite, cell: Cell, found: Results) -> Record:
    if not (parameters := _best_parameters(found, cell, suite.objective)):
        raise InputError(f"The search found nothing feasible for {cell}. See {found.entries['path'][0]}.")
    with suite.task(cell).open() as simulator:
        outcomes = {"reference": simulator.run(suite.controller.with_parameters(parameters))}
        outcomes |= simulator.references()
    records = {name: outcome_record(outcome, suite.objective) for name, outcome in outcomes.items()}
    return cell._asdict() | {"parameters": parameters} | records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "suite", choices=[*SEARCHES, HOMES.name, HOMES_DEV.name, WHOLE_HOMES.name, WHOLE_HOMES_DEV.name]
    )
    parser.add_argument("folder", type=Path, help="for the search's trials; the same command resumes")
    parser.add_argument("--attempts", type=int, default=1, help="independent searches in each drawn home")
    parser.add_argument("--start-from", nargs="+", help="result files whose answers a home's search refines")
    parser.add_argument(
        "--evaluations",
        type=int,
        nargs=2,
        default=(HOME_EVALUATIONS, THERMOSTAT_EVALUATIONS),
        help="of an attempt in a drawn home: for its controller, and for the thermostat",
    )
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    suite = SUITES[given.suite]

    def tell(done: int, total: int) -> None:
        print(f"{done} of {total} searches", flush=True)

    if suite.name in SEARCHES:
        content = search_references(suite, SEARCHES[suite.name], given.folder, given.workers, tell)
    elif suite.has_whole_homes:
        content = search_whole_home_references(suite, given.folder, given.workers, tell)
    else:
        known = given.start_from and load_results(*given.start_from)
        content = search_home_references(
            suite, given.folder, given.attempts, known, given.workers, tell, given.evaluations
        )
    write_stored(reference_file(suite), "references", content)
    print(f"Wrote {reference_file(suite)}")


if __name__ == "__main__":
    main()
