"""From a definition to the parts that it names, and the values of their parameters."""

from collections.abc import Iterator, Mapping
from typing import Any

from sweep.search.algorithms import ALGORITHMS
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.heuristics import HEURISTICS
from sweep.search.parts import VARIATION, Encoding, Part, Problem
from sweep.search.plugins.declarations import captured_part
from sweep.search.problems import PROBLEMS

ROLES = ("algorithm", "encoding", *VARIATION, "heuristic", "start")
_GENERAL_SEARCH = {
    "algorithm": "annealing",
    "encoding": "edge-set",
    "init": "kruskal",
    "mutation": "insert-delete",
}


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


def parts_of(operator: Operator) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    for role in ROLES:
        if role in operator.sources:
            parts[role] = captured_part(role, operator.get(role), operator.sources[role], operator)
        elif name := operator.get(role):
            parts[role] = built_in(role, parts.get("encoding"))[name]
    return parts


def working_parts(operator: Operator, problem: Problem) -> tuple[Operator, dict[str, Any]]:
    """With the problem's own search in the place of `tuned`."""
    if not (parts := parts_of(operator))["algorithm"].is_the_problems_own:
        return operator, parts
    operator = operator.changed(**_GENERAL_SEARCH)
    return operator, parts_of(operator) | ({"algorithm": problem.tuned} if problem.tuned else {})


def values_of(
    owner: Instance | Operator, role: str, part: Part, n: int, m: int, genes: int
) -> dict[str, Any]:
    """Of the part's parameters; None for one that is unset or has no effect."""
    values = {}
    for parameter in part.parameters:
        held = owner.parameters if parameter.is_nested else owner.definition
        value = held.get(f"{role}.{parameter.name}", held.get(parameter.name))
        value = parameter.default if value is None and parameter.is_addition else value
        values[parameter.name] = parameter.at(value, n, m, genes)
    return values
