"""Text from result files stays text, wherever it is shown."""

import re

_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=\S)|(?<=www)\.|^[-+]", re.IGNORECASE)
_LIST_MARKER = re.compile(r"^(\d+)([.)])(?= |$)")


def one_line(text: str, limit: int = 1000) -> str:
    """Control characters are spelt out, so that they can neither steer a terminal nor break a row."""
    spelt = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in " ".join(text.split()))
    return spelt if len(spelt) <= limit else spelt[: limit - 1] + "…"


def markdown_text(text: str) -> str:
    return _LIST_MARKER.sub(r"\1\\\2", _MARKDOWN.sub(r"\\\g<0>", one_line(text, 10_000)))


def csv_text(text: str) -> str:
    """A spreadsheet runs a field that starts like a formula, unless an apostrophe comes first.

    Where the list separator is a semicolon, as in Belgium, it also starts a field after each of those.
    """
    return re.sub(r"""(^|;)(?=[\s"]*[-+=@])""", r"\1'", one_line(text, 10_000))
