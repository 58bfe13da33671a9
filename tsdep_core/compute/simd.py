"""A numba type for WIDTH floats, single or double, that are loaded, added and compared at once.

numba vectorises only the simplest loops, and cannot turn a comparison into a bit mask. These
operations are plain LLVM vector instructions, which compile for any processor. Apart from
`multiply_add`, none is fused or reordered, so each lane rounds exactly as scalar code does.

The price is a reliance on numba's low-level interfaces, so only cross mapping and the subspace
search use this, on rows too short for plain loops. `python -m tests.benchmarks simd` measures it.

Nothing here checks bounds: an array must be C-contiguous and have WIDTH floats from the index on.
numba's cache does not see edits to this file; delete the `__pycache__` folders after one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 16

# Callers omit an intrinsic's first parameter, which numba's own annotations do not say.
_intrinsic: Any = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(name=f"Lanes({dtype})")
        self.dtype = dtype

    @property
    def vector(self) -> Any:
        single = self.dtype == types.float32
        return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), WIDTH)


_LANES = {dtype: _LanesType(dtype) for dtype in (types.float32, types.float64)}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, lanes_type.vector)


def _holds_lanes(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in _LANES and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    if hasattr(index_type, "types"):  # a tuple
        parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
        index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    else:
        index = [context.cast(builder, arguments[1], index_type, types.intp)]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _LANES[array_type.dtype].vector.as_pointer())


def _widen(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> Any:
    """Lanes as they are; a number repeated in every lane."""
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(lanes.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The WIDTH floats that start at `array[index]`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LANES[array.dtype](array, index), build) if _holds_lanes(array) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes to the WIDTH floats that start at `array[index]`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    fits = _holds_lanes(array) and value == _LANES[array.dtype]
    return (types.void(array, index, value), build) if fits else None


@_intrinsic
def repeat(_: Any, value: Any) -> Any:
    """One number in every lane. The lanes are single if it is, and otherwise double."""
    lanes = _LANES.get(value, _LANES[types.float64])

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[0], signature.args[0], lanes)

    return lanes(value), build


@_intrinsic
def multiply_add(_: Any, left: Any, right: Any, total: Any) -> Any:
    """`left * right + total`, in one instruction where the processor has one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return (total(left, right, total), build) if left == right == total else None


@_intrinsic
def square_root(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(value.vector, [value.vector])
        name = f"llvm.sqrt.v{WIDTH}f{value.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return (value(value), build) if isinstance(value, _LanesType) else None


@_intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The first lane that a non-zero mask names."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), build


def _lane_by_lane(emit: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    """An operation on two operands, of which one may be a plain number."""

    @_intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        [lanes] = {each for each in (left, right) if isinstance(each, _LanesType)}

        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = zip(arguments, signature.args, strict=True)
            return emit(builder, *(_widen(context, builder, *each, lanes) for each in operands))

        return (result or lanes)(left, right), build

    return operation


def _emit_at_most(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<=", left, right), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


def _emit_larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


# Bit i of the result is set when lane i of the first operand is at most that of the second.
at_most = _lane_by_lane(_emit_at_most, types.int64)
larger = _lane_by_lane(_emit_larger)


def _define_operator(symbols: tuple[Any, ...], emit: Callable[[Any, Any, Any], Any]) -> None:
    operation = _lane_by_lane(emit)

    def choose(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, _LanesType) or isinstance(right, _LanesType) else None

    for symbol in symbols:
        overload(symbol)(choose)


_define_operator((operator.add, operator.iadd), ir.IRBuilder.fadd)
_define_operator((operator.sub, operator.isub), ir.IRBuilder.fsub)
_define_operator((operator.mul,), ir.IRBuilder.fmul)
_define_operator((operator.truediv,), ir.IRBuilder.fdiv)
