"""The two forms in which kernels hold a graph. Each kernel has one text, and is compiled for either.

Small graphs have 16-bit node numbers, of which a vector instruction handles twice as many, and matrices.
Large ones have 32-bit numbers and adjacency lists, which kernels index as they would a matrix.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from sweep.sizes import is_large


class Layout(Enum):
    SMALL = "small"
    LARGE = "large"


class ByLayout(NamedTuple):
    """The metadata of an annotation whose type differs: for each layout, Numba's type or a Struct."""

    small: object
    large: object


def layout_of(n: int) -> Layout:
    return Layout.LARGE if is_large(n) else Layout.SMALL


def node_type(n: int) -> type[np.unsignedinteger]:
    """Return the type of `Nodes` for a graph of n nodes."""
    return np.uint32 if is_large(n) else np.uint16


_compiling = [Layout.SMALL]


def layout_being_compiled() -> Layout:
    return _compiling[-1]


@contextmanager
def compiling_for(layout: Layout) -> Iterator[None]:
    """Let all that is compiled within the block, and the kernels that it calls, have this layout."""
    with global_compiler_lock:
        _compiling.append(layout)
        try:
            yield
        finally:
            _compiling.pop()
