"""Eight numbers with which kernels compute as with one: arithmetic, comparisons, `min`, `max` and `where`.

numba vectorises only long loops, and a forecast is short. Each number in a block gets just the operations
that it would get alone, so results are the same on every processor.
"""

# mypy: allow-untyped-calls

import operator
from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

BLOCK = 8
_INDEX = ir.IntType(32)
_INSTRUCTIONS = {
    types.float64: {
        operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv",
    },
    types.uint64: {
        operator.add: "add", operator.mul: "mul",
        operator.xor: "xor", operator.and_: "and_", operator.rshift: "lshr",
    },
    types.boolean: {operator.and_: "and_", operator.or_: "or_"},
}  # fmt: skip
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}


class _Block(types.Type):
    def __init__(self, number: Any, element: Any) -> None:
        self.number, self.vector = number, ir.VectorType(element, BLOCK)
        super().__init__(f"Block({number})")


@register_model(_Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: _Block) -> None:
        super().__init__(manager, block, block.vector)


FLOATS, _INTEGERS = _Block(types.float64, ir.DoubleType()), _Block(types.uint64, ir.IntType(64))
_FLAGS = _Block(types.boolean, ir.IntType(1))


def _constants(number: Any, values: Any) -> Any:
    return ir.VectorType(number, BLOCK)([number(value) for value in values])


def _repeated(builder: Any, vector: Any, place: int) -> Any:
    return builder.shuffle_vector(vector, vector, _constants(_INDEX, [place] * BLOCK))


def _as_block(context: Any, builder: Any, value: Any, kind: Any, block: _Block) -> Any:
    """A single number stands for eight of it, and integers become floats beside a float."""
    if isinstance(kind, _Block):
        return value if kind == block else builder.sitofp(value, block.vector)
    number = context.cast(builder, value, kind, block.number)
    return _repeated(builder, builder.insert_element(block.vector(None), number, _INDEX(0)), 0)


def _shared_block(*kinds: Any) -> _Block | None:
    """The block in which these are computed with, if any of them is one."""
    if not any(isinstance(kind, _Block) for kind in kinds):
        return None
    numbers = [getattr(kind, "number", kind) for kind in kinds]
    return FLOATS if types.float64 in numbers else _FLAGS if types.boolean in numbers else _INTEGERS


def _define(operation: Any) -> None:
    def result(left: Any, right: Any = None, *others: Any) -> Any:
        block = None if right is None or others else _shared_block(left, right)
        if block == FLOATS and operation in (*_COMPARISONS, min, max):
            return _FLAGS if operation in _COMPARISONS else FLOATS
        return block if block and operation in _INSTRUCTIONS[block.number] else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block, pairs = _shared_block(*signature.args), zip(values, signature.args, strict=True)
        assert block
        left, right = (_as_block(context, builder, value, kind, block) for value, kind in pairs)
        if operation in _COMPARISONS:
            return builder.fcmp_ordered(_COMPARISONS[operation], left, right)
        if operation in (min, max):
            return builder.select(
                builder.fcmp_ordered("<" if operation is min else ">", right, left), right, left
            )
        return getattr(builder, _INSTRUCTIONS[block.number][operation])(left, right)

    type_callable(operation)(lambda context: result)
    for kinds in ((_Block, _Block), (_Block, types.Number), (types.Number, _Block)):
        lower_builtin(operation, *kinds)(emit)


for _operation in dict.fromkeys([*chain(*_INSTRUCTIONS.values()), *_COMPARISONS, min, max]):
    _define(_operation)


def _where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other`, for single floats as for blocks."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if condition == _FLAGS:
            pairs = zip(values[1:], signature.args[1:], strict=True)
            values = values[0], *(_as_block(context, builder, value, kind, FLOATS) for value, kind in pairs)
        return builder.select(*values)

    if condition == _FLAGS:
        return FLOATS(condition, chosen, other), emit
    return types.float64(types.boolean, types.float64, types.float64), emit


def _memory(context: Any, builder: Any, kind: Any, array: Any, start: Any, count: Any) -> tuple[Any, ...]:
    """The type of the array's blocks, this one's address, and which of its places lie within `count`."""
    assert (kind.ndim, kind.layout) == (1, "C") and isinstance(kind.dtype, types.Float)
    number = context.get_value_type(kind.dtype)
    address = builder.gep(
        context.make_array(kind)(context, builder, array).data, [start], source_etype=number
    )
    counts, vector = _as_block(context, builder, count, types.intp, _INTEGERS), ir.VectorType(number, BLOCK)
    within = builder.icmp_signed("<", _constants(ir.IntType(64), range(BLOCK)), counts)
    return vector, builder.bitcast(address, ir.PointerType(vector)), within


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _whole_or_part(builder: Any, count: Any) -> Any:
    """Two branches, as some processors are slow at moving a part of a block."""
    return builder.if_else(builder.icmp_signed(">=", count, count.type(BLOCK)), likely=True)


def _load_block(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """`array[start : start + min(count, BLOCK)]`, unchecked, and filled up with zeros."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, address, within = _memory(context, builder, array, *values)
        place = cgutils.alloca_once(builder, vector)
        with _whole_or_part(builder, values[2]) as (whole, part):
            with whole:
                builder.store(builder.load(address, align=4, typ=vector), place)
            with part:
                name = f"llvm.masked.load.v{BLOCK}f{array.dtype.bitwidth}.p0"
                builder.store(_call(builder, name, vector, address, _INDEX(4), within, vector(None)), place)
        block = builder.load(place, typ=vector)
        return block if vector == FLOATS.vector else builder.fpext(block, FLOATS.vector)

    return FLOATS(array, types.intp, types.intp), emit


def _store_block(typing: Any, array: Any, start: Any, count: Any, block: Any, factor: Any) -> Any:
    """Write the block's first `count` numbers to a float32 array from `start` on, unchecked.

    They are rounded and then multiplied by `factor`, a power of two. In that order LLVM can keep a sum of
    two float32 numbers in single precision.
    """
    assert array.dtype == types.float32

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, address, within = _memory(context, builder, array, *values[:3])
        factors = _as_block(context, builder, values[4], types.float64, FLOATS)
        rounded = builder.fmul(builder.fptrunc(values[3], vector), builder.fptrunc(factors, vector))
        with _whole_or_part(builder, values[2]) as (whole, part):
            with whole:
                builder.store(rounded, address, align=4)
            with part:
                name = f"llvm.masked.store.v{BLOCK}f32.p0"
                _call(builder, name, ir.VoidType(), rounded, address, _INDEX(4), within)

    return types.void(array, types.intp, types.intp, FLOATS, types.float64), emit


def _counting_from(typing: Any, first: Any) -> Any:
    """The integers from `first` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        firsts = _as_block(context, builder, values[0], first, _INTEGERS)
        return builder.add(firsts, _constants(ir.IntType(64), range(BLOCK)))

    return _INTEGERS(first), emit


def _running_sums(typing: Any, before: Any, block: Any) -> Any:
    """`before` plus the block's whole numbers up to each place; and the last of those sums."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, zeros = values[1], _constants(ir.DoubleType(), [0] * BLOCK)
        for shift in (1, 2, 4):  # whole numbers add up exactly in any order
            shifted = builder.shuffle_vector(
                zeros, sums, _constants(_INDEX, range(BLOCK - shift, 2 * BLOCK - shift))
            )
            sums = builder.fadd(sums, shifted)
        sums = builder.fadd(sums, _as_block(context, builder, values[0], types.float64, FLOATS))
        return context.make_tuple(
            builder, signature.return_type, (sums, builder.extract_element(sums, _INDEX(BLOCK - 1)))
        )

    return types.Tuple((FLOATS, types.float64))(types.float64, FLOATS), emit


load_block: Any = intrinsic(_load_block)
store_block: Any = intrinsic(_store_block)
counting_from: Any = intrinsic(_counting_from)
running_sums: Any = intrinsic(_running_sums)
where: Any = intrinsic(_where)
