"""Short names for array types, and the arrays that kernels work in."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[np.void]
Record = Any
"""One element of `Records`. Kernels read and write its fields as attributes."""

CACHE_LINE_BYTES = 64


def record_type(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    """A NumPy record of these fields, padded to whole cache lines."""
    packed = np.dtype(list(fields), align=True)
    names, size = list(packed.names or ()), -(-packed.itemsize // CACHE_LINE_BYTES) * CACHE_LINE_BYTES
    return np.dtype(
        {"names": names, "formats": [packed[name] for name in names], "itemsize": size}, align=True
    )


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line. Loads that straddle two lines take half as long again."""
    spare = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, spare, -spare.ctypes.data % CACHE_LINE_BYTES)


def aligned(values: Floats) -> Floats:
    """A copy that starts on a cache line."""
    copy = aligned_zeros(values.shape)
    copy[...] = values
    return copy


def new_records(dtype: np.dtype[np.void], count: int = 1) -> Records:
    return aligned_zeros((count,), dtype)


def filled_record(dtype: np.dtype[np.void], values: Mapping[str, Any]) -> Records:
    """An array of one record. The fields that `values` leaves out are zero."""
    records = new_records(dtype)
    record = records[0]
    for name, value in values.items():
        record[name] = value
    return records
