"""The parameters that algorithms share: the population, and how `breed` applies the operators."""

from dataclasses import replace

from sweep.search.parameters import Choice, Condition, Parameter
from sweep.search.parts import Part


def _is_active(part: Part | None) -> bool:
    return part is not None and part.has_effect


def _rate_of_encoding(choice: Choice) -> str | None:
    return choice.parts.encoding.mutation_rate if choice.parts.encoding else None


WITH_A_MUTATION = Condition(lambda choice: _is_active(choice.parts.mutation), "a mutation")
MU = Parameter("mu", int, 50, "Population size.", 1, 1_000_000, log=True)
SEED_MST = Parameter("seed_mst", bool, False, "One MST in the first population.")
CROSSOVER_RATE = Parameter(
    "crossover_rate",
    float,
    1.0,
    "Otherwise the child starts as a copy of one parent.",
    0,
    1,
    only_with=Condition(lambda choice: _is_active(choice.parts.crossover), "a crossover"),
)
MUTATION_MODE = Parameter(
    "mutation_mode",
    str,
    "per-gene",
    "The rate applies to each edge or gene, or to each offspring; or there is exactly one mutation.",
    choices=("per-gene", "per-offspring", "once"),
    only_with=WITH_A_MUTATION,
)
MUTATION_RATE = Parameter(
    "mutation_rate",
    float,
    _rate_of_encoding,
    "A probability. The default is the encoding's.",
    0,
    1,
    log=True,
    only_with=Condition(
        lambda choice: choice.values.get("mutation_mode") not in (None, "once"),
        'a mutation, and a mutation_mode other than "once"',
    ),
)
OF_POPULATIONS = (MU, SEED_MST, CROSSOVER_RATE, MUTATION_MODE, MUTATION_RATE)
OF_FRONT_POPULATIONS = (replace(MU, default=100), *OF_POPULATIONS[1:])
OF_ONE_TREE = (SEED_MST, replace(MUTATION_MODE, default="once"), MUTATION_RATE)
