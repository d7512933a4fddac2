"""A run of numbers that kernels keep in the processor's vector registers.

numba vectorises a loop over an array, but sends its sums through memory on every pass, which makes small
matrix products five times slower than they need be. These functions say what the lanes compute, and
`vectors` gives the compiler the same in vector instructions.
"""

from ..arrays import Floats
from .compiled import inner_kernel


@inner_kernel
def load(array: Floats, start: int, count: int) -> Floats:
    """The bounds are not checked. The count must be a global constant or a literal."""
    return array[start : start + count].copy()


@inner_kernel
def store(array: Floats, start: int, lanes: Floats) -> None:
    """The bounds are not checked."""
    for lane in range(len(lanes)):  # numba takes seconds to compile an assignment to a slice
        array[start + lane] = lanes[lane]


@inner_kernel
def plus_scaled(total: Floats, factor: float, row: Floats) -> Floats:
    """A plain multiply and add in each lane, so that results are the same on every processor."""
    return total + factor * row
