"""A large graph's weights, demands or edge data as a plug-in gets them, compiled or not."""

import operator
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Self
from weakref import WeakValueDictionary

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    register_model,
)
from numpy.typing import NDArray

from sweep.compiled.intrinsics import signed
from sweep.compiled.layouts import ByLayout, Layout
from sweep.compiled.lookups import place_in_row
from sweep.compiled.structs import Floats, Indices, Ints, Struct, StructType, numba_type

Implementation = Callable[..., Any] | None
_by_address: "WeakValueDictionary[int, MatrixView]" = WeakValueDictionary()


class MatrixViewType(StructType):
    pass


register_model(MatrixViewType)(models.OpaqueModel)


class MatrixView(Struct):
    """A `SparseMatrix` that compiled code can read, by `view[u, v]`, `view[u][v]`, `len` and `shape`.

    A plug-in that does more with it runs as plain Python, where it takes any subscript.
    """

    _type = MatrixViewType

    n: int
    first: Ints
    columns: Indices
    values: Floats
    fill: float

    @classmethod
    def of(cls, matrix: Any) -> Self:
        view = cls(n=len(matrix), fill=matrix.fill)
        for name in ("first", "columns", "values"):
            setattr(view, name, getattr(matrix, name).view())
            getattr(view, name).flags.writeable = False
        view.__dict__.update(_matrix=matrix, shape=matrix.shape, ndim=matrix.ndim, dtype=matrix.dtype)
        _by_address[view.address] = view
        return view

    def __len__(self) -> int:
        return self.n

    def __getitem__(self, subscript: object) -> Any:
        return self.__dict__["_matrix"][subscript]

    def __iter__(self) -> Iterator[Floats]:
        return iter(self.__dict__["_matrix"])

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return np.asarray(self.__dict__["_matrix"])  # which says why it cannot

    def __getattr__(self, name: str) -> Any:
        """Say the same of an array's other methods, such as `sum`."""
        if hasattr(np.ndarray, name) and not name.startswith("_"):
            return getattr(self.__array__(), name)
        raise AttributeError(name)


PairNumbers = Annotated[
    NDArray[np.float64], ByLayout(types.Array(types.float64, 2, "C", readonly=True), MatrixView)
]


def view_at(address: int) -> MatrixView:
    """Return the view that has this address, as `view_as` does in compiled code."""
    return _by_address[address]


class _RowType(types.Type):
    """The type of `view[u]`, which only notes the row."""


_VIEW, _ROW = numba_type(MatrixView, Layout.LARGE), _RowType("MatrixRow")
register_model(_RowType)(
    lambda manager, kind: models.StructModel(manager, kind, [("view", _VIEW), ("row", types.int64)])
)
make_attribute_wrapper(_RowType, "view", "_view")
make_attribute_wrapper(_RowType, "row", "_row")


@intrinsic
def _row_of(typing: Any, view: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        made = cgutils.create_struct_proxy(_ROW)(context, builder)
        made.view, made.row = values
        return made._getvalue()

    return _ROW(_VIEW, types.int64), generate


def _at_pair(view: Any, subscript: Any) -> Any:
    u, v, n = signed(subscript[0]), signed(subscript[1]), view.n
    if not (-n <= u < n and -n <= v < n):
        raise IndexError("a subscript is not one of the nodes")
    u, v = u + n if u < 0 else u, v + n if v < 0 else v
    if view.first[u] < view.first[u + 1]:
        place = place_in_row(view.first, view.columns, u, v)
        if view.columns[place] == v:
            return view.values[place]
    return 0.0 if u == v else view.fill


@overload(operator.getitem, jit_options={"forceinline": True}, strict=False)
def _subscripted(view: Any, subscript: Any) -> Implementation:
    is_node = isinstance(subscript, types.Integer)
    if view == _ROW and is_node:
        return lambda view, subscript: view._view[view._row, subscript]
    if view == _VIEW and is_node:
        return lambda view, subscript: _row_of(view, subscript)
    is_pair = isinstance(subscript, types.BaseTuple) and len(subscript) == 2
    if view == _VIEW and is_pair and all(isinstance(kind, types.Integer) for kind in subscript):
        return _at_pair
    return None


@overload(len, strict=False)
def _length(view: Any) -> Implementation:
    if view == _ROW:
        return lambda view: view._view.n
    return (lambda view: view.n) if view == _VIEW else None


@overload_attribute(MatrixViewType, "shape", strict=False)
def _shape(view: Any) -> Implementation:
    return lambda view: (view.n, view.n)
