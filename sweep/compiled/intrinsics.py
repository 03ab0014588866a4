"""Operations that Numba has no spelling for, in LLVM IR that every CPU can run.

The vector operations work on LANES items at once; arrays are padded to a multiple of that.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

LANES = 32
LINE = 8  # 64-bit words in a cache line
_WORD = ir.IntType(64)


def padded(length: int, multiple: int = LANES) -> int:
    return -(-length // multiple) * multiple


def aligned_zeros(shape: tuple[int, ...], dtype: type[np.generic]) -> NDArray[Any]:
    """Return zeros that start on a cache line. Vector loads that straddle two take twice as long."""
    size, line = math.prod(shape) * np.dtype(dtype).itemsize, 8 * LINE
    memory = np.zeros(size + line, np.uint8)
    start = -memory.ctypes.data % line
    return memory[start : start + size].view(dtype).reshape(shape)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _lanes_at(context: Any, builder: Any, kind: Any, array: Any, start: Any, lanes: int = LANES) -> Any:
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(builder.gep(_data(context, builder, kind, array), [start]), vector.as_pointer())


def _load_lanes(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    return builder.load(_lanes_at(context, builder, kind, array, start), align=1)


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)


def _splat(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), builder.trunc(value, vector.element), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


def _call_returning(returned: Any, arguments: Any) -> Any:
    packed = types.StarArgTuple.from_types(
        [types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments]
    )

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        result = ir.VoidType() if returned is types.void else _WORD
        function = ir.FunctionType(result, [value.type for value in unpacked])
        answer = builder.call(builder.inttoptr(values[0], function.as_pointer()), unpacked)
        return None if returned is types.void else answer

    return returned(types.int64, packed), generate


@intrinsic
def call(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call the Entry at an address with a struct and integers."""
    return _call_returning(types.void, arguments)


@intrinsic
def ask(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call the Entry at an address as `call` does, and return its integer."""
    return _call_returning(types.int64, arguments)


@intrinsic
def copy(typing: Any, target: Any, source: Any) -> Any:
    """Set target[:len(source)] = source, for contiguous arrays of one type. They may overlap."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        origin = context.make_array(source)(context, builder, values[1])
        destination = _data(context, builder, target, values[0])
        cgutils.raw_memmove(builder, destination, origin.data, origin.nitems, origin.itemsize)

    if target.dtype != source.dtype or target.layout != "C" or source.layout != "C":
        return None
    return types.void(target, source), generate


@intrinsic
def unequal_lanes(typing: Any, a: Any, b: Any, start: Any) -> Any:
    """Return a mask whose bit i says that a[start + i] != b[start + i]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = _load_lanes(context, builder, a, values[0], values[2])
        right = _load_lanes(context, builder, b, values[1], values[2])
        return _as_mask(builder, builder.icmp_unsigned("!=", left, right))

    return types.int64(a, b, types.int64), generate


@intrinsic
def lanes_below(typing: Any, array: Any, start: Any, limit: Any) -> Any:
    """Return a mask whose bit i says that array[start + i] < limit."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = _load_lanes(context, builder, array, values[0], values[1])
        return _as_mask(builder, builder.icmp_unsigned("<", items, _splat(builder, values[2], items.type)))

    return types.int64(array, types.int64, types.int64), generate


@intrinsic
def blend_lanes(typing: Any, target: Any, a: Any, b: Any, start: Any, mask: Any) -> Any:
    """Set target[start + i] to a[start + i] if bit i of the mask is set, and else to b[start + i]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        left = _load_lanes(context, builder, a, values[1], values[3])
        right = _load_lanes(context, builder, b, values[2], values[3])
        bits = builder.trunc(values[4], ir.IntType(LANES))
        chosen = builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES)), left, right)
        builder.store(chosen, _lanes_at(context, builder, target, values[0], values[3]), align=1)

    return types.void(target, a, b, types.int64, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, mask: Any) -> Any:
    """Return the position of the lowest set bit of a non-zero mask."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def bit_count(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), generate


@intrinsic
def signed(typing: Any, number: Any) -> Any:
    """Convert to int64. Numba's `int` leaves an unsigned number unsigned, and differences of those wrap."""
    return types.int64(number), lambda context, builder, _, values: context.cast(
        builder, values[0], number, types.int64
    )


@intrinsic
def replace_in_lanes(typing: Any, array: Any, start: Any, old: Any, new: Any) -> Any:
    """Set array[start + i] to `new` wherever it is `old`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _lanes_at(context, builder, array, values[0], values[1])
        items = builder.load(pointer, align=1)
        is_old = builder.icmp_unsigned("==", items, _splat(builder, values[2], items.type))
        builder.store(builder.select(is_old, _splat(builder, values[3], items.type), items), pointer, align=1)

    return types.void(array, types.int64, types.int64, types.int64), generate


@intrinsic
def add_to_line(typing: Any, target: Any, rows: Any, start: Any) -> Any:
    """Add row[start + i] of each of a tuple of rows to target[start + i], for one cache line of int64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _lanes_at(context, builder, target, values[0], values[2], LINE)
        total = builder.load(pointer, align=1)
        for row in cgutils.unpack_tuple(builder, values[1]):
            items = builder.load(_lanes_at(context, builder, rows.dtype, row, values[2], LINE), align=1)
            total = builder.add(total, items)
        builder.store(total, pointer, align=1)

    return types.void(target, rows, types.int64), generate


@intrinsic
def sum_beyond_and_add(typing: Any, sums: Any, places: Any, rows: Any, limits: Any) -> Any:
    """For each of a tuple of rows in turn: total `sums` where `places` reach its limit, then add the row.

    Return the totals. All arrays are int64, in whole cache lines. One pass serves all rows, with no branch.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        line = ir.VectorType(_WORD, LINE)
        bounds = [_splat(builder, limit, line) for limit in cgutils.unpack_tuple(builder, values[3])]
        totals = [cgutils.alloca_once_value(builder, line(None)) for _ in bounds]
        length = context.make_array(sums)(context, builder, values[0]).nitems
        with cgutils.for_range_slice(builder, _WORD(0), length, _WORD(LINE)) as (start, _):
            pointer = _lanes_at(context, builder, sums, values[0], start, LINE)
            running = builder.load(pointer, align=1)
            own = builder.load(_lanes_at(context, builder, places, values[1], start, LINE), align=1)
            for row, bound, total in zip(
                cgutils.unpack_tuple(builder, values[2]), bounds, totals, strict=True
            ):
                beyond = builder.select(builder.icmp_signed(">=", own, bound), running, line(None))
                builder.store(builder.add(builder.load(total), beyond), total)
                items = builder.load(_lanes_at(context, builder, rows.dtype, row, start, LINE), align=1)
                running = builder.add(running, items)
            builder.store(running, pointer, align=1)
        add_up = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_WORD, [line]), f"llvm.vector.reduce.add.v{LINE}i64"
        )
        return context.make_tuple(builder, limits, [builder.call(add_up, [builder.load(t)]) for t in totals])

    return limits(sums, places, rows, limits), generate
