"""Make a suite's reference bills: `python -m heatpump_tariff.benchmarks.make_references standard FOLDER`."""

import argparse
from dataclasses import replace
from pathlib import Path

from ...envs.core.errors import InputError
from ...envs.core.stored import write_stored
from ..origin import versions
from ..runner.entries import Record
from ..runner.jobs import outcome_record
from ..runner.running import OnProgress, run_benchmark
from ..suites import PAPER, STANDARD, Suite
from .search import ReferenceSearch, ShortReferenceSearch
from .stored import reference_file

SEARCHES = {STANDARD.name: ReferenceSearch, PAPER.name: ShortReferenceSearch}


def search_references(
    suite: Suite,
    search: type[ReferenceSearch],
    folder: Path,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
) -> Record:
    """The content of a reference file. The search keeps its trials in `folder`, and resumes from them."""
    long = replace(suite, name=f"{suite.name} reference search", budget=search.budget, seeds=1)
    runs = run_benchmark(long, [search], folder, workers=workers, on_progress=on_progress).runs
    cells = []
    for cell, parameters in zip(suite.cells, runs["parameters"], strict=True):
        if not parameters:
            raise InputError(f"The search found nothing feasible for {cell}. See its runs in {folder}.")
        with suite.task(cell).open() as simulator:
            found = simulator.run(suite.controller.with_parameters(parameters))
            outcomes = {"reference": found, **simulator.references()}
        records = {name: outcome_record(outcome) for name, outcome in outcomes.items()}
        cells.append(cell._asdict() | {"parameters": parameters} | records)
    return {"suite": suite.record(), "evaluations": search.budget, "versions": versions(), "cells": cells}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SEARCHES)
    parser.add_argument("folder", type=Path, help="for the search's trials; the same command resumes")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    suite = PAPER if given.suite == PAPER.name else STANDARD
    content = search_references(
        suite,
        SEARCHES[suite.name],
        given.folder,
        given.workers,
        lambda done, total: print(f"{done} of {total} cells", flush=True),
    )
    write_stored(reference_file(suite), "references", content)
    print(f"Wrote {reference_file(suite)}")


if __name__ == "__main__":
    main()
