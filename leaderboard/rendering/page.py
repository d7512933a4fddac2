"""The board as one HTML page that needs no other file. Its script shows what is computed here."""

import re
from itertools import product
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from ...benchmarks.cells import Cell
from ...benchmarks.protocols.base import listed
from ...benchmarks.protocols.regret import TARGETS
from ...envs.core.arrays import Floats
from ..scoring.board import Board
from .plots import MOST_BANDS, tuner_styles
from .view import Table, View, markdown_text, one_line

GENERATOR = "heatpump-tariff leaderboard"
TARGETS_TEXT = (
    f"Each run has {len(TARGETS)} targets: a setting within the limits that costs at most "
    f"{listed([f'{100 * target:g}' for target in TARGETS])} % more than the best one known."
)

SAVINGS_TEXT = "How much less a month costs with each tuner's answer than with the start, in unseen years."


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
    return environment.get_template(template).render(
        generator=GENERATOR, targets=TARGETS_TEXT, savings=SAVINGS_TEXT, **values
    )


def html_page(*boards: Board) -> str:
    """One page that switches between these boards, and opens on the first."""
    return render("board.html", data={"suites": list(map(_suite, boards)), "mostBands": MOST_BANDS})


def _suite(board: Board) -> dict[str, Any]:
    suite, whole = board.suite, View(board)
    labels = {
        axis: {getattr(cell, axis): _label(whole, cell, axis) for cell in suite.cells} for axis in suite.axes
    }
    styles = tuner_styles(score.name for score in whole.scores)
    legends = {"Tuners": whole.tuner_tables, "Controllers": whole.controller_tables}
    return {
        "name": suite.name,
        "introduction": f"{whole.title}. {whole.introduction('tuner')}",
        "rule": whole.introduction("controller"),
        "budget": suite.budget,
        "filters": {axis: (suite.axes[axis].title(), list(labels[axis].items())) for axis in labels},
        "styles": [(one_line(score.name), *styles[score.name]) for score in whole.scores],
        "views": {
            "/".join(names): _view(View(board, *([name] * bool(name) for name in names)))
            for names in product(*(["", *choices] for choices in labels.values()))
        },
        "glossaries": {
            f"{kind}: what the columns mean": [
                (one.heading, one.meaning) for one in own[0].columns if one.meaning
            ]
            for kind, own in legends.items()
            if own
        }
        | {"The entries, as they describe themselves": whole.descriptions},
    }


def _label(view: View, cell: Cell, axis: str) -> str:
    """A drawn home is offered with its kind of house."""
    lines = view.home_lines(cell)
    return re.split("[Hh]ome |,", lines[0])[1] if lines else str(getattr(cell, axis))


def _view(view: View) -> dict[str, Any]:
    return {
        "home": view.home_lines(view.cells[0]) if len(view.cells) == 1 else [],
        "findings": view.headlines,
        "tuner-notes": view.notes_on("tuner"),
        "controller-notes": view.notes_on("controller"),
        "tuners": list(map(_table, view.tuner_tables)),
        "controllers": list(map(_table, view.controller_tables)),
        "regret": [(one_line(runs.name), list(map(_steps, runs.convergence()))) for runs in view.runs],
        "targets": [(one_line(runs.name), [_steps(runs.targets_reached())]) for runs in view.runs],
        "savings": [
            (one_line(name), [[(count, round(eur, 2) + 0.0) for count, eur in points]])
            for name, points in view.savings_eur.items()
        ],
    }


def _steps(shares: Floats) -> list[float]:
    """A curve in %, as each evaluation at which it changes followed by its new value."""
    percent = [float(f"{value:.3g}") for value in (100 * shares).round(2) + 0.0]
    changes = ((at + 1, value) for at, value in enumerate(percent) if not at or value != percent[at - 1])
    return [number for change in changes for number in change]


def _table(table: Table) -> dict[str, Any]:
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
