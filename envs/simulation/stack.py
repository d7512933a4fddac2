"""Tables of one kind in one array, so that a kernel can pick each env's own by number."""

import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Integers, aligned_zeros


class Stack:
    """Envs that use the same table share its slot. A slot that no env uses goes to the next new table."""

    array: NDArray[Any]

    def __init__(self, env_count: int) -> None:
        self.slots: Integers = np.full(env_count, -1)
        self._sources: list[weakref.ref[Any] | None] = []

    def assign(self, env: int, table: NDArray[Any]) -> None:
        slot = next((at for at, source in enumerate(self._sources) if source and source() is table), None)
        if slot is None:
            self.slots[env] = -1
            slot = self._free_slot(table)
            self.array[slot, : len(table)], self._sources[slot] = table, weakref.ref(table)
        self.slots[env] = slot

    def _free_slot(self, table: NDArray[Any]) -> int:
        """Grows the array where there is none, or where the table is longer than those before it."""
        count = len(self._sources)
        free = np.flatnonzero(np.bincount(self.slots + 1, minlength=count + 1)[1:] == 0)
        if not len(free) or len(table) > self.array.shape[1]:
            old = self.array if count else np.empty((0, *table.shape), table.dtype)
            size = count if len(free) else min(max(2 * count, 1), len(self.slots))
            self.array = aligned_zeros((size, max(len(table), old.shape[1]), *table.shape[1:]), table.dtype)
            self.array[:count, : old.shape[1]] = old
            self._sources += [None] * (size - count)
        return int(free[0]) if len(free) else count

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sources": [None] * len(self._sources)}
