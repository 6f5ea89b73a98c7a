"""Teach numba LLVM's vector type, so that the kernel does not depend on what the optimiser vectorises."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...runtime.compiler import LANES

_DOUBLES, _INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this leaves a number's nearest integer in its lowest bits.
_ROUNDER, _ROUNDER_BITS = 1.5 * 2**52, 0x4338000000000000


class VectorType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"{__name__}.Vector{LANES}x{bits}")


vector, mask = VectorType(64), VectorType(1)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, _DOUBLES if kind.bits == 64 else ir.VectorType(ir.IntType(1), LANES))


def _as_vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    def widen(kind: Any, value: Any) -> Any:
        if isinstance(kind, VectorType):
            return value
        single = builder.insert_element(
            _DOUBLES(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
        )
        return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))

    return [widen(kind, value) for kind, value in zip(kinds, values)]


def _call(builder: Any, name: str, value: Any) -> Any:
    signature = ir.FunctionType(_DOUBLES, [_DOUBLES])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64"), [value])


def _define(operation: Any, result: VectorType, emit: Callable[..., Any], unary: bool = False) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, signature.args, values))

    def of_one(value: Any) -> Any:
        return result if isinstance(value, VectorType) else None

    def of_two(left: Any, right: Any) -> Any:
        return of_one(left) or of_one(right)

    type_callable(operation)(lambda context: of_one if unary else of_two)
    pairs = [(VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType)]
    for kinds in [(VectorType,)] if unary else pairs:
        lower_builtin(operation, *kinds)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operation in (getattr(operator, _name), getattr(operator, "i" + _name)):
        _define(
            _operation,
            vector,
            lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=["contract"]),
        )
for _operation, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_operation, mask, lambda builder, a, b, sign=_sign: builder.fcmp_ordered(sign, a, b))
_define(operator.and_, mask, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, mask, lambda builder, a, b: builder.or_(a, b))
_define(operator.neg, vector, lambda builder, a: builder.fneg(a), unary=True)
_define(abs, vector, lambda builder, a: _call(builder, "fabs", a), unary=True)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, values), align=8)

    return (vector(array, row), emit) if array == types.float64[:, ::1] else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = _as_vectors(context, builder, signature.args[2:], values[2:])[0]
        builder.store(stored, _row_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return (types.none(array, row, value), emit) if array == types.float64[:, ::1] else None


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    return vector(value), lambda context, builder, signature, values: _as_vectors(
        context, builder, signature.args, values
    )[0]


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_as_vectors(context, builder, signature.args, values))

    return vector(mask, chosen, otherwise), emit


@intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(mask), emit


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return vector(vector), lambda context, builder, signature, values: _call(builder, "sqrt", values[0])


def _integers(value: int) -> Any:
    return _INTEGERS([value] * LANES)


@intrinsic
def split_exponent(typing: Any, value: Any) -> Any:
    """A mantissa between √½ and √2, and the power of two that goes with it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], _INTEGERS)
        exponent = builder.ashr(builder.sub(bits, _integers(_ROOT_HALF_BITS)), _integers(_MANTISSA_BITS))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, _integers(_MANTISSA_BITS))), _DOUBLES)
        shifted = builder.bitcast(builder.add(exponent, _integers(_ROUNDER_BITS)), _DOUBLES)
        as_double = builder.fsub(shifted, _DOUBLES([_ROUNDER] * LANES))
        return context.make_tuple(builder, signature.return_type, [mantissa, as_double])

    return types.UniTuple(vector, 2)(vector), emit


@intrinsic
def join_exponent(typing: Any, power: Any) -> Any:
    """Two to the nearest whole power, and the part of the power that is left."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rounder = _DOUBLES([_ROUNDER] * LANES)
        shifted = builder.fadd(values[0], rounder)
        biased = builder.add(builder.bitcast(shifted, _INTEGERS), _integers(_EXPONENT_BIAS))
        whole = builder.bitcast(builder.shl(biased, _integers(_MANTISSA_BITS)), _DOUBLES)
        rest = builder.fsub(values[0], builder.fsub(shifted, rounder))
        return context.make_tuple(builder, signature.return_type, [whole, rest])

    return types.UniTuple(vector, 2)(vector), emit
