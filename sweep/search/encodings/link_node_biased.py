"""Palmer's link-and-node-biased encoding: the MST of weights that the genes distort.

w'(u, v) = w(u, v) + max(w) * (link_bias * b(u, v) + node_bias * (b(u) + b(v)))
"""

from sweep.compiled.intrinsics import signed
from sweep.compiled.jit import entry
from sweep.search.encodings.base import Encoding
from sweep.search.encodings.netkeys import kruskal_by_keys
from sweep.search.encodings.strings import KEY_RANGE, random_keys, reset_keys, uniform_crossover
from sweep.search.state import Run

_LINK_BIAS, _NODE_BIAS = range(2)


@entry
def decode(run: Run, row: int) -> None:
    network, keys, m = run.network, run.scratch.keys, run.network.m
    lower, upper, weight = network.lower, network.upper, network.weight
    of_link, of_node = run.genes[row, :m], run.genes[row, m:]
    link_bias, node_bias = run.encoding_parameters[_LINK_BIAS], run.encoding_parameters[_NODE_BIAS]
    heaviest = weight[lower[m - 1], upper[m - 1]]
    per_weight = KEY_RANGE / heaviest if heaviest > 1e-290 else 0.0
    to_key = 1 / (1 + link_bias + 2 * node_bias)
    for edge in range(m):
        u, v = lower[edge], upper[edge]
        bias = link_bias * of_link[edge] + node_bias * (signed(of_node[u]) + signed(of_node[v]))
        keys[edge] = min(int((weight[u, v] * per_weight + bias) * to_key), KEY_RANGE - 1)
    kruskal_by_keys(run, keys, run.trees[row])


@entry
def without_bias(run: Run, row: int) -> None:
    for gene in range(run.gene_count):
        run.genes[row, gene] = 0


ENCODING = Encoding(
    init={"random": random_keys},
    crossover={"uniform": uniform_crossover},
    mutation={"reset": reset_keys},
    decode=decode,
    encode_start_tree=without_bias,
    parameters={"link_bias": 1.0, "node_bias": 1.0},
    mutation_rate="1/length",
    genes=lambda n, m: m + n,
    microseconds=lambda n, m: 0.06 * n + 0.006 * m,
)
