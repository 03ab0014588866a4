"""What an encoding has to provide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sweep.compiled.jit import Entry


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """Operators by name, the default first. Their entries take these arguments:

    - init, decode, encode_start_tree: (run, row)
    - crossover: (run, child, mother, father)
    - mutation: (run, row, number of genes to mutate)

    They work on run.genes[row], and `decode` writes run.trees[row]. Without `decode`, they work on the tree.
    """

    init: Mapping[str, Entry]
    crossover: Mapping[str, Entry]
    mutation: Mapping[str, Entry]
    genes: Callable[[int, int], int]  # of the numbers of nodes and edges
    microseconds: Callable[[int, int], float]  # to vary and decode one offspring, for the planner
    decode: Entry | None = None
    encode_start_tree: Entry | None = None
    mutation_rate: str = "1/n"
    parameters: Mapping[str, float] = field(default_factory=dict)  # fill run.encoding_parameters
    keeps_degree_bound: bool = True
    needs_complete_graph: bool = False
