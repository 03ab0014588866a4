"""Adjacency lists that compiled code indexes as it would a matrix: `weight[u, v]`."""

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numba import types
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import inlined
from sweep.compiled.layouts import ByLayout
from sweep.compiled.structs import Floats, Indices, Ints, Struct, StructType


class LookupType(StructType):
    pass


register_model(LookupType)(models.OpaqueModel)


class NumberLookup(Struct):
    """A float for each pair of nodes. The fields are those of a `SparseMatrix`, and no row may be empty."""

    _type = LookupType

    first: Ints
    columns: Indices
    values: Floats
    fill: float
    diagonal: float


class EdgeLookup(Struct):
    """The same for the numbers of edges."""

    _type = LookupType

    first: Ints
    columns: Indices
    values: Indices
    fill: int
    diagonal: int


Weights = Annotated[NDArray[np.float64], ByLayout(types.float64[:, ::1], NumberLookup)]
EdgeNumbers = Annotated[NDArray[np.uint32], ByLayout(types.uint32[:, ::1], EdgeLookup)]


@inlined
def place_in_row(first: Ints, columns: Indices, row: int, column: int) -> int:
    """Return the place of the row's last entry up to this column, or else of its first.

    The search has no branch but for the row's length, since the CPU could not predict any other.
    """
    place = np.uint64(first[np.uint64(row)])
    count = np.uint64(first[np.uint64(row + 1)]) - place
    while count > 1:
        half = count >> np.uint64(1)
        place += half * np.uint64(columns[place + half] <= column)
        count -= half
    return signed(place)


@overload(operator.getitem, jit_options={"_nrt": False, "forceinline": True}, strict=False)
def _look_up(lookup: Any, pair: Any) -> Callable[[Any, Any], Any] | None:
    if not isinstance(lookup, LookupType):
        return None

    def look_up(lookup: Any, pair: Any) -> Any:
        u, v = signed(pair[0]), signed(pair[1])
        place = np.uint64(place_in_row(lookup.first, lookup.columns, u, v))
        if lookup.columns[place] == v:
            return lookup.values[place]
        return lookup.diagonal if u == v else lookup.fill

    return look_up
