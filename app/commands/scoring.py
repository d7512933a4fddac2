"""How `evaluate` and `leaderboard` choose a suite's cells."""

from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ..envs.core.errors import InputError, unknown_name
from .flags import split_names
from .running import chosen_cells

if TYPE_CHECKING:
    from ..benchmarks.suites import Suite

Homes = Annotated[
    str | None, Parameter(name=["--homes", "--home"], help="Only the drawn homes with these numbers.")
]


def chosen_with_homes(
    suite: "Suite", contracts: str | None, months: str | None, homes: str | None
) -> tuple[list[str], list[str]]:
    """The arguments for `Suite.select`."""
    names, month_names = chosen_cells(contracts, months)
    if homes is not None and not suite.homes:
        raise InputError(
            f"The suite {suite.name} has no drawn homes. Add --suite homes, or leave out --homes."
        )
    by_number = {str(cell.home): cell.contract for cell in suite.cells}
    for number in [] if homes is None else split_names("--homes", homes):
        if number not in by_number:
            raise unknown_name(f"{suite.name} home", number, by_number)
        names.append(by_number[number])
    return names, month_names
