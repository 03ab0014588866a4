"""Refusing a pair of instance and operator that cannot run, from what their parts declare."""

import numpy as np

from sweep.definitions import section
from sweep.graphs.edge_lists import START_TREE
from sweep.outputs import FRONT_TREE
from sweep.planning.instances import PlannedInstance
from sweep.planning.operators import PlannedOperator
from sweep.planning.spec import at_key
from sweep.search.algorithms import ALGORITHMS
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance
from sweep.search.composition import Composition
from sweep.search.parts import Heuristic, Part
from sweep.search.refusals import SpecError
from sweep.sizes import MAX_MATRIX_NODES, is_large, matrix_size

MAX_POPULATION_BYTES = 8 * 10**9


def _check_heuristic(role: str, heuristic: Heuristic, composition: Composition, label: str) -> None:
    instance, problem, name = composition.instance, composition.problem, heuristic.name
    if heuristic.needs_demands and not instance.has_demands:
        raise SpecError(role, f'{name} needs demands, and {label} has none. Set demands = "unit"')
    if heuristic.problems and (problem.code or problem.name not in heuristic.problems):
        raise SpecError(role, f'{name} is only for problem = "{heuristic.problems[0]}", unlike {label}')
    if heuristic.problems == () and problem.repair(instance):
        raise SpecError(role, f"{name} cannot keep the constraint of {label}")


def _check_objectives(composition: Composition, label: str) -> None:
    """Refuse an algorithm for one objective on several, and the other way round. A solver may take either."""
    algorithm, has_front = composition.parts.algorithm, composition.problem.has_front
    if algorithm.finds_front and not has_front:
        raise SpecError(
            "algorithm",
            f'{algorithm.name} is for several objectives, and {label} has one. Set problem = "momst", or '
            "give your objective several",
        )
    if has_front and not (algorithm.finds_front or algorithm.solver):
        choices = ", ".join(f'"{name}"' for name, part in ALGORITHMS.items() if part.finds_front)
        raise SpecError(
            "algorithm",
            f"{algorithm.name} is for one objective, and {label} has several. Choose from {choices}, or "
            'preset = "tuned"',
        )
    if algorithm.needs_direct_encoding and not composition.encoding.is_direct:
        raise SpecError("encoding", f"{algorithm.name} works on the trees themselves; leave the encoding out")


def _too_large(part: Part, n: int, label: str) -> str:
    return (
        f"{part.name} works on all pairs of nodes, and so takes up to {MAX_MATRIX_NODES:,} nodes. "
        f"{label} has {n:,}, for which one n x n matrix takes {matrix_size(n)}. Use {part.on_large_graphs}"
    )


def _check_front_size(composition: Composition, label: str) -> None:
    """Refuse a front whose trees would not fit the store's type, or the memory."""
    n, points = composition.instance.n, composition.values["problem"].integer("archive_limit")
    if n > (most := np.iinfo(FRONT_TREE.dtype).max):
        raise SpecError("algorithm", f"fronts are for graphs of up to {most:,} nodes, and {label} has {n:,}")
    if is_large(n) and 4 * n * points > MAX_POPULATION_BYTES:
        raise SpecError(
            "archive_limit",
            f"the trees of {points:,} points could take {4 * n * points / 1e9:.0f} GB on {label}. Set "
            f"archive_limit to {MAX_POPULATION_BYTES // (4 * n):,} or less in its group",
        )


def _check_pair(composition: Composition, label: str) -> None:
    instance, encoding = composition.instance, composition.encoding
    _check_objectives(composition, label)
    if composition.problem.has_front:
        _check_front_size(composition, label)
    for role, part in composition.parts.by_role().items():
        if part.on_large_graphs and is_large(instance.n):
            raise SpecError(role, _too_large(part, instance.n, label))
        if part.needs_complete_graph and not instance.is_complete:
            raise SpecError(role, f"{part.name} needs a complete graph, unlike {label}")
        if instance.max_degree and not instance.has_degrees_by_node and not part.keeps_degree_bound:
            raise SpecError(role, f"{part.name} cannot keep a degree bound")
        if instance.has_negative_weights and not part.takes_negative_weights:
            raise SpecError(role, f"{part.name} takes weights as lengths, and {label} has negative ones")
        if isinstance(part, Heuristic):
            _check_heuristic(role, part, composition, label)
        if part.check:
            try:
                part.check(instance, composition.values[role])
            except SpecError as error:
                raise (error.on(label) if isinstance(part, Heuristic) else error) from None
    if composition.operator.stops_at_optimum and composition.problem.reevaluations:
        raise SpecError("stop", f"the objective of {label} is noisy, so a lucky draw would end the run")
    start = composition.operator.get("start", "mst")
    if start != "mst" and not encoding.holds_every_tree(composition.values["encoding"]):
        raise SpecError(
            "start",
            f"with these settings {encoding.name} may have no genes for the tree of {start}. "
            + encoding.start_advice,
        )
    if composition.population_bytes > MAX_POPULATION_BYTES:
        raise SpecError(
            "mu",
            f"the population needs {composition.population_bytes / 1e9:.0f} GB on {label}; "
            f"the limit is {MAX_POPULATION_BYTES // 10**9} GB",
        )


def check_compatible(instances: list[PlannedInstance], operators: list[PlannedOperator]) -> None:
    """Raise SpecError if some operator cannot run on some instance. One instance of each kind is tried."""

    def kind(instance: Instance) -> tuple[object, ...]:
        if START_TREE in section(instance.definition, "data"):  # whether that can be used differs for each
            return (repr(instance),)
        bounds = instance.max_degree, instance.has_degrees_by_node
        return (
            instance.n,
            instance.m,
            instance.problem,
            bounds,
            instance.has_demands,
            instance.has_negative_weights,
        )

    examples = {kind(entry.instance): entry for entry in reversed(instances)}.values()
    for solved in (entry for entry in instances if entry.solve and is_large(entry.instance.n)):
        if (search := problem_of(solved.instance).tuned) and search.on_large_graphs:
            with at_key(solved.key):
                raise SpecError(
                    "optimum",
                    f"its search, {_too_large(search, solved.instance.n, solved.label)} as an operator",
                )
    unsolved = next((entry for entry in instances if not entry.has_optimum), None)
    for entry in operators:
        with at_key(entry.key):
            if entry.operator.stops_at_optimum and unsolved and unsolved.instance.objectives:
                raise SpecError(
                    "stop", f"{unsolved.label} has several objectives, and so no optimum; leave it out"
                )
            if entry.operator.stops_at_optimum and unsolved:
                raise SpecError("stop", f"{unsolved.label} has no optimum to stop at. Set one in its group")
            for example in examples:
                if shared := example.instance.parameters.keys() & entry.operator.parameters.keys():
                    raise SpecError(min(shared), "the objective has a parameter of the same name")
                _check_pair(Composition(example.instance, entry.operator), example.label)
