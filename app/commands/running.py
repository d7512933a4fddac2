"""What the commands on the benchmark runner share: their flags and their notes on failed runs."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from ..envs.core.errors import InputError, unknown_name
from .flags import split_names

if TYPE_CHECKING:
    from pandas import DataFrame

    from ..benchmarks.suites import Suite

Scheduler = Annotated[str | None, Parameter(help="The address of a Dask cluster to run on instead.")]
RetryLost = Annotated[bool, Parameter(help="Run again the saved runs that were lost to an error.")]
Replay = Annotated[
    int | None,
    Parameter(help="How many saved runs of your own code to replay before resuming; all by default."),
]
Contracts = Annotated[
    str | None,
    Parameter(name=["--contracts", "--contract"], help="Only these contracts, with commas between them."),
]
Months = Annotated[str | None, Parameter(name=["--months", "--month"], help="Only these months.")]
Homes = Annotated[
    str | None, Parameter(name=["--homes", "--home"], help="Only the drawn homes with these numbers.")
]


def suite_or_default(suite: str | None) -> str:
    """The released default is no suite to publish from, so whoever gets it unasked is told."""
    if suite is None:
        print(
            "No --suite was given, so this is standard, the publication's task in one house. One fixed guess "
            "does well there: for a figure to publish, use --suite whole-homes.",
            file=sys.stderr,
        )
    return "standard" if suite is None else suite


def chosen_cells(
    suite: "Suite", contracts: str | None, months: str | None, homes: str | None
) -> tuple[list[str], list[str]]:
    """The arguments for `Suite.select`: contracts and months by their own names. An empty list means all."""
    from ..envs.core.calendar import MONTH_NAMES, month_index

    names = [] if contracts is None else split_names("--contracts", contracts.lower())
    by_number = {str(cell.home): cell.contract for cell in suite.cells if cell.home is not None}
    for number in [] if homes is None else split_names("--homes", homes):
        if not by_number:
            raise InputError(
                f"The suite {suite.name} has no drawn homes. Add --suite homes, or leave out --homes."
            )
        if number not in by_number:
            raise unknown_name(f"{suite.name} home", number, by_number)
        names.append(by_number[number])
    given = [] if months is None else split_names("--months", months)
    return names, [MONTH_NAMES[month_index(one)] for one in given]


def plain_rows(table: "DataFrame") -> list[dict[str, Any]]:
    """For JSON, which has no NaN."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{str(name): value for name, value in row.items()} for row in rows]


def trouble(runs: "DataFrame", is_saved: bool = True) -> list[str]:
    """A line for each kind of thing that went wrong in an entry's runs."""
    lines = []
    kinds = {"error": "were lost", "failure": "had failed evaluations", "verdict": "stopped early"}
    for name, own in runs.groupby("entry", sort=False):
        for column, what in kinds.items():
            if len(hit := own[own[column].notna()]):
                first = hit.iloc[0]
                lines.append(
                    f"{name}: {len(hit)} of {len(own)} runs {what}. The first, {first['contract']} in "
                    f"{first['month']} with seed {first['seed']}: {first[column]}"
                )
        if failed_solves := int(own["failed_solves"].sum()):
            lines.append(f"{name}: {failed_solves} solves failed; a thermostat took those steps.")
    if is_saved and runs["error"].notna().any():
        lines.append("To try the lost runs again, repeat the command with --retry-lost.")
    return lines
