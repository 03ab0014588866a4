"""Palmer's link-and-node-biased encoding: the MST of weights that the genes distort.

w'(u, v) = w(u, v) + max(w) * (link_bias * b(u, v) + node_bias * (b(u) + b(v)))
"""

import numpy as np

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.search.encodings.netkeys import edge_flags
from sweep.search.encodings.netkeys.kruskal import kruskal_by_keys
from sweep.search.encodings.strings import OPERATORS
from sweep.search.encodings.strings.reals import KEY_RANGE
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Encoding, Values
from sweep.search.state import Run
from sweep.types import Integers


class Biases(Struct):
    link_bias: float
    node_bias: float


_as_biases = view_as(Biases)


@entry
def decode(run: Run, row: int) -> None:
    network, keys, m = run.network, run.scratch.keys, run.network.m
    lower, upper, weight = network.lower, network.upper, network.weight
    of_link, of_node = run.genes[row, :m], run.genes[row, m:]
    biases = _as_biases(run.encoding_state)
    link_bias, node_bias = biases.link_bias, biases.node_bias
    heaviest = weight[lower[m - 1], upper[m - 1]]
    per_weight = KEY_RANGE / heaviest if heaviest > 1e-290 else 0.0
    to_key = 1 / (1 + link_bias + 2 * node_bias)
    for edge in range(m):
        u, v = lower[edge], upper[edge]
        bias = link_bias * of_link[edge] + node_bias * (signed(of_node[u]) + signed(of_node[v]))
        keys[edge] = min(int((weight[u, v] * per_weight + bias) * to_key), KEY_RANGE - 1)
    kruskal_by_keys(run, keys, run.trees[row])


def encode(tree: Nodes, prepared: PreparedInstance, values: Values) -> Integers:
    """Return a tree's genes.

    No bias gives the MST; another tree needs full bias on each edge that it lacks.
    """
    genes = np.zeros(prepared.graph.m + len(tree), np.uint32)
    if (tree != prepared.kruskal()[: len(tree)]).any():
        genes[: prepared.graph.m] = np.where(edge_flags(tree, prepared), 0, KEY_RANGE - 1)
    return genes


PART = Encoding(
    name="link-node-biased",
    about="A bias for each edge and each node, decoded as the MST of the distorted weights.",
    source="Palmer and Kershenbaum 1994",
    parameters=(
        Parameter("link_bias", float, 1.0, "Scales the edges' biases.", 0, 1e6, is_nested=True),
        Parameter("node_bias", float, 1.0, "Scales the nodes' biases.", 0, 1e6, is_nested=True),
    ),
    kernel=decode,
    state=lambda setup: Biases(**setup.values),
    encode=encode,
    holds_every_tree=lambda values: values.number("link_bias") >= 1,
    # At exactly 1, the full bias does not lift an edge of weight 0 above the heaviest.
    start_advice='Set link_bias above 1, or use start = "mst"',
    mutation_rate="1/length",
    genes=lambda n, m: m + n,
    microseconds=lambda n, m: 0.06 * n + 0.015 * m,
    **OPERATORS["real"],
)
