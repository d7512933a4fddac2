"""Find the weather that a name or a path stands for."""

import logging
import os
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ..core.errors import InputError, unknown_name
from ..files.downloads import boptest_file
from ..files.options import ReadOptions
from .generator import BRUSSELS, generate_year, numbered_year
from .year import Weather

CUT_OUT_OUTDOOR_C = -19.0  # the evaporator is then at its limit of -20 C

_log = logging.getLogger(__name__)
_BUILT_IN_FILE = Path(__file__).parents[1] / "data" / "brussels.csv"
_GENERATORS = {"generated": lru_cache(32)(generate_year), "year": lru_cache(64)(numbered_year)}


def load_weather(weather: str | os.PathLike[str] | Weather, options: ReadOptions | None = None) -> Weather:
    """The year of hourly weather that a name or a file stands for.

    Args:
        weather: One of these, or a `Weather`, which is returned as it is.

            - `"brussels"`: the built-in synthetic year.
            - `"boptest"`: BOPTEST's own year, which is downloaded once.
            - `"year:N"`: a synthetic year that is the same under any NumPy. Years 0 to 99 are kept for
              scoring, and years from 1000 up are for development.
            - `"generated:SEED"`: a synthetic year from NumPy's default random stream, which NumPy may change.
            - The path of a weather file, such as an `.epw` or a `.mos` file.
        options: How to read the file, where it leaves something open.
    """
    if isinstance(weather, Weather):
        return weather
    if not isinstance(weather, str | os.PathLike):
        raise InputError(f"weather must be a name, a file or a Weather, not {weather!r}.")
    text = os.fspath(weather)
    if text == "brussels":
        return _built_in()
    if text == "boptest":
        return _read(boptest_file("Brussels.mos"))
    kind, colon, number = text.partition(":")
    if colon and kind in _GENERATORS:
        if not number.isdecimal():
            raise InputError(f"A generated year needs a whole number, as in '{kind}:1', not {text!r}.")
        return _GENERATORS[kind](int(number))
    path = Path(text).expanduser()
    if not path.suffix and not path.is_file():
        names = ("brussels", "boptest", "year:N", "generated:SEED")
        raise InputError(f"{unknown_name('weather', text, names)} Or give a .mos or .epw file.")
    return _read(path, options)


@cache
def _built_in() -> Weather:
    columns = np.loadtxt(_BUILT_IN_FILE, delimiter=",", skiprows=1).T
    return Weather("brussels", *BRUSSELS, *columns)


def _read(path: Path, options: ReadOptions | None = None) -> Weather:
    from .reading import read_weather_file

    weather = read_weather_file(path, options)
    if (coldest_c := weather.outdoor_c.min()) < CUT_OUT_OUTDOOR_C:
        _log.warning(
            "%s falls to %.0f C. From about %.0f C down, the compressor stops and the house goes unheated.",
            path, coldest_c, CUT_OUT_OUTDOOR_C,
        )  # fmt: skip
    return weather
