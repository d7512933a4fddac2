"""BOPTEST's data files, which their licence keeps out of this package."""

import hashlib
import os
from pathlib import Path

from ..core.cache import cache_folder
from ..core.errors import InputError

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


def boptest_file(name: str) -> Path:
    """One of BOPTEST's data files: from the folder in `HEATPUMP_TARIFF_DATA`, the cache, or its source."""
    source_name, sha256 = BOPTEST_FILES[name]
    url = BOPTEST_RESOURCES + source_name
    remedy = f"Download {url}, save it as {name} in a folder, and set {DATA_VARIABLE} to that folder."
    folder = os.environ.get(DATA_VARIABLE)
    path = (Path(folder).expanduser() if folder else cache_folder()) / name
    if _is_whole(path):
        return path
    if not folder:
        _download(url, sha256, path, remedy)  # also in place of a damaged copy in the cache
        return path
    if not path.is_file():
        raise InputError(f"{DATA_VARIABLE} names {folder}, which has no {name}. {remedy}")
    raise InputError(f"{path} is not BOPTEST's {name}: its SHA-256 differs. {remedy}")


def is_cached(name: str) -> bool:
    """Whether `boptest_file` would find the file in the cache, undamaged."""
    return _is_whole(cache_folder() / name)


def _is_whole(path: Path) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == BOPTEST_FILES[path.name][1]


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
