"""Lines, tables and JSON. Nothing printed here is read as markup, so users' text stays text."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

UNFOLDED_NAME_WIDTH = 20


def printable(text: str) -> str:
    """Control characters, which could steer the terminal, are spelt out. So are those that it lacks."""
    spelt = "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def print_json(content: Mapping[str, Any]) -> None:
    """A figure that is NaN, such as the score on a server, is printed as null."""
    plain = json.loads(json.dumps(content), parse_constant=lambda _: None)
    print(json.dumps(plain, indent=1))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Long names in the first column fold. Figures are never cut: those that do not fit go on below."""
    console = Console()
    columns = [list(map(printable, column)) for column in zip(headings, *rows, strict=True)]
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in columns]
    longest_word = max(map(len, " ".join(columns[0]).split()), default=0)
    room = console.width - min(widths[0], longest_word + len("1= "), UNFOLDED_NAME_WIDTH)
    parts: list[list[int]] = [[]]
    for at in range(1, len(columns)):
        if parts[-1] and sum(widths[shown] + 2 for shown in (*parts[-1], at)) > room:
            parts.append([])
        parts[-1].append(at)
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        table.add_column(Text(columns[0][0]), overflow="fold")
        for at in part:
            table.add_column(Text(columns[at][0]), justify="right", no_wrap=True)
        for row in zip(*(columns[at][1:] for at in (0, *part)), strict=True):
            table.add_row(*map(Text, row))
        console.print()
        console.print(table)
    console.print()
