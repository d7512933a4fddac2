"""Find the weather that a name or a path stands for."""

import logging
import os
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from ..core.errors import InputError, unknown_name
from ..files.downloads import boptest_file
from ..files.options import ReadOptions
from .generator import BRUSSELS, generate_year
from .year import Weather

CUT_OUT_OUTDOOR_C = -19.0  # the evaporator is then at its limit of -20 C

_log = logging.getLogger(__name__)
_BUILT_IN_FILE = Path(__file__).parents[1] / "data" / "brussels.csv"


def load_weather(weather: str | os.PathLike[str] | Weather, options: ReadOptions | None = None) -> Weather:
    """`"brussels"`, `"boptest"`, `"generated:SEED"`, or a `.mos` or `.epw` file."""
    if isinstance(weather, Weather):
        return weather
    if not isinstance(weather, str | os.PathLike):
        raise InputError(f"weather must be a name, a file or a Weather, not {weather!r}.")
    text = os.fspath(weather)
    if text == "brussels":
        return _built_in()
    if text == "boptest":
        return _read(boptest_file("Brussels.mos"))
    if text.startswith("generated:"):
        seed = text.removeprefix("generated:")
        if not seed.isdecimal():
            raise InputError(f"A generated year needs a whole number, as in 'generated:1', not {text!r}.")
        return _generated(int(seed))
    path = Path(text).expanduser()
    if not path.suffix and not path.is_file():
        names = ("brussels", "boptest", "generated:SEED")
        raise InputError(f"{unknown_name('weather', text, names)} Or give a .mos or .epw file.")
    return _read(path, options)


@cache
def _built_in() -> Weather:
    columns = np.loadtxt(_BUILT_IN_FILE, delimiter=",", skiprows=1).T
    return Weather("brussels", *BRUSSELS, *columns)


_generated = lru_cache(maxsize=32)(generate_year)


def _read(path: Path, options: ReadOptions | None = None) -> Weather:
    from .reading import read_weather_file

    weather = read_weather_file(path, options)
    if (coldest_c := weather.outdoor_c.min()) < CUT_OUT_OUTDOOR_C:
        _log.warning(
            "%s falls to %.0f C. From about %.0f C down, the compressor stops and the house goes unheated.",
            path, coldest_c, CUT_OUT_OUTDOOR_C,
        )  # fmt: skip
    return weather
