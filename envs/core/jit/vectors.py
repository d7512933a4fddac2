"""The operations of `lanes` as vector instructions, written in LLVM code."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model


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
    lanes = Lanes(count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, values[0], values[1], lanes)
        pieces = zip(addresses, lanes.vectors, strict=True)
        return cgutils.pack_struct(builder, [builder.load(at, align=8, typ=vector) for at, vector in pieces])

    return lanes(array, types.intp, count), emit


def _store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for piece, address in enumerate(_addresses(context, builder, array, values[0], values[1], lanes)):
            builder.store(builder.extract_value(values[2], piece), address, align=8)

    return types.void(array, types.intp, lanes), emit


def _plus_scaled(typing: Any, total: Any, factor: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, index = [], ir.IntType(32)
        for piece, vector in enumerate(total.vectors):
            first_lane = builder.insert_element(vector(None), values[1], index(0))
            factors = builder.shuffle_vector(first_lane, first_lane, ir.VectorType(index, vector.count)(None))
            products = builder.fmul(factors, builder.extract_value(values[2], piece))
            sums.append(builder.fadd(builder.extract_value(values[0], piece), products))
        return cgutils.pack_struct(builder, sums)

    return total(total, types.float64, total), emit


_INTRINSICS = {
    f"{__package__}.lanes.load": intrinsic(prefer_literal=True)(_load),
    f"{__package__}.lanes.store": intrinsic(_store),
    f"{__package__}.lanes.plus_scaled": intrinsic(_plus_scaled),
}


def intrinsic_type(kernel: Any) -> Any:
    """None for a kernel that is no operation on lanes."""
    if (found := _INTRINSICS.get(f"{kernel.__module__}.{kernel.__name__}")) is None:
        return None
    cpu_target.typing_context.refresh()  # this module may have been imported in the midst of compiling
    return cpu_target.typing_context.resolve_value_type(found)
