"""Refusing a pair of instance and operator that cannot run, from what their parts declare."""

from sweep.errors import InputError
from sweep.planning.instances import PlannedInstance
from sweep.planning.operators import PlannedOperator
from sweep.planning.spec import at_key
from sweep.search.composition import Composition
from sweep.search.parts import Heuristic

MAX_POPULATION_BYTES = 8 * 10**9


def check_pair(composition: Composition, label: str) -> None:
    instance, problem = composition.instance, composition.problem
    has_demands = not instance.given or instance.given.demands is not None
    for role, part in composition.by_role.items():
        if role == "problem":
            continue
        if part.needs_complete_graph and not instance.is_complete:
            raise InputError(f"{role}: {part.name} needs a complete graph, unlike {label}")
        if instance.get("max_degree") and not part.keeps_degree_bound:
            raise InputError(f"{role}: {part.name} cannot keep a degree bound")
        if isinstance(part, Heuristic):
            if part.needs_demands and not has_demands:
                raise InputError(
                    f'{role}: {part.name} needs demands, and {label} has none. Set demands = "unit"'
                )
            if part.problems and (problem.code or problem.name not in part.problems):
                raise InputError(
                    f'{role}: {part.name} is only for problem = "{part.problems[0]}", unlike {label}'
                )
            if part.problems == () and problem.repair(instance):
                raise InputError(f"{role}: {part.name} cannot keep the constraint of {label}")
        if part.check:
            part.check(instance, composition.values[role])
    if (
        start := composition.operator.get("start", "mst")
    ) != "mst" and not composition.encoding.holds_every_tree(composition.values["encoding"]):
        raise InputError(
            f"start: with these settings {composition.encoding.name} may have no genes for the tree of "
            f"{start}. {composition.encoding.start_advice}"
        )
    if composition.population_bytes > MAX_POPULATION_BYTES:
        raise InputError(
            f"mu: the population needs {composition.population_bytes / 1e9:.0f} GB on {label}; "
            f"the limit is {MAX_POPULATION_BYTES // 10**9} GB"
        )


def check_compatible(instances: list[PlannedInstance], operators: list[PlannedOperator]) -> None:
    def kind(entry: PlannedInstance) -> tuple[object, ...]:
        instance, given = entry.instance, entry.instance.given
        return (
            instance.n,
            instance.m,
            instance.problem,
            instance.get("max_degree"),
            given and given.demands is None,
        )

    kinds = {kind(entry): entry for entry in reversed(instances)}.values()
    unsolved = next((e for e in instances if not e.solve and e.known_cost is None), None)
    for entry in operators:
        with at_key(entry.key):
            if entry.operator.get("stop") and unsolved:
                raise InputError(f"stop: {unsolved.label} has no optimum to stop at. Set one in its group")
            for example in kinds:
                for name in example.instance.parameters.keys() & entry.operator.parameters.keys():
                    raise InputError(f"{name}: the objective has a parameter of the same name")
                check_pair(Composition(example.instance, entry.operator), example.label)
