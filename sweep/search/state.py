"""The memory of a running replicate. It is all allocated before the first step."""

import numpy as np

from sweep.compiled.intrinsics import LINE, aligned_zeros, padded
from sweep.compiled.rng import Rng
from sweep.compiled.structs import (
    FloatRows,
    Floats,
    IndexRows,
    Indices,
    IntRows,
    Ints,
    NodeRows,
    Nodes,
    ReadOnlyFloatRows,
    ReadOnlyIntRows,
    Struct,
)

NO_FAULT, RAISED, NOT_A_TREE, UNAVAILABLE_EDGE, DEGREE_EXCEEDED, NOT_FINITE = range(6)


class Network(Struct):
    """An instance. Edge e joins lower[e] and upper[e]; edges are numbered by ascending weight."""

    n: int
    m: int
    max_degree: int  # 0 for no bound
    lower: Nodes
    upper: Nodes
    edge_between: IndexRows  # m where there is none
    weight: FloatRows
    mst: Nodes
    start_tree: Nodes  # the MST, built greedily within the degree bound if there is one
    target: Nodes
    # Demands in fixed point, so that sums of them do not depend on their order.
    demand: IntRows
    total_demand: Ints
    demand_unit: float


class GraphView(Struct):
    """The `graph` that a plug-in receives."""

    n: int
    m: int
    max_degree: int
    weight: ReadOnlyFloatRows
    demand: ReadOnlyFloatRows
    edges: ReadOnlyIntRows


class Scratch(Struct):
    """Working space. Nothing in it outlasts the operator that wrote it."""

    changing = ("pieces", "parts", "joined")

    # The forest that is being joined into a tree.
    piece: Nodes  # of each node: the components at the start, numbered from 0
    pieces: int
    group: Nodes  # of each piece: a label that joined pieces share
    degree: Nodes
    parts: int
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
    sums: Ints
    zeros: Ints
    prefix: Ints
    keys: Indices
    taken: Indices


class Cuts(Struct):
    """What OCST remembers of each row's tree, to price its offspring from the difference."""

    order: NodeRows
    position: NodeRows
    size: NodeRows
    demand: IntRows  # across the edge from a node to its parent
    cost: FloatRows  # of that edge


class Plugin(Struct):
    """A user's function's arguments, and what is needed to repeat a call that raised."""

    changing = ("row", "father_row")

    role: int
    parameters: Floats
    tree: Ints
    mother: Ints
    father: Ints
    rng_before: Rng
    row: int
    father_row: int


class Run(Struct):
    """Individuals live in rows. `members` lists the population's rows; the rest hold offspring."""

    changing = (
        *("cutoff", "fault", "faulty_plugin", "step", "next_checkpoint"),
        *("best_cost", "best_step", "best_distance"),
    )

    network: Network
    graph: GraphView
    rng: Rng
    scratch: Scratch
    cuts: Cuts

    trees: NodeRows
    genes: IndexRows
    gene_count: int
    cost: Floats
    members: Indices
    member_cost: Floats
    draw_order: Indices
    cutoff: float  # an offspring that costs more will be discarded

    # Addresses of entries; 0 where there is nothing to do.
    initialise: int
    recombine: int
    mutate: int
    decode: int
    encode_start_tree: int
    evaluate: int

    mu: int
    crossover_rate: float
    fewest_mutations: int
    mutation_table: Floats
    alpha: float
    beta: float
    tournament: int
    selection_size: int
    encoding_parameters: Floats

    custom_init: Plugin
    custom_crossover: Plugin
    custom_mutation: Plugin
    custom_objective: Plugin
    fault: int
    faulty_plugin: int  # its role

    step: int
    checkpoints: Ints
    next_checkpoint: int
    best_tree: Nodes
    best_cost: float
    best_step: int
    best_distance: int
    cost_trace: Floats
    distance_trace: Floats


def new_scratch(n: int, m: int, genes: int) -> Scratch:
    pool, width, key_width = max(m, 2 * n) + 1, padded(n), padded(max(genes, n))
    return Scratch(
        piece=np.zeros(n, np.uint16),
        group=aligned_zeros((width,), np.uint16),
        joined_u=np.zeros(n, np.uint16),
        joined_v=np.zeros(n, np.uint16),
        degree=np.zeros(n, np.uint16),
        pool_u=np.zeros(pool, np.uint16),
        pool_v=np.zeros(pool, np.uint16),
        pool_order=np.zeros(pool, np.uint32),
        adjacent=np.zeros(2 * pool, np.uint32),
        first_adjacent=np.zeros(n + 2, np.uint32),
        ranked=np.zeros(pool, np.int64),
        unranked=np.zeros(pool, np.int64),
        left=np.zeros(n + 1, np.uint16),
        right=np.zeros(n + 1, np.uint16),
        spare=np.zeros(n + 1, np.uint16),
        tree=np.zeros(width, np.uint16),
        sums=aligned_zeros((padded(n, LINE),), np.int64),
        zeros=np.zeros(padded(n, LINE), np.int64),
        prefix=np.zeros(n + 1, np.int64),
        keys=np.zeros(key_width, np.uint32),
        taken=np.zeros(key_width, np.uint32),
    )


def new_cuts(rows: int, n: int) -> Cuts:
    order, position, size = np.zeros((3, rows, n), np.uint16)
    return Cuts(
        order=order,
        position=position,
        size=size,
        demand=np.zeros((rows, n), np.int64),
        cost=np.zeros((rows, padded(n, 4))),
    )
