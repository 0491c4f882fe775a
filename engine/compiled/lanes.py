"""Sixteen numbers at a time, as one value inside compiled code.

Left to itself the compiler vectorises four at a time, and then waits on each long chain of multiplications.
Wider values give it independent chains. It splits them to fit whatever registers the processor has.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model

from engine.compiled.loading import KERNEL, WIDTH

_FLOATS, _WHOLES, _BYTES = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(8)))
_HALVES = ir.VectorType(ir.IntType(32), 2 * WIDTH)
# Adding this rounds to a whole number and leaves it, biased, in the low bits.
ROUNDER = 1.5 * 2**52 + 1023
# The first is short enough to be multiplied exactly.
_LN_2_PARTS = (0.693145751953125, 1.4286068203094173e-06)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()


def _spread(builder: Any, value: Any) -> Any:
    """A plain number in every lane."""
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _kinds(*given: Any) -> list[Any]:
    return [each if each == _LANES else types.float64 for each in given]


def _single(emit: Callable[[Any, Any], Any], result: Any = _LANES) -> Any:
    @intrinsic
    def apply(_typing: Any, value: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return emit(builder, _spread(builder, values[0]))

        return result(*_kinds(value)), generate

    return apply


def _pairwise(emit: Callable[[Any, Any, Any], Any], result: Any = _LANES) -> Any:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return emit(builder, *(_spread(builder, value) for value in values))

        return result(*_kinds(left, right)), generate

    return apply


def _define(operation: Any, instruction: str) -> None:
    apply = _pairwise(lambda builder, left, right: getattr(builder, instruction)(left, right, flags=("contract",)))

    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


for _pair in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"), (operator.truediv, "fdiv")):
    _define(*_pair)


def _any_above(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_unordered(">", left, right), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _every(number: float) -> Any:
    return _FLOATS([float(number)] * WIDTH)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """By Estrin's scheme, whose steps do not wait on each other as Horner's do."""
    terms = [_every(each) for each in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [_call(builder, "fmuladd", high, x, low) for low, high in pairs] + terms[len(terms) // 2 * 2 :]
        x = builder.fmul(x, x)
    return terms[0]


def _exp(builder: Any, x: Any) -> Any:
    """Within rounding. x is kept to ±230, so that a product of two results neither overflows nor turns subnormal."""
    x = _lesser(builder, _greater(builder, x, _every(-230)), _every(230))
    rounded = _call(builder, "fmuladd", x, _every(1 / math.log(2)), _every(ROUNDER))
    twos = builder.fsub(rounded, _every(ROUNDER))
    for part in _LN_2_PARTS:
        x = _call(builder, "fmuladd", twos, _every(-part), x)
    power = builder.bitcast(builder.shl(builder.bitcast(rounded, _WHOLES), _WHOLES([52] * WIDTH)), _FLOATS)
    return builder.fmul(_polynomial(builder, x, [1 / math.factorial(k) for k in range(13)]), power)


def _log(builder: Any, x: Any) -> Any:
    """Of a normal, positive number: x = 2ⁿ·f with f near 1, and ln f = 2·atanh((f − 1) / (f + 1))."""
    bits, shift = builder.bitcast(x, _WHOLES), _WHOLES([52] * WIDTH)
    twos = builder.ashr(builder.sub(bits, _WHOLES([int(np.sqrt(0.5).view(np.int64))] * WIDTH)), shift)
    f = builder.bitcast(builder.sub(bits, builder.shl(twos, shift)), _FLOATS)
    s = builder.fdiv(builder.fsub(f, _every(1)), builder.fadd(f, _every(1)))
    series = builder.fmul(s, _polynomial(builder, builder.fmul(s, s), [2 / (2 * k + 1) for k in range(10)]))
    return _call(builder, "fmuladd", builder.sitofp(twos, _FLOATS), _every(math.log(2)), series)


def _sum(builder: Any, lanes: Any) -> Any:
    for level in range(1, WIDTH.bit_length()):
        order = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ (WIDTH >> level) for lane in range(WIDTH)])
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, order))
    return builder.extract_element(lanes, ir.IntType(32)(0))


greater, lesser, any_above = _pairwise(_greater), _pairwise(_lesser), _pairwise(_any_above, types.boolean)
spread, exp, log = _single(lambda _builder, lanes: lanes), _single(_exp), _single(_log)
magnitude = _single(lambda builder, lanes: _call(builder, "fabs", lanes))
root = _single(lambda builder, lanes: _call(builder, "sqrt", lanes))
sum_of = _single(_sum, types.float64)


@intrinsic
def if_above(_typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first, second, *outcomes = (_spread(builder, value) for value in values)
        return builder.select(builder.fcmp_ordered(">", first, second), *outcomes)

    return _LANES(*_kinds(left, right, then, otherwise)), generate


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Any) -> Any:
    """Of the first argument, a contiguous array taken as flat, at the second."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _FLOATS), align=8, typ=_FLOATS)

    return _LANES(array, types.int64), generate


@intrinsic
def store(_typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_spread(builder, values[2]), _address(context, builder, signature, values, _FLOATS), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, *_kinds(lanes)), generate


@intrinsic
def prefetch(_typing: Any, array: Any, at: Any) -> Any:
    """Starts to bring these lanes into the cache. They need not lie within the array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start, whole = _address(context, builder, signature, values, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [start.type, whole, whole, whole])
        for line in (0, 64):
            place = builder.gep(start, [whole(line)])
            builder.call(
                get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [place, *map(whole, (0, 2, 1))]
            )
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


@intrinsic
def if_marked(_typing: Any, masks: Any, at: Any, then: Any, otherwise: Any) -> Any:
    """`masks` holds bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.load(_address(context, builder, signature, values, _BYTES), align=1, typ=_BYTES)
        marked = builder.icmp_signed("!=", mask, _BYTES(None))
        return builder.select(marked, *(_spread(builder, value) for value in values[2:]))

    return _LANES(masks, types.int64, *_kinds(then, otherwise)), generate


@intrinsic
def masked_power_of_two(_typing: Any, masks: Any, at: Any, biased: Any) -> Any:
    """2ⁿ, from lanes whose low 32 bits hold n + 1023; and 0 wherever `masks` has 0 in place of −1.

    n is kept from −300 to 200, where no product overflows or turns subnormal. Whole numbers do that on idle units.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.load(_address(context, builder, signature, values, _BYTES), align=1, typ=_BYTES)
        halves = builder.bitcast(values[2], _HALVES)
        for comparison, limit in ((">", 1023 - 300), ("<", 1023 + 200)):
            limits = _HALVES([limit] * 2 * WIDTH)
            halves = builder.select(builder.icmp_signed(comparison, halves, limits), halves, limits)
        power = builder.shl(builder.bitcast(halves, _WHOLES), _WHOLES([52] * WIDTH))
        return builder.bitcast(builder.and_(power, builder.sext(mask, _WHOLES)), _FLOATS)

    return _LANES(masks, types.int64, _LANES), generate


@njit(no_cpython_wrapper=True, **KERNEL)
def scratch(size: int) -> Any:
    """Zeros that start on a cache line. Lanes that straddle two lines are slow to store and read back."""
    roomy = np.zeros(size + 8)
    start = -(np.int64(roomy.ctypes.data) // 8) % 8
    return roomy[start : start + size]
