"""The edge-set encoding: operators that work on the tree itself. A new one takes a file and a line here."""

from sweep.search.encodings.edge_sets import (
    delete_insert,
    heuristic_crossover,
    heuristic_init,
    heuristic_mutation,
    insert_delete,
    kruskal_rst,
    prim_rst,
    random_walk,
    rejoining,
    uniform,
)
from sweep.search.parts import Encoding

PART = Encoding(
    name="edge-set",
    about="The tree itself.",
    source="Raidl and Julstrom 2003",
    init=(kruskal_rst.INIT, prim_rst.INIT, random_walk.INIT, uniform.INIT, heuristic_init.INIT),
    crossover=(
        *(kruskal_rst.STARRED, kruskal_rst.CROSSOVER, prim_rst.STARRED, prim_rst.CROSSOVER),
        *(random_walk.STARRED, random_walk.CROSSOVER, heuristic_crossover.CROSSOVER),
    ),
    mutation=(
        *(insert_delete.MUTATION, delete_insert.MUTATION, heuristic_mutation.MUTATION),
        *(rejoining.SUBGRAPH, rejoining.SUBFOREST),
    ),
    genes=lambda n, m: n - 1,
    microseconds=lambda n, m: 0.12 + 0.0016 * n,
)
