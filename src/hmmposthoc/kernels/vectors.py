"""A vector of eight doubles that lives in registers, with +, −, × and ÷ against its like or a number.

Its sums run in a fixed order, so every copy that the compiler makes of a kernel gives the same digits.
Nothing here checks an index. LLVM lowers it all to whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model

from hmmposthoc.kernels.jit import kernel

LANES = 8
FUSED = ("contract",)
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)
# numba's stub counts the typing context among the caller's arguments.
intrinsic: Any = _intrinsic


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("hmmposthoc.vector")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, DOUBLES)


VECTOR = VectorType()


def vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int = LANES) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(ir.DoubleType(), lanes).as_pointer())


def pack(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _is_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """Eight neighbours of a contiguous array, from a flat index."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(vector_at(context, builder, array, *args), align=8)

    return (VECTOR(array, types.intp), generate) if _is_doubles(array) else None


@intrinsic
def store(_typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        builder.store(args[2], vector_at(context, builder, array, *args[:2]), align=8)

    return (types.void(array, types.intp, VECTOR), generate) if _is_doubles(array) else None


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    return VECTOR(types.float64), lambda _context, builder, _signature, args: pack(builder, [args[0]] * LANES)


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], ir.IntType(32)(lane)) for lane in range(LANES)]
        while half := len(terms) // 2:
            terms = list(map(builder.fadd, terms[:half], terms[half:]))
        return terms[0]

    return types.float64(VECTOR), generate


@intrinsic
def binary_scale(_typing: Any, vector: Any) -> Any:
    """For positive numbers: ⌊log2⌋, and 2 to minus that power. Scaling by it rounds nothing."""
    pair = types.UniTuple(VECTOR, 2)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def each(value: int) -> Any:
            return ir.Constant(INTEGERS, [value] * LANES)

        biased = builder.lshr(builder.bitcast(args[0], INTEGERS), each(52))
        # In the low bits of 2⁵², an integer becomes a double without a conversion.
        shifted = builder.bitcast(builder.or_(biased, each((1023 + 52) << 52)), DOUBLES)
        power = builder.fsub(shifted, ir.Constant(DOUBLES, [2.0**52 + 1023] * LANES))
        scale = builder.bitcast(builder.shl(builder.sub(each(2046), biased), each(52)), DOUBLES)
        return context.make_tuple(builder, pair, [power, scale])

    return pair(VECTOR), generate


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            vectors = (value if value.type == DOUBLES else pack(builder, [value] * LANES) for value in args)
            return getattr(builder, instruction)(*vectors, flags=FUSED)

        return VECTOR(*(VECTOR if side == VECTOR else types.float64 for side in (left, right))), generate

    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if VECTOR in (left, right) else None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)


@kernel
def dot(a: np.ndarray, b: np.ndarray) -> float:
    whole = a.size - a.size % LANES
    sums = spread(0.0)
    for k in range(0, whole, LANES):
        sums += load(a, k) * load(b, k)
    result = total(sums)
    for k in range(whole, a.size):
        result += a[k] * b[k]
    return result
