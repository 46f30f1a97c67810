"""Explicit vector instructions, for the loops that LLVM does not vectorise by itself."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model

from hmmposthoc.kernels.jit import kernel

# ----------------------------------------------------------------------------------------------------------------------
# A vector of eight doubles that lives in registers, with +, −, × and ÷ against its like or a number.
#
# Its sums run in a fixed order, so every copy that the compiler makes of a kernel gives the same digits. Nothing here
# checks an index. LLVM lowers it all to whatever the processor has.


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


# ----------------------------------------------------------------------------------------------------------------------
# Inner loops written as vector instructions, because LLVM does not vectorise them reliably itself.
#
# None checks its indices. LLVM lowers them to whatever the processor has.


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


@intrinsic
def advance_counts(_typing: Any, null: Any, signal: Any, low: Any, high: Any, matrix: Any) -> Any:
    """(null[k + 1], signal[k]) ← (null[k], signal[k]) · matrix, from `low` to `high` in whole vectors.

    null[low] becomes 0. The shift happens in registers: a shifted load would wait for two earlier stores.
    """

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        entries = [pack(builder, [builder.extract_value(args[4], k)] * LANES) for k in range(4)]
        previous = cgutils.alloca_once_value(builder, ir.Constant(entries[0].type, None))
        by_one = list(range(LANES - 1, 2 * LANES - 1))
        with cgutils.for_range_slice(builder, args[2], args[3], args[2].type(LANES)) as (k, _):
            places = [vector_at(context, builder, null, array, k) for array in args[:2]]
            a, b = (builder.load(place, align=8) for place in places)
            to_null, to_signal = (
                builder.fadd(builder.fmul(a, entries[q], flags=FUSED), builder.fmul(b, entries[2 + q]), flags=FUSED)
                for q in range(2)
            )
            builder.store(_shuffle(builder, builder.load(previous), to_null, by_one), places[0], align=8)
            builder.store(to_signal, places[1], align=8)
            builder.store(to_null, previous)

    return types.void(null, signal, types.intp, types.intp, matrix), generate


@intrinsic
def add_pair(_typing: Any, array: Any, i: Any, left: Any, right: Any) -> Any:
    """array[i] += left and array[i + 1] += right, in one load and one store."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = vector_at(context, builder, array, args[0], args[1], 2)
        builder.store(builder.fadd(builder.load(place, align=8), pack(builder, list(args[2:]))), place, align=8)

    return types.void(array, types.intp, types.float64, types.float64), generate


@intrinsic
def load_pairs(_typing: Any, table: Any, node: Any, i: Any) -> Any:
    """table[n] and table[n + 1] for the eight n from node[i] on. The processor's own gather is slower."""
    both = types.UniTuple(VECTOR, 2)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        nodes = context.make_array(node)(context, builder, args[1]).data
        pairs = []
        halves = []
        for lane in range(LANES):
            index = builder.load(builder.gep(nodes, [builder.add(args[2], args[2].type(lane))]))
            pairs.append(builder.load(vector_at(context, builder, table, args[0], index, 2), align=8))
        for own in (pairs[::2], pairs[1::2]):
            low, high = (_shuffle(builder, own[k], own[k + 1], list(range(4))) for k in (0, 2))
            halves.append(_shuffle(builder, low, high, list(range(LANES))))
        orders = ([k + side + shift for k in range(0, LANES, 2) for shift in (0, LANES)] for side in (0, 1))
        return context.make_tuple(builder, both, [_shuffle(builder, halves[0], halves[1], order) for order in orders])

    return both(table, node, types.intp), generate
