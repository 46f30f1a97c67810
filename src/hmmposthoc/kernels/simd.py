"""Inner loops written as vector instructions, because LLVM does not vectorise them reliably itself.

None checks its indices. LLVM lowers them to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hmmposthoc.kernels.vectors import FUSED, LANES, VECTOR, intrinsic, pack, vector_at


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
