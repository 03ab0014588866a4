"""Li's direct encoding: a predecessor array that is always valid. The operators are our reading."""

from sweep.compiled.intrinsics import copy, signed
from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes
from sweep.graphs.rooted import edges_not_in, has_edge, link, root_at_zero
from sweep.search.encodings.edge_sets import insert_delete, kruskal_rst
from sweep.search.encodings.edge_sets.exchanges import insert
from sweep.search.parts import Crossover, Encoding
from sweep.search.state import Run


@kernel
def _add_sparing_path(run: Run, tree: Nodes, u: int, v: int, place: Nodes) -> None:
    """Add the edge (u, v), and drop a random edge of its cycle that is not on the father's path.

    `place` counts along that path from 1, and is 0 off it.
    """
    droppable, count, node = run.scratch.left, 0, u
    link(tree, v, v)
    while node != v:
        droppable[count], above = node, tree[node]
        count += not (place[node] and place[above] and abs(signed(place[node]) - signed(place[above])) == 1)
        node = above
    top = droppable[below(run.rng, count)]
    tree[top] = top
    link(tree, u, v)


@entry
def cross_by_path(run: Run, child: int, mother: int, father: int) -> None:
    tree, donor, place, n = run.trees[child], run.scratch.tree, run.scratch.degree, run.network.n
    copy(tree, run.trees[mother])
    copy(donor, run.trees[father])
    start = below(run.rng, n)
    end = (start + 1 + below(run.rng, n - 1)) % n
    link(donor, end, end)
    for node in range(n):
        place[node] = 0
    node, place[start] = start, 1
    while node != end:
        place[donor[node]], node = place[node] + 1, donor[node]
    node = start
    while node != end:
        if not has_edge(tree, node, donor[node]):
            _add_sparing_path(run, tree, node, donor[node], place)
        node = donor[node]
    root_at_zero(tree)


@entry
def cross_by_edge(run: Run, child: int, mother: int, father: int) -> None:
    copy(run.trees[child], run.trees[mother])
    count = edges_not_in(run.trees[father], run.trees[mother], run.scratch.spare)
    if count:
        node = run.scratch.spare[below(run.rng, count)]
        insert(run, run.trees[child], run.network.edge_between[node, run.trees[father, node]])


PART = Encoding(
    name="li",
    about="The tree itself, changed only by exchanges. The operators are our reading.",
    source="Li 2001",
    init=(kruskal_rst.INIT,),
    crossover=(
        Crossover(
            name="path", about="The mother, with the father's path between two nodes.", kernel=cross_by_path
        ),
        Crossover(name="edge", about="The mother, with one edge of the father's.", kernel=cross_by_edge),
    ),
    mutation=(insert_delete.MUTATION,),
    genes=lambda n, m: n - 1,
    microseconds=lambda n, m: 0.12 + 0.0016 * n,
    keeps_degree_bound=False,
)
