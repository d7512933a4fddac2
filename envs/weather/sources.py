"""Find the weather that a name or a path stands for."""

import hashlib
import logging
import os
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from ..errors import InputError, unknown_name
from ..files.options import ReadOptions
from .generator import BRUSSELS, generate_year
from .year import Weather

DATA_VARIABLE = "HEATPUMP_TARIFF_DATA"
BOPTEST_RESOURCES = (
    "https://raw.githubusercontent.com/ibpsa/project1-boptest/v0.9.0/"
    "testcases/bestest_hydronic_heat_pump/models/Resources/"
)
# The name that we keep each file under: its name at BOPTEST, and its SHA-256.
BOPTEST_FILES = {
    "Brussels.mos": ("Brussels.mos", "0c800b9e861ced6e1c863ac4eafaa48c327c7fa3311784e657f0fb2343774469"),
    "prices.csv": ("prices.csv", "f5d0c517c44b28272b9c70dd2aac64980d6e166753d50db58a1c0575dddfc9df"),
}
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


def boptest_file(name: str) -> Path:
    """One of BOPTEST's data files: from the folder in `HEATPUMP_TARIFF_DATA`, the cache, or its source."""
    source_name, sha256 = BOPTEST_FILES[name]
    url = BOPTEST_RESOURCES + source_name
    remedy = f"Download {url}, save it as {name} in a folder, and set {DATA_VARIABLE} to that folder."
    folder = os.environ.get(DATA_VARIABLE)
    path = (Path(folder).expanduser() if folder else cache_folder()) / name
    if not path.is_file():
        if folder:
            raise InputError(f"{DATA_VARIABLE} names {folder}, which has no {name}. {remedy}")
        _download(url, sha256, path, remedy)
    if hashlib.sha256(path.read_bytes()).hexdigest() != sha256:
        raise InputError(f"{path} is not BOPTEST's {name}: its SHA-256 differs. {remedy}")
    return path


def cache_folder() -> Path:
    return user_cache_path("heatpump-tariff", appauthor=False)


def _download(url: str, sha256: str, path: Path, remedy: str) -> None:
    import pooch

    try:
        pooch.retrieve(
            url, f"sha256:{sha256}", path.name, path.parent, downloader=pooch.HTTPDownloader(timeout=30)
        )
    except (OSError, ValueError) as error:
        cause = "its SHA-256 differs" if isinstance(error, ValueError) else type(error).__name__
        raise InputError(
            f"BOPTEST's {path.name} cannot be shipped with this package, "
            f"and fetching it failed ({cause}). {remedy}"
        ) from error


@cache
def _built_in() -> Weather:
    columns = np.loadtxt(_BUILT_IN_FILE, delimiter=",", skiprows=1).T
    return Weather("brussels", *BRUSSELS, *columns)


_generated = lru_cache(maxsize=32)(generate_year)


def _read(path: Path, options: ReadOptions | None = None) -> Weather:
    from ..files.weather import read_weather_file

    weather = read_weather_file(path, options)
    if (coldest_c := weather.outdoor_c.min()) < CUT_OUT_OUTDOOR_C:
        _log.warning(
            "%s falls to %.0f C. From about %.0f C down, the compressor stops and the house goes unheated.",
            path, coldest_c, CUT_OUT_OUTDOOR_C,
        )  # fmt: skip
    return weather
