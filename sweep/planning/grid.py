"""The instance x operator x seed grid of a spec, checked as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from sweep.outputs import Output
from sweep.planning.budgets import Steps, budget_for, check_steps
from sweep.planning.compatibility import check_compatible
from sweep.planning.forecast import Forecast
from sweep.planning.instances import PlannedInstance, plan_instances
from sweep.planning.measures import check_names, plan_measures
from sweep.planning.notes import labels_by_note, once_for_each_kind
from sweep.planning.operators import PlannedOperator, plan_operators
from sweep.planning.plugins import Plugins, customs_in
from sweep.planning.sources import MAX_CELLS
from sweep.planning.spaces import is_range
from sweep.planning.spec import (
    Spec,
    SpecLike,
    as_spec,
    at_key,
    is_integer,
    is_list,
    keys_of_objects,
    values_of,
)
from sweep.search.catalogue import parts_of
from sweep.search.cells import sources_of
from sweep.search.measures import data_of, is_built_in
from sweep.search.refusals import SpecError
from sweep.types import Json


@dataclass(frozen=True)
class Grid:
    """A spec, resolved and checked: every instance with every operator and every seed.

    It is all that the layers below see of a spec.
    """

    instances: list[PlannedInstance]
    operators: list[PlannedOperator]
    seeds: NDArray[np.int64]
    steps: NDArray[np.int64]  # [instance, operator]
    forecast: Forecast
    spec: dict[str, Json]  # as written
    notes: tuple[str, ...]  # what was assumed, once for each kind
    reading_notes: dict[str, list[str]]  # all of them, with the instances that each is about
    from_python: tuple[str, ...] = ()  # what the spec has that a file with its keys would lack
    spare_sources: frozenset[str] = frozenset()  # the text of plug-ins that a tuning may add
    measures: tuple[Output, ...] = ()

    @property
    def sources(self) -> set[str]:
        """The captured text of its plug-ins."""
        of_measures = {measure.measure for measure in self.measures if not is_built_in(measure)}
        return (
            of_measures
            | self.spare_sources
            | sources_of(
                [*(entry.instance for entry in self.instances), *(entry.operator for entry in self.operators)]
            )
        )

    @property
    def labels(self) -> dict[str, list[str] | NDArray[np.int64]]:
        """The labels along each dimension, as `Dataset.sel` takes them."""
        instances, operators = ([entry.label for entry in axis] for axis in (self.instances, self.operators))
        return {"instance": instances, "operator": operators, "seed": self.seeds}


def _seeds(seeds: object) -> NDArray[np.int64]:
    if is_integer(seeds) and 1 <= seeds <= MAX_CELLS:
        return np.arange(seeds, dtype=np.int64)
    if not isinstance(seeds, list | tuple | range | np.ndarray) or len(seeds) > MAX_CELLS:
        raise SpecError(
            "seeds", f"should be a count from 1 to {MAX_CELLS:,} or a list, not {repr(seeds)[:40]}"
        )
    seen: dict[int, None] = {}
    for seed in values_of("seeds", seeds):
        if not is_integer(seed) or not 0 <= seed < 2**63:
            raise SpecError("seeds", f"{seed!r} is not a whole number from 0 to 2^63 - 1")
        if seed in seen:
            raise SpecError("seeds", f"{seed} is listed twice")
        seen[seed] = None
    return np.array(list(seen), np.int64)


def _check_unique(entries: Sequence[PlannedInstance | PlannedOperator], advice: str) -> None:
    keys: dict[str, str] = {}
    for entry in entries:
        if entry.label in keys:
            also = "" if keys[entry.label] == entry.key else f", also in {keys[entry.label]}"
            raise SpecError(entry.key, f"duplicate label {entry.label!r}{also}. {advice}")
        keys[entry.label] = entry.key


def _apart_by_problem(instances: list[PlannedInstance]) -> list[PlannedInstance]:
    """Add the problem to labels that several problems share, so that such groups need no prefix."""
    first_problem: dict[str, str] = {}
    shared = set()
    for entry in instances:
        if first_problem.setdefault(entry.label, entry.instance.problem) != entry.instance.problem:
            shared.add(entry.label)
    return [
        replace(entry, label=f"{entry.label}[problem={entry.instance.problem}]")
        if entry.label in shared
        else entry
        for entry in instances
    ]


def _budget(default: Steps | None, instance: PlannedInstance, operator: PlannedOperator) -> int:
    """Return a pair's budget: the operator's, or else the instance group's, or else the spec's."""
    if operator.operator.seconds:
        return 0
    n, m = instance.instance.n, instance.instance.m
    of_group = budget_for(instance.steps, n, m)
    with at_key("" if operator.follows_spec else operator.key):
        of_operator = budget_for(operator.steps, n, m)
    in_order = (of_group, of_operator) if operator.follows_spec else (of_operator, of_group)
    for budget in (*in_order, budget_for(default, n, m)):
        if budget is not None:
            return budget
    if parts_of(operator.operator).algorithm.needs_budget:
        raise SpecError("steps", f"there is no budget for n = {n} ({instance.label} with {operator.label})")
    return 0


def budgets(
    default: Steps | None, instances: list[PlannedInstance], operators: list[PlannedOperator]
) -> NDArray[np.int64]:
    """Return the steps of each [instance, operator]. Instances that are alike share the work."""
    first_rows: dict[tuple[int, int, int], int] = {}
    rows = [
        first_rows.setdefault((entry.instance.n, entry.instance.m, id(entry.steps)), row)
        for row, entry in enumerate(instances)
    ]
    steps = np.zeros((len(instances), len(operators)), np.int64)
    for row in first_rows.values():
        steps[row] = [_budget(default, instances[row], operator) for operator in operators]
    return steps[rows]


def plugins_of(spec: Spec) -> Plugins:
    """Run the spec's plug-in files, and return the plug-ins that it can name."""
    passed = customs_in([spec.problem, spec.operators, spec.instances, spec.model_extra])
    return Plugins(spec._plugin_files(), list(passed))


def make_grid(written: SpecLike) -> Grid:
    """Resolve a spec: read its files and plug-ins, expand its lists, and check every pair that would run.

    This happens once. The grid's instances and operators know their parts, so no later layer reads a spec's
    key. A mistake in a key is a SpecError. Nothing is computed or written.
    """
    spec = as_spec(written)
    plugins = plugins_of(spec)
    return grid_with(spec, plugins, plan_operators(spec, plugins))


def _with_goal(entry: PlannedInstance) -> PlannedInstance:
    """Put the optimum into the instance's definition, since where a run stops is part of its identity."""
    if not entry.has_optimum:
        return entry
    optimum = "solve" if entry.known_cost is None else entry.known_cost
    return replace(entry, instance=entry.instance.with_goal(optimum))


def default_steps(spec: Spec) -> Steps | None:
    """Return the spec's budget. It is None if there are several, which then multiply the operators."""
    return None if is_list(spec.steps) or is_range(spec.steps) else check_steps(spec.steps)


def grid_with(
    spec: Spec,
    plugins: Plugins,
    operators: list[PlannedOperator],
    more_data: Sequence[str] = (),
    stops: bool = False,
) -> Grid:
    """Return the grid of a spec's instances and seeds with these operators.

    A tuning adds operators later. It names the node and edge data that those may need in `more_data`, and
    sets `stops` if they may stop at the optimum, since both are part of an instance's identity.
    """
    seeds, default = _seeds(spec.seeds), default_steps(spec)
    _check_unique(operators, "A list may hold a value only once, and functions need names of their own")
    parts = [part for entry in operators for part in parts_of(entry.operator).by_role().values()]
    measures = plan_measures(spec, plugins)
    of_measures = (name for measure in measures for name in data_of(measure))
    data = sorted({*more_data, *of_measures, *(name for part in parts for name in part.data)})
    instances = _apart_by_problem(plan_instances(spec, plugins, len(operators) * len(seeds), data))
    if stops or any(entry.operator.stops_at_optimum for entry in operators):
        instances = list(map(_with_goal, instances))
    _check_unique(instances, "Set a prefix on one group, or rename a file")
    plugins.check_none_ignored()
    check_compatible(instances, operators)
    steps = budgets(default, instances, operators)
    forecast = Forecast.of([e.instance for e in instances], [e.operator for e in operators], steps, measures)
    definitions = chain(
        (e.instance.definition for e in instances), (e.operator.definition for e in operators)
    )
    for measure in measures:
        if measure.is_measure_of_tree and all(entry.instance.objectives for entry in instances):
            raise SpecError(
                "measures",
                f"{measure.name} is of a run's best tree, and a front has none. Measure the "
                "population, or the "
                "trees of sweep.front(ds, trees=True)",
            )
    check_names(forecast.outputs, definitions)
    reading_notes = labels_by_note((entry.label, entry.instance) for entry in instances)
    return Grid(
        instances,
        operators,
        seeds,
        steps,
        forecast,
        spec=spec.as_written(),
        notes=(*plugins.notes, *once_for_each_kind(reading_notes)),
        reading_notes=reading_notes,
        from_python=(
            *(f"the plug-in {name}" for name in plugins.not_from_files()),
            *keys_of_objects(dict(spec)),
        ),
        measures=measures,
    )
