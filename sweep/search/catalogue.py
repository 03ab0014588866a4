"""From a definition to the parts that it names, and the values of their parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sweep.search.algorithms import ALGORITHMS
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.heuristics import HEURISTICS
from sweep.search.parts import (
    VARIATION,
    Algorithm,
    Crossover,
    Encoding,
    Heuristic,
    Initialisation,
    Mutation,
    Part,
    Problem,
)
from sweep.search.plugins.declarations import captured_part
from sweep.search.problems import PROBLEMS

ROLES = ("algorithm", "encoding", *VARIATION, "heuristic", "start")
_GENERAL_SEARCH = {
    "algorithm": "annealing",
    "encoding": "edge-set",
    "init": "kruskal",
    "mutation": "insert-delete",
}


@dataclass(frozen=True)
class OperatorParts:
    """The parts that an operator's definition names. A role that its algorithm does not use is None."""

    algorithm: Algorithm
    encoding: Encoding | None = None
    init: Initialisation | None = None
    crossover: Crossover | None = None
    mutation: Mutation | None = None
    heuristic: Heuristic | None = None
    start: Heuristic | None = None

    def by_role(self) -> dict[str, Part]:
        """Return the parts that are there, in the order of `ROLES`."""
        return {role: part for role in ROLES if (part := getattr(self, role))}


def built_in(role: str, encoding: Encoding | None = None) -> Mapping[str, Any]:
    """The parts that can play a role, by name, with the default first."""
    if role in VARIATION:
        assert encoding
        return encoding.operators(role)
    return {"algorithm": ALGORITHMS, "encoding": ENCODINGS, "problem": PROBLEMS}.get(role, HEURISTICS)  # type: ignore[return-value]


def all_parts() -> Iterator[Part]:
    operators = (p for e in ENCODINGS.values() for role in VARIATION for p in e.operators(role).values())
    yield from (*PROBLEMS.values(), *ALGORITHMS.values(), *ENCODINGS.values())
    yield from sorted(dict.fromkeys(operators), key=lambda part: VARIATION.index(part.kind))
    yield from HEURISTICS.values()


def problem_of(instance: Instance) -> Problem:
    if not instance.sources:
        return PROBLEMS[instance.problem]
    return captured_part("objective", instance.problem, instance.sources["objective"], instance)  # type: ignore[no-any-return]


def parts_of(operator: Operator) -> OperatorParts:
    """Look up the built-in parts and the plug-ins that an operator names."""
    parts: dict[str, Any] = {}
    for role in ROLES:
        if role in operator.sources:
            parts[role] = captured_part(role, operator.get(role), operator.sources[role], operator)
        elif name := operator.get(role):
            parts[role] = built_in(role, parts.get("encoding"))[name]
    return OperatorParts(**parts)


def working_parts(operator: Operator, problem: Problem) -> tuple[Operator, OperatorParts]:
    """Return the operator and its parts, with the problem's own search in the place of `tuned`."""
    if not (parts := parts_of(operator)).algorithm.is_the_problems_own:
        return operator, parts
    operator = operator.changed(**_GENERAL_SEARCH)
    parts = parts_of(operator)
    return operator, replace(parts, algorithm=problem.tuned or parts.algorithm)


def values_of(
    owner: Instance | Operator, role: str, part: Part, n: int, m: int, genes: int
) -> dict[str, Any]:
    """Of the part's parameters; None for one that is unset or has no effect."""
    values = {}
    for parameter in part.parameters:
        held = owner.parameters if parameter.is_nested else owner.definition
        value = held.get(f"{role}.{parameter.name}", held.get(parameter.name))
        value = parameter.default if value is None and parameter.omitted_at_default else value
        values[parameter.name] = parameter.at(value, n, m, genes)
    return values
