"""A run of numbers that kernels keep in the processor's vector registers.

numba vectorises a loop over an array, but sends its sums through memory on every pass, which makes small
matrix products five times slower than they need be. Each lane here does the plain multiply and add of that
loop, so results are the same on every processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from ..arrays import CACHE_LINE_BYTES


class Lanes(types.Type):
    """Held as vectors whose lengths are powers of two, since LLVM takes any other length apart."""

    def __init__(self, count: int) -> None:
        self.lengths = [1 << bit for bit in reversed(range(count.bit_length())) if count >> bit & 1]
        self.vectors = ir.LiteralStructType(
            [ir.VectorType(ir.DoubleType(), length) for length in self.lengths]
        )
        super().__init__(f"Lanes({count})")  # type: ignore[no-untyped-call, unused-ignore]


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vectors)  # type: ignore[no-untyped-call, unused-ignore]


def _addresses(
    context: Any, builder: Any, array_type: Any, array: Any, start: Any, lanes: Lanes
) -> list[Any]:
    assert (array_type.dtype, array_type.ndim, array_type.layout) == (types.float64, 1, "C")
    data, addresses = context.make_array(array_type)(context, builder, array).data, []
    for piece, vector in enumerate(lanes.vectors):
        index = builder.add(start, start.type(sum(lanes.lengths[:piece])))
        # Neither call asks the pointer for its type, so this holds when llvmlite drops typed pointers.
        address = builder.gep(data, [index], source_etype=ir.DoubleType())
        addresses.append(builder.bitcast(address, ir.PointerType(vector)))
    return addresses


def _load(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """`array[start : start + count]`, unchecked. The count must be a global constant or a literal."""
    lanes = Lanes(count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, values[0], values[1], lanes)
        pieces = zip(addresses, lanes.vectors, strict=True)
        return cgutils.pack_struct(builder, [builder.load(at, align=8, typ=vector) for at, vector in pieces])

    return lanes(array, types.intp, count), emit


def _store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write the lanes to `array` from `start` on, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for piece, address in enumerate(_addresses(context, builder, array, values[0], values[1], lanes)):
            builder.store(builder.extract_value(values[2], piece), address, align=8)

    return types.void(array, types.intp, lanes), emit


def _plus_scaled(typing: Any, total: Any, factor: Any, row: Any) -> Any:
    """`total + factor * row`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, index = [], ir.IntType(32)
        for piece, vector in enumerate(total.vectors):
            first_lane = builder.insert_element(vector(None), values[1], index(0))
            factors = builder.shuffle_vector(first_lane, first_lane, ir.VectorType(index, vector.count)(None))
            products = builder.fmul(factors, builder.extract_value(values[2], piece))
            sums.append(builder.fadd(builder.extract_value(values[0], piece), products))
        return cgutils.pack_struct(builder, sums)

    return total(total, types.float64, total), emit


def _prefetch(typing: Any, array: Any, start: Any, lines: Any) -> Any:
    """Have the processor fetch so many cache lines of the array from `start` on. Any address is safe."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        byte, flag = ir.IntType(8), ir.IntType(32)
        data = context.make_array(array)(context, builder, values[0]).data
        first = builder.gep(data, [values[1]], source_etype=context.get_value_type(array.dtype))
        first = builder.bitcast(first, ir.PointerType(byte))
        kind = ir.FunctionType(ir.VoidType(), [first.type, flag, flag, flag])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for line in range(lines.literal_value):
            address = builder.gep(first, [flag(line * CACHE_LINE_BYTES)], source_etype=byte)
            builder.call(fetch, [address, flag(0), flag(3), flag(1)])  # to read, into the nearest cache, data

    return types.void(array, types.intp, lines), emit


prefetch: Any = intrinsic(prefer_literal=True)(_prefetch)
load: Any = intrinsic(prefer_literal=True)(_load)
store: Any = intrinsic(_store)
plus_scaled: Any = intrinsic(_plus_scaled)
