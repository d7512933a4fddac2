"""What a household reads, in English and in Dutch. The words are in phrases.toml."""

import re
import tomllib
from pathlib import Path
from string import Formatter
from typing import Any

LANGUAGES = ("en", "nl")
CATALOGUE: dict[str, dict[str, str]] = tomllib.loads(
    Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
)
_BELGIAN_MARKS = str.maketrans(",.", ".,")


class Phrase(str):
    """An English text that can also be said in another language.

    Its values are filled in as by `str.format`, with the further formats `eur`, `clock` for an hour of the
    day, and `date` for a text with English names of months or days. A list becomes "a, b and c". A value that
    is plain text, such as a user's name for an offer, is never changed.
    """

    key: str
    values: dict[str, Any]

    def __new__(cls, key: str, /, **values: Any) -> "Phrase":
        phrase = super().__new__(cls, _Speaker("en").vformat(CATALOGUE[key]["en"], (), values))
        phrase.key, phrase.values = key, values
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.key,), self.values


def said(value: Any, language: str, style: str = "") -> str:
    """A phrase or a number as this language has it."""
    return _Speaker(language).format_field(value, style)


class _Speaker(Formatter):
    def __init__(self, language: str) -> None:
        self._language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        language, is_dutch = self._language, self._language == "nl"
        if isinstance(value, Phrase):
            return self.vformat(CATALOGUE[value.key][language], (), value.values)
        if isinstance(value, list):
            *others, last = (self.format_field(one, format_spec) for one in value)
            return f"{', '.join(others)} {CATALOGUE['and'][language]} {last}" if others else last
        if format_spec == "date":
            names = dict(
                zip(CATALOGUE["dates"]["en"].split(), CATALOGUE["dates"][language].split(), strict=True)
            )
            return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), value)
        if isinstance(value, str):
            return value
        if format_spec == "clock":
            return "{:02}:{:02}".format(*divmod(15 * round(4 * value), 60))
        if format_spec == "eur":
            sign: str = "\N{MINUS SIGN}" * (round(value) < 0) + "€" + "\N{NO-BREAK SPACE}" * is_dutch
            return sign + self.format_field(abs(round(value)), ",")
        text: str = format(value, format_spec)
        return text.translate(_BELGIAN_MARKS) if is_dutch else text
