"""Sixteen numbers at a time, as one value inside compiled code.

Left to itself the compiler vectorises four at a time, and then waits on each long chain of multiplications.
Wider values give it independent chains. It splits them to fit whatever registers the processor has.
numba's cache does not watch this file: after changing it, delete __pycache__.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
_FLOATS, _WHOLES, _BYTES = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(8)))


_HALVES = ir.VectorType(ir.IntType(32), 2 * WIDTH)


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


def _pairwise(emit: Callable[[Any, Any, Any], Any], result: Any = _LANES) -> Any:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return emit(builder, *(_spread(builder, value) for value in values))

        return result(*(each if each == _LANES else types.float64 for each in (left, right))), generate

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


greater = _pairwise(lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right))
any_above = _pairwise(_any_above, types.boolean)


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    return _LANES(types.float64), lambda _context, builder, _signature, values: _spread(builder, values[0])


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
        builder.store(values[2], _address(context, builder, signature, values, _FLOATS), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES), generate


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
