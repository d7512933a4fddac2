"""The board as one HTML page that needs no other file. Its script shows what is computed here."""

from itertools import product
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from ..scoring.board import Board
from ..scoring.scores import convergence
from . import tables
from .plots import COLOURS
from .text import markdown_text, one_line

GENERATOR = "heatpump-tariff leaderboard"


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
    return environment.get_template(template).render(generator=GENERATOR, **values)


def html_page(board: Board) -> str:
    contracts, months = (list(dict.fromkeys(names)) for names in zip(*board.suite.cells, strict=True))
    views = {
        f"{contract}/{month}": _view(board, [contract] if contract else [], [month] if month else [])
        for contract, month in product(["", *contracts], ["", *months])
    }
    names = [one_line(score.name) for score in board.tuners()]
    colours = [(name, COLOURS[position % len(COLOURS)]) for position, name in enumerate(names)]
    return render(
        "board.html",
        title=tables.title(board),
        contracts=contracts,
        months=months,
        data={"views": views, "colours": colours},
        legends={"Tuners": tables.TUNER_COLUMNS, "Controllers": tables.CONTROLLER_COLUMNS},
        descriptions=tables.descriptions(board),
    )


def _view(board: Board, contracts: list[str], months: list[str]) -> dict[str, Any]:
    cells = board.suite.select(contracts, months)
    scores, comparisons = board.tuners(contracts, months), board.controllers(contracts, months)
    return {
        "findings": tables.findings(scores) + tables.caveats(board, comparisons),
        "tuners": list(map(_table, tables.tuner_table(scores))),
        "controllers": list(map(_table, tables.controller_tables(comparisons, cells))),
        "curves": [
            (one_line(runs.name), (100 * convergence(runs) + 0.0).round(2).tolist())
            for runs in board.tuner_runs(cells)
        ],
    }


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
