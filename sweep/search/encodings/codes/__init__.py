"""Cayley codes: one-to-one maps from strings of n - 2 node labels to trees."""

from collections.abc import Callable

from sweep.compiled.jit import Entry
from sweep.search.encodings.strings import OPERATORS
from sweep.search.parts import Encoding


def cayley_code(
    name: str, about: str, source: str, decode: Entry, encode: Callable[[list[int]], list[int]]
) -> Encoding:
    """Declare a Cayley code. `encode` takes parents, with node 0 as the root and its own parent."""
    return Encoding(
        name=name,
        about=f"n - 2 node labels. {about}",
        source=source,
        kernel=decode,
        encode=lambda tree, prepared, values: encode(tree.tolist()),
        genes=lambda n, m: n - 2,
        microseconds=lambda n, m: 0.1 + 0.006 * n,
        keeps_degree_bound=False,
        needs_complete_graph=True,
        **OPERATORS["node"],
    )
