"""Two inner loops written as vector instructions, because LLVM does not vectorise them reliably itself.

Neither checks its indices. LLVM lowers both to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic

LANES = 8
# numba's stub counts the typing context among the caller's arguments.
intrinsic: Any = _intrinsic


def _vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(ir.DoubleType(), lanes).as_pointer())


def _pack(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


@intrinsic
def mix_lanes(_typing: Any, first: Any, i: Any, second: Any, j: Any, matrix: Any) -> Any:
    """(a, b) ← (a, b) · matrix, for a = first[i : i + LANES], b = second[j : j + LANES] and a row-major 4-tuple."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        places = [
            _vector_at(context, builder, first, args[0], args[1], LANES),
            _vector_at(context, builder, second, args[2], args[3], LANES),
        ]
        a, b = (builder.load(place, align=8) for place in places)
        entries = [_pack(builder, [builder.extract_value(args[4], k)] * LANES) for k in range(4)]
        for column, place in enumerate(places):
            terms = builder.fmul(a, entries[column]), builder.fmul(b, entries[2 + column])
            builder.store(builder.fadd(*terms), place, align=8)

    return types.void(first, types.intp, second, types.intp, matrix), generate


@intrinsic
def add_pair(_typing: Any, array: Any, i: Any, left: Any, right: Any) -> Any:
    """array[i] += left and array[i + 1] += right, in one load and one store."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> None:
        place = _vector_at(context, builder, array, args[0], args[1], 2)
        builder.store(builder.fadd(builder.load(place, align=8), _pack(builder, list(args[2:]))), place, align=8)

    return types.void(array, types.intp, types.float64, types.float64), generate
