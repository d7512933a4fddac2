"""The board as one HTML page that needs no other file. Its script shows what is computed here."""

from itertools import product
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from ...benchmarks.suites import Cell
from ...envs.core.arrays import Floats
from ..scoring.board import Board
from ..scoring.scores import TARGETS, convergence, targets_reached
from . import tables
from .plots import MOST_BANDS, tuner_styles
from .text import listed, markdown_text, one_line
from .view import View

GENERATOR = "heatpump-tariff leaderboard"
TARGETS_TEXT = (
    f"Each run has {len(TARGETS)} targets: a setting within the limits that costs at most "
    f"{listed([f'{100 * target:g}' for target in TARGETS])} % more than the best one known."
)


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = markdown_text
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(generator=GENERATOR, targets=TARGETS_TEXT, **values)


def html_page(*boards: Board) -> str:
    """One page that switches between these boards, and opens on the first."""
    return render("board.html", data={"suites": list(map(_suite, boards)), "mostBands": MOST_BANDS})


def _suite(board: Board) -> dict[str, Any]:
    suite, whole = board.suite, View(board)
    contracts, months = (list(dict.fromkeys(names)) for names in zip(*suite.cells, strict=True))
    if suite.homes:
        filters = {"contract": ("Home", [(cell.contract, _home_label(board, cell)) for cell in suite.cells])}
        months = []
    else:
        named = {"contract": contracts, "month": months}
        filters = {key: (key.title(), [(name, name) for name in names]) for key, names in named.items()}
    styles = tuner_styles(score.name for score in whole.scores)
    legends = {"Tuners": whole.tuner_tables, "Controllers": whole.controller_tables}
    return {
        "name": suite.name,
        "introduction": f"{tables.title(board)}. {tables.introduction(suite)}",
        "rule": tables.controllers_rule(suite),
        "budget": suite.budget,
        "filters": filters,
        "styles": [(one_line(score.name), *styles[score.name]) for score in whole.scores],
        "views": {
            f"{contract}/{month}": _view(View(board, [contract] * bool(contract), [month] * bool(month)))
            for contract, month in product(["", *contracts], ["", *months])
        },
        "glossaries": {
            f"{kind}: what the columns mean": [
                (one.heading, one.meaning) for one in own[0].columns if one.meaning
            ]
            for kind, own in legends.items()
            if own
        }
        | {"The entries, as they describe themselves": tables.descriptions(board)},
    }


def _home_label(board: Board, cell: Cell) -> str:
    return tables.home_lines(board, cell)[0].removeprefix("Home ").partition(",")[0]


def _view(view: View) -> dict[str, Any]:
    is_one_home = view.board.suite.homes and len(view.cells) == 1
    return {
        "home": tables.home_lines(view.board, view.cells[0]) if is_one_home else [],
        "findings": view.headlines,
        "tuner-notes": view.tuner_notes,
        "controller-notes": view.controller_notes,
        "tuners": list(map(_table, view.tuner_tables)),
        "controllers": list(map(_table, view.controller_tables)),
        "regret": [(one_line(runs.name), list(map(_steps, convergence(runs)))) for runs in view.runs],
        "targets": [(one_line(runs.name), [_steps(targets_reached(runs))]) for runs in view.runs],
    }


def _steps(shares: Floats) -> list[float]:
    """A curve in %, as each evaluation at which it changes followed by its new value."""
    percent = [float(f"{value:.3g}") for value in (100 * shares).round(2) + 0.0]
    changes = ((at + 1, value) for at, value in enumerate(percent) if not at or value != percent[at - 1])
    return [number for change in changes for number in change]


def _table(table: tables.Table) -> dict[str, Any]:
    values = [[getattr(row, column.field) for column in table.columns] for row in table.rows]
    return {
        "title": table.title,
        "headings": [column.heading for column in table.columns],
        "texts": table.texts,
        "values": [[rounded(value) for value in row] for row in values],
    }


def rounded(value: Any) -> Any:
    """Without the last digits, which differ between processors."""
    return float(f"{value:.6g}") if isinstance(value, float) else value
