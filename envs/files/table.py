"""The table in a user's file: its header, its rows and their numbers, with errors that name the line."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Integers
from ..core.errors import InputError, unknown_name
from ..core.text import FilePath
from .cells import MISSING, Number, holds_value, kind_of, name_key, parse_number
from .grid import HEAD_ROWS, Texts, map_distinct, read_grid
from .options import ReadOptions
from .shapes import with_a_time_in_each_row

_TOTAL = re.compile(r"(grand |sub|eind)?(totaa?l|su?o?m|average|mean|gemiddeld|min|max|count)", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[\[(].*[\])]|[-%s€]?|eur|°?[ckf]|hz|k?wh?|k?w/m.|\S+/[km]wh", re.IGNORECASE)
_UNIT_COLUMN = re.compile(r"units?( of measure(ment)?)?|uom|eenheid|einheit|unité?e?|currency")
_SUBJECT_COLUMN = re.compile(r"(entity|statistic) id|(.* )?(name|sensor|series|type|measurement|quantity)")
_RULE = re.compile(r"#( .*)?|[*=_]{3,}|-{3,}")  # a comment, or a line under the header
_DATE_NAME = re.compile(r"date|datum|time|tijd", re.IGNORECASE)
_MAX_TOTAL_ROWS = 3
_NO_NUMBER = Number(np.nan, np.nan, "")

_log = logging.getLogger(__name__)


class RowError(InputError):
    """A fault of single rows, which does no harm if they turn out not to be used."""

    table: "Table"
    wrong: Flags
    column: int
    complaint: str

    def raise_unless_among(self, unused_lines: Integers) -> None:
        replace(self.table, unused_lines=unused_lines).refuse(self.wrong, self.column, self.complaint)

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args  # another process needs the message, not the table


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of tidy text. Columns go by position, and the index holds each row's line in the file."""

    path: FilePath
    options: ReadOptions
    names: list[str]
    cells: pd.DataFrame
    separator: str | None
    title: list[list[str]] = field(default_factory=list)
    """The rows above the header."""
    unused_lines: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Lines whose faults do not stop the read."""

    @cached_property
    def keys(self) -> list[str]:
        """The column names as lower-case words."""
        return [name_key(name) for name in self.names]

    @cached_property
    def kinds(self) -> list[str]:
        """What most filled cells of each column hold, as `kind_of` says it."""
        kinds = []
        for column in range(len(self.names)):
            sample = pd.unique(self.text(column))[:HEAD_ROWS]
            counts = Counter(kind for cell in sample if (kind := kind_of(cell)) != "empty")
            kinds.append(counts.most_common(1)[0][0] if counts else "empty")
        return kinds

    @property
    def lines(self) -> Integers:
        return self.cells.index.to_numpy(dtype=np.int64)

    @cached_property
    def is_used(self) -> Flags:
        return ~np.isin(self.lines, self.unused_lines)

    def text(self, column: int) -> Texts:
        return self.cells[column].to_numpy(dtype=object)

    def rows(self, which: Flags | Integers) -> "Table":
        return replace(self, cells=self.cells.iloc[which])

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has, whatever its case and punctuation."""
        for name in names:
            found = [column for column, key in enumerate(self.keys) if _same_name(key, name_key(name))]
            if len(found) > 1:
                raise InputError(
                    f"{self.path} has {len(found)} columns named {name!r}. Remove or rename one."
                )
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        """The column with this name or this number ("column 3"), or the only one with these words."""
        if (column := self.find(name)) is not None:
            return column
        words = name_key(name)
        found = [
            c for c, key in enumerate(self.keys) if words == f"column {c + 1}" or f" {words} " in f" {key} "
        ]
        if len(found) != 1:
            raise unknown_name(f"column of {self.path}", name, map(self.label, range(len(self.names))))
        return found[0]

    def label(self, column: int) -> str:
        """A name by which `require` finds this column."""
        is_unique = self.keys[column] and self.keys.count(self.keys[column]) == 1
        return self.names[column] if is_unique else f"column {column + 1}"

    def about(self, *names: str) -> str | None:
        """A fact about the whole file: a column with one value, or a title cell under or beside its name."""
        for column, key in enumerate(self.keys):
            if key in names and len(cells := set(self.text(column)) - {""}) == 1:
                return str(cells.pop())
        for row, below in zip(self.title, [*self.title[1:], []], strict=False):
            for column, cell in enumerate(row):
                name, _, value = cell.partition(":")
                if name_key(name.partition("(")[0]) in names or name_key(name) in names:
                    beside = row[column + 1 :] if sum(map(bool, row)) <= 2 else below[column:]
                    if beside and name_key(beside[0]) in ("longitude", "lon"):
                        beside = below[column:]
                    return value.strip() or next(iter(beside or below[column:]), "") or None
        return None

    def subject(self, column: int) -> str:
        """What a column holds, as lower-case words: its name, and that of the one sensor of all rows."""
        labels = (key for key in self.keys if _SUBJECT_COLUMN.fullmatch(key))
        return " ".join([self.keys[column], *(name_key(self.about(key) or "") for key in labels)])

    def error(self, row: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    def refuse(self, wrong: Flags, column: int, complaint: str) -> None:
        """Raise for the first wrong row that is used, quoting its cell before the complaint."""
        if wrong.any() and (wrong & self.is_used).any():
            row = np.argmax(wrong & self.is_used)
            quoted = f"{self.text(column)[row][:60]!r} under {self.names[column]!r}"
            error = RowError(*self.error(row, f"{quoted} {complaint}").args)
            error.table, error.wrong, error.column, error.complaint = self, wrong, column, complaint
            raise error

    def is_filled(self, columns: Iterable[int]) -> Flags:
        """Whether each row has anything in one of these columns."""
        filled = [self.matches(column, lambda cell: cell.lower() not in MISSING) for column in columns]
        return np.array(np.any(filled, axis=0))

    def matches(self, column: int, test: Callable[[str], object]) -> Flags:
        return map_distinct(self.text(column), lambda cell: bool(test(cell))).astype(np.bool_)

    def numbers(self, column: int, *, below_thousand: bool = False) -> Floats:
        """A column's values, NaN where a cell is empty. `below_thousand` rules out grouped digits."""
        codes, distinct = pd.factorize(self.text(column))
        parsed = [parse_number(cell) or _NO_NUMBER for cell in distinct]
        with_point: Floats = np.array([number.with_point for number in parsed])
        with_comma: Floats = np.array([number.with_comma for number in parsed])
        values: Floats = np.where(np.isnan(with_point), with_comma, with_point)
        is_missing = np.array([cell.lower() in MISSING for cell in distinct])
        self.refuse((~np.isfinite(values) & ~is_missing)[codes], column, "is not a number. Mend or empty it.")
        ambiguous = np.abs(with_point - with_comma) > 0
        if below_thousand:
            values = np.where(np.abs(with_comma) < np.abs(with_point), with_comma, values)
        elif ambiguous.any():
            mark = (
                _decimal_mark(parsed) or self.options.decimal or self._usual_decimal_mark(distinct[ambiguous])
            )
            if mark is None:
                complaint = "may have decimals or thousands. Pass --decimal point or --decimal comma."
                self.refuse(ambiguous[codes], column, complaint)
            values = np.where(ambiguous & (mark == "comma"), with_comma, values)
        result: Floats = np.where(np.isfinite(values), values, np.nan)[codes]
        return result

    def _usual_decimal_mark(self, ambiguous: Iterable[str]) -> str | None:
        head = self.cells.head(HEAD_ROWS).to_numpy().ravel()
        mark = _decimal_mark([parse_number(cell) or _NO_NUMBER for cell in head])
        if mark is None and self.separator == "," and not any("," in cell for cell in ambiguous):
            return "point"
        return mark

    def stated_unit(self, column: int, patterns: Mapping[str, str]) -> str | None:
        """The unit that a column's name, its cells or a column of units state, by a pattern for each."""
        units = {
            unit for text in self.unit_texts(column) for unit in patterns if re.search(patterns[unit], text)
        }
        if len(units) > 1:
            raise InputError(
                f"{self.path}: {self.names[column]!r} mixes {' and '.join(sorted(units))}. Use one."
            )
        return units.pop() if units else None

    def unit_texts(self, column: int) -> set[str]:
        """All that may name a column's unit, as lower-case words."""
        suffixed = (cell for cell in pd.unique(self.text(column)[self.is_used]) if not cell[-1:].isdigit())
        texts = {(parse_number(cell) or _NO_NUMBER).unit for cell in suffixed}
        return {self.keys[column], *map(name_key, texts), *self.listed_units(column)}

    def listed_units(self, column: int) -> set[str]:
        """What the column of units that belongs to this column says: the next one, or else the one before."""
        found = [other for other, key in enumerate(self.keys) if _UNIT_COLUMN.fullmatch(key)] or [
            other
            for other, key in enumerate(self.keys)
            if re.search(r" unit( of measurement)?$", key) and self.kinds[other] == "text"
        ]
        if not found:
            return set()
        cells = pd.unique(
            self.text(next((other for other in found if other > column), found[-1]))[self.is_used]
        )
        return {name_key(cell) for cell in cells if cell.lower() not in MISSING}


def _same_name(key: str, other: str) -> bool:
    return key.replace(" ", "") == other.replace(" ", "")


def _decimal_mark(numbers: list[Number]) -> str | None:
    """The mark that the numbers prove, if they agree."""
    needs_point = any(np.isnan(n.with_comma) and not np.isnan(n.with_point) for n in numbers)
    needs_comma = any(np.isnan(n.with_point) and not np.isnan(n.with_comma) for n in numbers)
    return None if needs_point == needs_comma else "point" if needs_point else "comma"


def read_table(path: FilePath, options: ReadOptions) -> Table:
    """The table in a CSV, JSON or xlsx file, without title rows, repeated headers, comments and totals."""
    cells, separator, facts = read_grid(path, options.sheet)
    cells = with_a_time_in_each_row(cells, cells.head(HEAD_ROWS).to_numpy().tolist())
    head: list[list[str]] = cells.head(HEAD_ROWS).to_numpy().tolist()
    first = _first_data_row(path, head)
    header = next((row for row in reversed(range(first)) if _is_header(head[row])), None)
    if header is None:
        names, body = [f"column {number + 1}" for number in range(cells.shape[1])], cells.iloc[first:]
    else:
        names, body = head[header], cells.iloc[header + 1 :]
        body = body[~(body.to_numpy() == np.array(names, dtype=object)).all(axis=1)]
        if header > 0 and _is_header(head[header - 1]) and _is_row_of_units(names, head[header - 1]):
            names = [f"{name} {unit}".strip() for name, unit in zip(head[header - 1], names, strict=True)]
    body = _without_total(path, _without_notes(body))
    title = [*facts, *head[: first if header is None else header]]
    table = Table(path, options, names, body, separator, title)
    _refuse_stray_cells(table)
    return table


def _refuse_stray_cells(table: Table) -> None:
    """Text beyond the header's last name is a remark, unless the row's cells may have shifted."""
    named = max(index for index, name in enumerate(table.names) if name) + 1
    rows = np.flatnonzero((table.cells.iloc[:, named:] != "").any(axis=1))
    for row, cells in zip(rows, table.cells.iloc[rows].to_numpy().tolist(), strict=True):
        if cells in table.title:
            raise table.error(row, "a second table starts here. Keep one table in the file.")
        may_be_split = table.separator == "," and re.search(r"(^|;)-?\d+;\d+(;|$)", ";".join(cells[:named]))
        if may_be_split or table.separator == " " or any(map(holds_value, cells[named:])):
            raise table.error(
                row,
                "this row has more cells than the header. If a decimal comma or a space split a value, "
                "save the file with semicolons; otherwise name every column.",
            )


def _first_data_row(path: FilePath, head: list[list[str]]) -> int:
    """The first row that begins its values as most rows do. A title may hold a date or a number too."""
    starts = {}
    for index, row in enumerate(head):
        if sum(map(bool, row)) > 1 and not _is_comment(row[0]):
            values = (
                (column, kind_of(cell) == "number") for column, cell in enumerate(row) if holds_value(cell)
            )
            if start := next(values, None):
                starts[index] = start
    if not starts:
        raise InputError(f"{path} holds no table. It needs rows with a time and a value.")
    usual = Counter(reversed(starts.values())).most_common(1)[0][0]
    return next(index for index, start in starts.items() if start == usual)


def _is_header(row: list[str]) -> bool:
    return any(row[1:]) and not any(map(holds_value, row))


def _is_row_of_units(row: list[str], above: list[str]) -> bool:
    """It holds only units, or says nothing under the name of the time column."""
    return all(map(_UNIT_CELL.fullmatch, row)) or (not row[0] and bool(_DATE_NAME.match(above[0])))


def _without_total(path: FilePath, body: pd.DataFrame) -> pd.DataFrame:
    """Without closing rows that have numbers, but neither a time nor a label."""
    if len(body) < 2:
        return body
    times = [c for c, cell in enumerate(body.iloc[0]) if kind_of(cell) in ("stamp", "date", "clock")] or [0]
    has_time = (body.iloc[-_MAX_TOTAL_ROWS - 1 :, times].to_numpy() != "").any(axis=1)
    if totals := int(np.argmax(has_time[::-1])):
        _log.warning(
            "%s: from line %d on, rows without a time are left out as totals.", path, body.index[-totals]
        )
    return body.iloc[: len(body) - totals]


def _is_comment(cell: str) -> bool:
    return bool(_RULE.fullmatch(cell))


def _without_notes(body: pd.DataFrame) -> pd.DataFrame:
    body = body[~map_distinct(body[0].to_numpy(), _is_comment).astype(np.bool_)]
    end = len(body)
    for row in body.tail(HEAD_ROWS).to_numpy()[::-1]:
        label = next(cell for cell in row if cell)
        has_time = any(kind_of(cell) in ("stamp", "date") for cell in row[1:]) and not row[0].endswith(":")
        is_note = not any(map(holds_value, row)) or (_TOTAL.match(label) and not has_time)
        if end == 1 or label[0].isdigit() or not is_note:
            break
        end -= 1
    return body.iloc[:end]
