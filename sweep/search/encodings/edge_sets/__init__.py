"""The edge-set encoding of Raidl and Julstrom: operators that work on the tree itself."""

from sweep.search.encodings.base import Encoding
from sweep.search.encodings.edge_sets import crossover, initialisation, mutation

ENCODING = Encoding(
    init={
        "kruskal": initialisation.kruskal_rst,
        "prim": initialisation.prim_rst,
        "random-walk": initialisation.random_walk_rst,
        "uniform": initialisation.uniform,
        "heuristic": initialisation.heuristic,
    },
    crossover={
        "kruskal*": crossover.kruskal_star,
        "kruskal": crossover.kruskal,
        "prim*": crossover.prim_star,
        "prim": crossover.prim,
        "random-walk*": crossover.random_walk_star,
        "random-walk": crossover.random_walk,
        "heuristic": crossover.heuristic,
    },
    mutation={
        "insert-delete": mutation.insert_delete,
        "delete-insert": mutation.delete_insert,
        "heuristic": mutation.heuristic,
    },
    encode_start_tree=initialisation.start_tree,
    genes=lambda n, m: n - 1,
    microseconds=lambda n, m: 0.15 + 0.004 * n,
)
