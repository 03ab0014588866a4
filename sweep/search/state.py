"""The memory that all parts of a running replicate share. It is allocated before the first step."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.compiled.clock import Clock
from sweep.compiled.intrinsics import aligned_zeros, padded
from sweep.compiled.layouts import node_type
from sweep.compiled.lookups import EdgeNumbers, Weights
from sweep.compiled.matrix_view import PairNumbers
from sweep.compiled.rng import Rng
from sweep.compiled.structs import (
    FloatRows,
    Floats,
    IndexRows,
    Indices,
    Ints,
    NodeRows,
    Nodes,
    ReadOnlyIntRows,
    Struct,
)
from sweep.search.fronts.state import Front

if TYPE_CHECKING:
    import networkx as nx

NO_FAULT = 0
NO_PARENT = -1
NEVER = 2**61  # a step that no search reaches


class Network(Struct):
    """An instance as kernels read it. Edge e joins lower[e] and upper[e], and the lightest is edge 0."""

    n: int
    m: int
    max_degree: int  # the bound that operators keep as they join edges; 0 for none
    degree_limit: int  # the bound for all nodes that a tree must keep in the end, if need be by repair
    degree_limits: Ints  # each node's, which may be lower
    lower: Nodes
    upper: Nodes
    edge_between: EdgeNumbers  # m where there is none
    # Node u's neighbours, in ascending order, are neighbours[first[u] : last[u]]. In a small complete graph
    # all nodes share one list, so each is among its own.
    neighbours: Nodes
    first: Ints
    last: Ints
    # What guides a search. If some weights are negative, all are raised so that none is, which raises the
    # weight of every tree by `lift`.
    weight: Weights
    lift: float
    given_weight: Weights
    mst: Nodes


class GraphView(Struct):
    """The `graph` that a plug-in receives. Its arrays are read-only.

    Beyond 2,000 nodes, `weight` and `demand` are held as adjacency lists. They take subscripts such as
    `[u, v]`, but are no whole arrays.

    Attributes
    ----------
    n, m : int
        The numbers of nodes and edges.
    max_degree : int
        The degree bound, or 0 for none.
    weight : n x n array of float
        The edges' weights, which are infinite where there is no edge.
    demand : n x n array of float
        The demands between nodes, which are all 0 if the instance has none.
    edges : m x 2 array of int
        The ends of each edge, from the lightest to the heaviest.
    """

    n: int
    m: int
    max_degree: int
    weight: PairNumbers
    demand: PairNumbers
    edges: ReadOnlyIntRows

    def to_networkx(self) -> "nx.Graph[int]":
        """Return a new NetworkX graph with the nodes 0 to n - 1, and each edge's `weight`.

        It is for plain Python, as in a solver or a measure.

        Returns
        -------
        networkx.Graph

        Examples
        --------
        >>> import networkx, sweep
        >>> @sweep.solver
        ... def kruskal(graph, evaluate, seed):
        ...     return networkx.minimum_spanning_tree(graph.to_networkx()).edges
        """
        import networkx as nx

        converted: nx.Graph[int] = nx.empty_graph(self.n)
        lower, upper = self.edges.T
        weights = self.weight[lower, upper]
        converted.add_weighted_edges_from(zip(lower.tolist(), upper.tolist(), weights.tolist(), strict=True))
        return converted


class Scratch(Struct):
    """Working space. Only a search with moves of its own may keep something here, in the arrays by node."""

    changing = ("pieces", "components", "joined")

    # The forest that is being joined into a tree.
    piece: Nodes  # of each node: the components at the start, numbered from 0
    pieces: int
    group: Nodes  # of each piece: a label that joined pieces share, or with many pieces a way towards it
    degree: Nodes
    components: int  # that are still apart
    joined_u: Nodes  # edges that are accepted but not yet in the parent array
    joined_v: Nodes
    joined: int
    # Candidate edges, and their adjacency lists.
    pool_u: Nodes
    pool_v: Nodes
    pool_order: Indices
    adjacent: Indices
    first_adjacent: Indices
    ranked: Ints
    unranked: Ints
    # For general use.
    left: Nodes
    right: Nodes
    spare: Nodes
    tree: Nodes
    reals: Floats
    keys: Indices
    taken: Indices  # all zero between uses

    def _rows_in_use(self) -> dict[str, int]:
        by_edge = ("pool_u", "pool_v", "pool_order", "adjacent", "ranked", "unranked")
        return dict.fromkeys((*by_edge, "keys", "taken"), 0)


class Record(Struct):
    """The results of a replicate so far."""

    changing = ("next_checkpoint", "best_cost", "best_step", "best_distance", "improvements")

    recorder: int  # the address of `record_checkpoints`
    checkpoints: Ints
    next_checkpoint: int
    best_tree: Nodes
    best_cost: float
    best_step: int
    best_distance: int
    cost_trace: Floats
    distance_trace: Floats
    clock: Clock
    time_trace: Floats  # the clock's readings
    # Each checkpoint's members and then its best tree. It has no rows unless something will look at them.
    populations: NodeRows
    # The latest values that a plug-in's search loop has recorded, and those at each checkpoint.
    recorded: Floats
    recorded_trace: FloatRows
    # Every improvement, as far as these have room.
    improvements: int
    improved_at: Ints
    improved_to: Floats

    def _rows_in_use(self) -> dict[str, int]:
        return {"populations": len(self.populations) // len(self.checkpoints) * self.next_checkpoint}


class Run(Struct):
    """The state of one replicate, which every kernel receives.

    Individuals live in rows of `trees`, `genes` and `cost`. The first `mu` of `members` are the population's
    rows, and the rest hold offspring. A tree is an array of parents, in which node 0 is the root and its own
    parent.
    """

    changing = ("cutoff", "fault", "faulty_plugin", "step", "next_check", "is_paused")

    network: Network
    rng: Rng
    scratch: Scratch
    record: Record

    trees: NodeRows
    genes: IndexRows
    gene_count: int
    cost: Floats  # infinite for a tree that is infeasible
    members: Indices
    member_cost: Floats
    mu: int
    cutoff: float  # an offspring that costs more will be discarded

    # For each kind of part, the addresses of its kernel and of its state; 0 where it has none.
    algorithm: int
    algorithm_state: int
    encoding: int
    encoding_state: int
    init: int
    init_state: int
    crossover: int
    crossover_state: int
    mutation: int
    mutation_state: int
    problem: int
    problem_state: int
    repair: int
    inherit: int
    copy_genes: int
    reuses_trees: int  # equal genes give equal trees, and comparing them is cheaper than decoding
    can_freeze: int  # a population of equal trees stays as it is

    # The first member, if it is given.
    has_start: int
    start_tree: Nodes
    start_genes: Indices
    # How `breed` applies the operators.
    crossover_rate: float
    fewest_mutations: int
    mutation_table: Floats

    step: int
    budget: int
    next_check: int  # the step at which there is a checkpoint or a pause; 0 once the algorithm must return
    pause_at: int  # the step at which the algorithm returns to Python, to be called again
    is_paused: int  # it returned for that reason, so its next call goes on from there
    restarts: int  # a problem's own search starts afresh, again and again, until it has a feasible tree
    goal: float  # a cost that ends the run
    fault: int
    faulty_plugin: int

    # Only with several objectives. A row's `cost` is then their sum, which tells whether it is feasible.
    objectives: FloatRows
    front: Front


def new_scratch(n: int, m: int, genes: int) -> Scratch:
    pool, width, key_width = max(m, 2 * n) + 1, padded(n), padded(max(genes, n))
    return Scratch(
        piece=np.zeros(n, node_type(n)),
        group=aligned_zeros((width,), node_type(n)),
        joined_u=np.zeros(n, node_type(n)),
        joined_v=np.zeros(n, node_type(n)),
        degree=np.zeros(n, node_type(n)),
        pool_u=np.zeros(pool, node_type(n)),
        pool_v=np.zeros(pool, node_type(n)),
        pool_order=np.zeros(pool, np.uint32),
        adjacent=np.zeros(2 * pool, np.uint32),
        first_adjacent=np.zeros(n + 2, np.uint32),
        ranked=np.zeros(pool, np.int64),
        unranked=np.zeros(pool, np.int64),
        left=np.zeros(n + 1, node_type(n)),
        right=np.zeros(n + 1, node_type(n)),
        spare=np.zeros(n + 1, node_type(n)),
        tree=np.zeros(width, node_type(n)),
        reals=np.zeros(2 * n),
        keys=np.zeros(key_width, np.uint32),
        taken=np.zeros(key_width, np.uint32),
    )
