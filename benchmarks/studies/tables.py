"""How a study hands over its figures: it prints a table, and with `--write` also puts it in the docs.

A page keeps the place of a table with two lines, so a study need not know which page that is:

    <!-- table: holding -->
    <!-- end -->
"""

import argparse
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ...envs.files.downloads import DATA_VARIABLE

_FIGURE = re.compile(r"[-+\N{MINUS SIGN}<>]? ?\d|$")


def study_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flag that every study has. Pass its value, `write`, to `publish`."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--write",
        nargs="?",
        const=Path("docs"),
        type=Path,
        metavar="FOLDER",
        help="also put the tables in the pages of this folder (default: docs)",
    )
    return parser


def real_data(beside: str | None = None) -> Path:
    """The folder of BOPTEST's data, or the one of this name beside it. Without it, the study ends."""
    if not (named := os.environ.get(DATA_VARIABLE)):
        raise SystemExit(f"This study needs real data. Set {DATA_VARIABLE}, as docs/development.md says.")
    folder = Path(named).resolve().with_name(beside) if beside else Path(named)
    if not folder.is_dir():
        raise SystemExit(f"There is no folder {folder}. docs/development.md says what it must hold.")
    return folder


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Cells are shown as they are given. A column of figures is aligned to the right."""
    body = [[str(cell).replace("|", r"\|") for cell in row] for row in rows]
    columns = zip(header, *body, strict=True)
    rule = ["--:" if all(map(_FIGURE.match, cells)) else "---" for _, *cells in columns]
    head, *lines = (
        f"| {' | '.join(row)} |" for row in ([name.replace("|", r"\|") for name in header], *body)
    )
    return "\n".join([head, f"|{'|'.join(rule)}|", *lines])


def publish(name: str, table: str, docs: Path | None = None) -> None:
    """Print a table, and replace the one of this name in the pages of `docs`, if a folder is given.

    Raises:
        InputError: Unless the pages have exactly one place for the table. It has been printed by then.
    """
    print(table, end="\n\n", flush=True)
    if docs is None:
        return
    start, end = f"<!-- table: {name} -->", "<!-- end -->"
    # A place holds no other comment, so a lost end marker cannot swallow the text up to the next table.
    place = re.compile(f"^{re.escape(start)}\n(?:(?!<!--).)*?^{end}$", re.DOTALL | re.MULTILINE)
    texts = {page: page.read_text(encoding="utf-8") for page in docs.glob("*.md")}
    pages = [page for page, text in texts.items() for _ in place.finditer(text)]
    if len(pages) != 1:
        raise InputError(
            f"The pages in {docs} must have the lines {start} and {end} once, not {len(pages)} times."
        )
    write_whole(pages[0], place.sub(lambda _: f"{start}\n{table}\n{end}", texts[pages[0]]).encode())
