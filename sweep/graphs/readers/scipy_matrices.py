"""SciPy's sparse matrices as a graph's weights, demands or edge data. SciPy itself is not imported."""

from typing import TYPE_CHECKING, cast

import numpy as np

from sweep.errors import InputError
from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of, from_entries
from sweep.sizes import check_pairs, check_size
from sweep.types import Floats, Integers

if TYPE_CHECKING:
    from scipy.sparse import coo_array


def is_sparse(value: object) -> bool:
    """Return whether it is one of SciPy's sparse matrices, or one of a large `Graph`."""
    return hasattr(value, "tocoo") or isinstance(value, SparseMatrix)


def sparse_entries(value: object, what: str) -> tuple[int, Integers, Integers, Floats]:
    """Return the number of nodes, and the rows, columns and values of the stored entries."""
    if isinstance(value, SparseMatrix):
        return len(value), *entries_of(value, value.fill)
    matrix = cast("coo_array", value).tocoo(copy=True)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(f"{what}: should be square and real, not {matrix.dtype} of shape {matrix.shape}")
    check_size(matrix.shape[0])
    check_pairs(matrix.nnz)
    matrix.sum_duplicates()  # which is what SciPy means by them
    return matrix.shape[0], matrix.row, matrix.col, matrix.data.astype(np.float64)


def as_matrix(value: object, what: str) -> ByPair:
    """Return it in the form that suits its size, with 0 for a pair that is not stored."""
    return value if isinstance(value, SparseMatrix) else from_entries(*sparse_entries(value, what), 0)
