"""Network random keys: a key for each edge, and a low key wins."""

from dataclasses import replace

import numpy as np

from sweep.compiled.structs import Nodes
from sweep.search.encodings.netkeys import decoding, kruskal, recipes
from sweep.search.encodings.strings import one_point, reals, uniform
from sweep.search.network import PreparedInstance
from sweep.search.parts import Encoding, Values
from sweep.sizes import is_large
from sweep.types import Integers, Mask


def edge_flags(tree: Nodes, prepared: PreparedInstance) -> Mask:
    """Return, for each edge of the graph, whether the tree has it."""
    lower, upper = prepared.graph.edges
    return (tree[lower] == upper) | (tree[upper] == lower)


def _encode(tree: Nodes, prepared: PreparedInstance, _: Values) -> Integers:
    """Return the best key for the tree's edges and the worst for all others.

    Others would leak the weights.
    """
    return np.where(edge_flags(tree, prepared), 0, reals.KEY_RANGE - 1)


def _load(keys: recipes.Keys, prepared: PreparedInstance) -> None:
    """Choose Kruskal's own order for a degree bound, and for a large graph, where only it has union-find."""
    if is_large(n := prepared.graph.n) or prepared.network.max_degree:
        keys.decode_in_order = kruskal.decode.for_nodes(n).address


# The standard operators for real genes, with kernels that give the same keys by way of a recipe.
PART = Encoding(
    name="netkey",
    about="A key for each edge, decoded by Kruskal's algorithm.",
    source="Rothlauf, Goldberg and Heinzl 2002",
    kernel=decoding.decode,
    state=recipes.new_keys,
    load=_load,
    copy=recipes.copy_keys,
    encode=_encode,
    init=(replace(reals.INIT, kernel=recipes.draw),),
    crossover=(
        replace(uniform.CROSSOVER, kernel=recipes.cross),
        replace(one_point.CROSSOVER, kernel=recipes.cross_at_one_point),
    ),
    mutation=(replace(reals.MUTATION, kernel=recipes.mutate),),
    genes=lambda n, m: m,
    microseconds=lambda n, m: 0.2 + 0.028 * n + 0.00008 * m,
)
