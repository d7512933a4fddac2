"""Eight records that kernels use as one: each float field is read and written as a block of numbers.

With these, one function serves a single house and eight houses at a time.
"""

# mypy: allow-untyped-calls, allow-untyped-decorators

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from .blocks import BLOCK, FLOATS

_INDEX, _BYTE = ir.IntType(32), ir.IntType(8)


class _RecordBlock(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"RecordBlock({record})")


@register_model(_RecordBlock)
class _Addresses(models.PrimitiveModel):
    def __init__(self, manager: Any, block: _RecordBlock) -> None:
        super().__init__(manager, block, ir.ArrayType(ir.PointerType(_BYTE), BLOCK))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordBlock

    def generic_resolve(self, block: _RecordBlock, name: str) -> Any:  # type: ignore[override]
        is_float = name in block.record.fields and block.record.typeof(name) == types.float64
        return FLOATS if is_float else None


def _field_addresses(builder: Any, block: _RecordBlock, records: Any, name: str) -> list[Any]:
    starts, offset = cgutils.unpack_tuple(builder, records, BLOCK), _INDEX(block.record.offset(name))
    fields = (builder.gep(start, [offset], source_etype=_BYTE) for start in starts)
    return [builder.bitcast(field, ir.PointerType(ir.DoubleType())) for field in fields]


@lower_getattr_generic(_RecordBlock)
def _read(context: Any, builder: Any, block: _RecordBlock, records: Any, name: str) -> Any:
    numbers = FLOATS.vector(None)
    for place, address in enumerate(_field_addresses(builder, block, records, name)):
        numbers = builder.insert_element(numbers, builder.load(address, typ=ir.DoubleType()), _INDEX(place))
    return numbers


@lower_setattr_generic(_RecordBlock)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    for place, address in enumerate(_field_addresses(builder, signature.args[0], values[0], name)):
        builder.store(builder.extract_element(values[1], _INDEX(place)), address)


def _record_block(typing: Any, records: Any, rows: Any, start: Any, end: Any) -> Any:
    """The first record in each row of `records` that `rows[start : start + BLOCK]` names, unchecked.

    The last one before `end` stands in for those from `end` on.
    """
    assert records.layout == rows.layout == "C" and (rows.ndim, rows.dtype) == (1, types.int64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, numbers = (
            context.make_array(signature.args[at])(context, builder, values[at]) for at in (0, 1)
        )
        start, last = values[2], builder.sub(values[3], values[3].type(1))
        data, row_bytes = (
            builder.bitcast(table.data, ir.PointerType(_BYTE)),
            builder.extract_value(table.strides, 0),
        )
        addresses = []
        for place in range(BLOCK):
            at = builder.add(start, start.type(place))
            at = builder.select(builder.icmp_signed("<", at, last), at, last)
            row = builder.load(builder.gep(numbers.data, [at], source_etype=at.type), typ=at.type)
            addresses.append(builder.gep(data, [builder.mul(row, row_bytes)], source_etype=_BYTE))
        return cgutils.pack_array(builder, addresses)

    return _RecordBlock(records.dtype)(records, rows, types.intp, types.intp), emit


record_block: Any = intrinsic(_record_block)
