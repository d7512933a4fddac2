"""The cells of a CSV file, a JSON table or a workbook, as tidy text under their line numbers."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..core.errors import InputError, unknown_name
from ..core.text import ZIP_MARK, FilePath, check_size, decode, read_bytes
from .cells import holds_value, tidy
from .shapes import json_rows

MAX_LINES = 2_000_000
MAX_CELLS = 40_000_000
MAX_COLUMNS = 2_000
HEAD_ROWS = 200
"""How many rows are looked at to find the separator, the header and the kind of each column."""

Texts = NDArray[np.object_]

_SEPARATORS = (";", "\t", ",", "|")  # the first wins a tie: a comma may also be a decimal mark
_SPACES = re.compile(r"\s+(?![\s\[(])")  # a unit in brackets stays with its name
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_JSON_START = re.compile(r'\s*((\[\s*)*\{\s*"|\[\s*\[)')


class Grid(NamedTuple):
    """All rows that are not blank, a CSV file's separator, and what JSON says beside its rows."""

    cells: pd.DataFrame
    separator: str | None = None
    facts: Sequence[list[str]] = ()


def map_distinct(texts: Texts, function: Callable[[str], object]) -> Texts:
    """`function` of each text, called once for each distinct one."""
    codes, distinct = pd.factorize(texts)
    results: Texts = np.fromiter(map(function, distinct), dtype=object, count=len(distinct))[codes]
    return results


def read_grid(path: FilePath, sheet: str | None) -> Grid:
    """The cells of the file, whatever its extension."""
    content = read_bytes(path)
    if content.startswith(_OLD_EXCEL_MARK):
        raise InputError(f"{path} is an old or a protected Excel file. Save it as plain .xlsx or as CSV.")
    if content.startswith(ZIP_MARK):
        rows = _workbook_rows(path, content, sheet)
        if not any(any(row[1:]) for row in rows):  # a CSV file that the spreadsheet left in one column
            return _split_text(path, "\n".join(row[0] if row else "" for row in rows))
        return Grid(_numbered(rows))
    text = decode(content, path)
    return _from_json(path, text) if _JSON_START.match(text) else _split_text(path, text)


def _numbered(rows: list[list[str]]) -> pd.DataFrame:
    width = max(map(len, rows))
    padded = [row + [""] * (width - len(row)) for row in rows]
    return _tidied(pd.DataFrame(padded, index=np.arange(len(rows)) + 1, dtype=object))


def _check_shape(path: FilePath, lines: int, columns: int) -> None:
    for count, limit, what in (
        (lines, MAX_LINES, "lines"),
        (columns, MAX_COLUMNS, "columns"),
        (lines * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{path} has at least {count:,} {what}, past the limit of {limit:,} {what}. "
                "Keep only the period and the columns that you need."
            )


def _from_json(path: FilePath, text: str) -> Grid:
    try:
        facts, rows = json_rows(text)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a JSON table ({error}). Save its rows as CSV.") from None
    names = list(dict.fromkeys(name for row in rows for name in row))
    _check_shape(path, len(rows), len(names))
    cells = [names, *([_cell_text(row.get(name)) for name in names] for row in rows)]
    return Grid(_numbered(cells), facts=[[name, tidy(_cell_text(value))] for name, value in facts])


def _tidied(cells: pd.DataFrame) -> pd.DataFrame:
    columns = {column: map_distinct(cells[column].to_numpy(), tidy) for column in cells}
    tidied = pd.DataFrame(columns, index=cells.index, dtype=object)
    filled = tidied.to_numpy() != ""
    kept: pd.DataFrame = tidied.loc[filled.any(axis=1), filled.any(axis=0)]
    return kept.set_axis(range(kept.shape[1]), axis="columns")


def _split_text(path: FilePath, text: str) -> Grid:
    _check_shape(path, text.count("\n"), 1)
    lines = text.split("\n")
    separator = _find_separator(lines)
    if separator is None:
        # A spreadsheet that took each line for one cell saves it in quotes.
        lines = [line[1:-1].replace('""', '"') if line[:1] == line[-1:] == '"' else line for line in lines]
        text, separator = "\n".join(lines), _find_separator(lines)
    if separator is None:
        raise InputError(
            f"{path} holds no table. It needs rows with a time and a value, "
            "separated by commas, semicolons, tabs or spaces."
        )
    if separator == " ":
        _check_shape(path, len(lines), max(len(line.split()) for line in lines))
        return Grid(_numbered([_SPACES.split(line.strip()) for line in lines]), separator)
    width = max(line.count(separator) for line in lines) + 1
    _check_shape(path, len(lines), width)
    try:
        # A first line of the full width, so that pandas takes rows of any length after it.
        cells = pd.read_csv(
            io.BytesIO(f"{separator * (width - 1)}\n{text}".encode()),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).fillna("")
    except pd.errors.ParserError:
        line = next((n for n, line in enumerate(lines, start=1) if line.count('"') % 2), len(lines))
        raise InputError(
            f"{path}, line {line}: a quotation mark is never closed. Remove or close it."
        ) from None
    if len(cells) < len(lines):  # some quoted cell runs over several lines
        breaks = sum(map_distinct(cells[c].to_numpy(), lambda cell: cell.count("\n")) for c in cells)
        cells.index = pd.Index(np.arange(len(cells)) + (np.cumsum(breaks) - breaks).astype(np.int64))
    return Grid(_tidied(cells), separator)


def _find_separator(lines: Iterable[str]) -> str | None:
    """The one that leaves the most cells with a number or a time in them."""
    head = [line[:50_000] for line in islice(filter(str.strip, lines), HEAD_ROWS)]

    def score(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in head)
        filled = ([tidy(cell) for cell in row if cell.strip()] for row in rows)
        return sum(sum(map(holds_value, row)) for row in filled if len(row) > 1)

    # Spaces also stand within cells, so they separate only where hardly anything else does.
    scores = {separator: score(separator) for separator in _SEPARATORS}
    scores[" "] = score(" ") // 10 if max(scores.values()) < len(head) / 2 else 0
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else None


def _workbook_rows(path: FilePath, content: bytes, sheet: str | None) -> list[list[str]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(f"{path}, unpacked,", sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which do not matter here
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _sheet_rows(path, _choose_sheet(path, workbook.worksheets, sheet), MAX_LINES + 1)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is not a readable .xlsx workbook ({error}). Unpack it if it is an archive, "
            "or save it again as .xlsx or CSV."
        ) from error


def _choose_sheet(path: FilePath, sheets: list[Any], wanted: str | None) -> Any:
    if len(sheets) == 1:
        return sheets[0]
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.strip().lower() == wanted.strip().lower():
                return sheet
        raise unknown_name(f"sheet of {path}", wanted, [sheet.title for sheet in sheets])
    heads = {sheet: _sheet_rows(path, sheet, HEAD_ROWS) for sheet in sheets}
    tables = [sheet for sheet in sheets if _has_table(heads[sheet])]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"{path} has tables on the sheets {titles}. Choose one with --sheet.")
    return tables[0] if tables else max(sheets, key=lambda sheet: len(heads[sheet]))


def _has_table(rows: list[list[str]]) -> bool:
    return sum(sum(holds_value(tidy(cell)) for cell in row) > 1 for row in rows) > 1


def _sheet_rows(path: FilePath, sheet: Any, limit: int) -> list[list[str]]:
    sheet.reset_dimensions()  # many writers declare a wrong size
    rows, width = [], 0
    for row in islice(sheet.iter_rows(values_only=True), limit):
        rows.append([_cell_text(cell) for cell in row])
        width = max(width, len(row))
        _check_shape(path, len(rows), width)
    return rows


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        # A fourth decimal shows that the point in 1.234 does not group thousands.
        return f"{cell}0" if re.fullmatch(r"-?\d+\.\d{3}", str(cell)) else str(cell)
    if isinstance(cell, datetime.datetime):  # stored as a fraction of a day, so a little off
        return str((cell + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
