"""The catalogue of built-in parts, and the way back from a definition's names to its parts.

The planner hands down instances and operators that already know their parts. One that comes from a store or
a pickle has only names, which are looked up here when they are first needed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sweep.definitions import SOLVER_VERSION
from sweep.search.algorithms import ALGORITHMS
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.heuristics import HEURISTICS
from sweep.search.parts import ROLES, VARIATION, Encoding, OperatorParts, Part, Problem, Values
from sweep.search.plugins.declarations import captured_part, captured_problem, solver_part
from sweep.search.problems import PROBLEMS

_BY_ROLE: dict[str, Mapping[str, Part]] = {
    "problem": PROBLEMS,
    "algorithm": ALGORITHMS,
    "encoding": ENCODINGS,
    "heuristic": HEURISTICS,
    "start": HEURISTICS,
}
# The parts that `tuned` works with. The algorithm gives way to the problem's own, if it has one.
_GENERAL_SEARCH = {
    "algorithm": "annealing",
    "encoding": "edge-set",
    "init": "kruskal",
    "mutation": "insert-delete",
}


def built_in(role: str, encoding: Part | None = None) -> Mapping[str, Part]:
    """Return the parts that can play a role, by name, the default first. `VARIATION` needs the encoding."""
    if role in VARIATION:
        assert isinstance(encoding, Encoding)
        return encoding.operators(role)
    return _BY_ROLE[role]


def all_parts() -> Iterator[Part]:
    """Yield every built-in part once, kind by kind."""
    variation = [
        part
        for role in VARIATION
        for encoding in ENCODINGS.values()
        for part in encoding.operators(role).values()
    ]
    yield from (*PROBLEMS.values(), *ALGORITHMS.values(), *ENCODINGS.values())
    yield from dict.fromkeys(variation)
    yield from HEURISTICS.values()


def problem_of(instance: Instance) -> Problem:
    """Return the built-in problem or the custom objective that an instance names."""
    if instance.known_problem is None:
        source = instance.sources.get("objective")
        instance.known_problem = (
            captured_problem(instance.problem, source, instance.definition)
            if source
            else PROBLEMS[instance.problem]
        )
    return instance.known_problem


def parts_of(operator: Operator) -> OperatorParts:
    """Return the built-in parts and the plug-ins that an operator names."""
    if operator.known_parts is None and SOLVER_VERSION in operator.definition:
        operator.known_parts = OperatorParts(solver_part(operator.text("algorithm"), operator.solver))
    elif operator.known_parts is None:
        parts: dict[str, Part] = {}
        for role in ROLES:
            name = operator.text(role)
            if role in operator.sources:
                parts[role] = captured_part(role, name, operator.sources[role], operator.definition)
            elif name:
                parts[role] = built_in(role, parts.get("encoding"))[name]
        operator.known_parts = OperatorParts.from_roles(parts)
    return operator.known_parts


def working_parts(operator: Operator, problem: Problem) -> tuple[Operator, OperatorParts]:
    """Return the operator and its parts, with the problem's own search in the place of `tuned`."""
    if not (parts := parts_of(operator)).algorithm.defers_to_problem:
        return operator, parts
    operator = operator.changed(**_GENERAL_SEARCH)
    parts = parts_of(operator)
    return operator, replace(parts, algorithm=problem.tuned or parts.algorithm)


def parameter_values(owner: Instance | Operator, role: str, part: Part, n: int, m: int, genes: int) -> Values:
    """Return the values that a definition gives a part's parameters, with formulas worked out."""
    values = Values()
    for parameter in part.parameters:
        read = owner.parameters.get if parameter.is_nested else owner.get
        value = read(f"{role}.{parameter.name}", read(parameter.name))
        if value is None and parameter.omitted_at_default:
            value = parameter.fixed_default
        values[parameter.name] = None if value is None else parameter.at(value, n, m, genes)
    return values
