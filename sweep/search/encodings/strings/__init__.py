"""The standard operators for genotypes that are strings, by the kind of gene."""

from typing import TypedDict

from sweep.search.encodings.strings import bits, labels, one_point, permutations, reals, uniform
from sweep.search.parts import Crossover, Initialisation, Mutation


class StringOperators(TypedDict):
    """The fields of an `Encoding` that name its variation operators."""

    init: tuple[Initialisation, ...]
    crossover: tuple[Crossover, ...]
    mutation: tuple[Mutation, ...]


CROSSOVERS = (uniform.CROSSOVER, one_point.CROSSOVER)
OPERATORS: dict[str, StringOperators] = {
    "real": {"init": (reals.INIT,), "crossover": CROSSOVERS, "mutation": (reals.MUTATION,)},
    "node": {"init": (labels.INIT,), "crossover": CROSSOVERS, "mutation": (labels.MUTATION,)},
    "bit": {"init": (bits.INIT,), "crossover": CROSSOVERS, "mutation": (bits.MUTATION,)},
    "permutation": {
        "init": (permutations.INIT,),
        "crossover": (permutations.CROSSOVER,),
        "mutation": (permutations.MUTATION,),
    },
}
