"""The standard operators for genotypes that are strings, by the kind of gene."""

from typing import Any

from sweep.search.encodings.strings import bits, labels, one_point, permutations, reals, uniform

CROSSOVERS = (uniform.CROSSOVER, one_point.CROSSOVER)
OPERATORS: dict[str, dict[str, Any]] = {
    "real": {"init": (reals.INIT,), "crossover": CROSSOVERS, "mutation": (reals.MUTATION,)},
    "node": {"init": (labels.INIT,), "crossover": CROSSOVERS, "mutation": (labels.MUTATION,)},
    "bit": {"init": (bits.INIT,), "crossover": CROSSOVERS, "mutation": (bits.MUTATION,)},
    "permutation": {
        "init": (permutations.INIT,),
        "crossover": (permutations.CROSSOVER,),
        "mutation": (permutations.MUTATION,),
    },
}
