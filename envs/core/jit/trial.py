"""This program compiles a kernel with a loop, a record, an inner kernel and lanes, and checks it."""

import numpy as np

from ..arrays import Floats, Records, new_records, record_type
from .compiled import inner_kernel, shared_kernel
from .lanes import load, plus_scaled, store


@inner_kernel
def _add_half(values: Floats, start: int) -> None:
    store(values, start, plus_scaled(load(values, start, 6), 0.5, load(values, start, 6)))


@shared_kernel
def _add_halves(records: Records) -> float:
    for start in range(0, 12, 6):
        _add_half(records[0].values, start)
    return float(records[0].values[-1])


if __name__ == "__main__":
    records = new_records(record_type(("values", np.float64, 12)))
    records["values"] = np.arange(12)
    if _add_halves(records) != 16.5 or (records["values"] != 1.5 * np.arange(12)).any():
        raise ArithmeticError("The machine code gives a wrong result.")
