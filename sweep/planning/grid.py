"""The instance x operator x seed grid of a spec, checked as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.planning.budgets import UNSET, Steps, budget_for, check_steps
from sweep.planning.compatibility import check_compatible
from sweep.planning.forecast import Forecast
from sweep.planning.instances import MAX_CELLS, PlannedInstance, plan_instances
from sweep.planning.notes import labels_by_note, once_for_each_kind
from sweep.planning.operators import PlannedOperator, plan_operators
from sweep.planning.plugins import Plugins, customs_in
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
from sweep.search.cells import Instance, sources_of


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
    spec: dict[str, Any]  # as written
    notes: tuple[str, ...]  # what was assumed, once for each kind
    reading_notes: dict[str, list[str]]  # all of them, with the instances that each is about
    from_python: tuple[str, ...] = ()  # what the spec has that a file with its keys would lack
    spare_sources: frozenset[str] = frozenset()  # of plug-ins that a tuning may add

    @property
    def sources(self) -> set[str]:
        """Of its plug-ins."""
        return set(self.spare_sources) | sources_of(
            [*(e.instance for e in self.instances), *(e.operator for e in self.operators)]
        )

    @property
    def labels(self) -> dict[str, Any]:
        """For Dataset.sel."""
        instances, operators = ([entry.label for entry in axis] for axis in (self.instances, self.operators))
        return {"instance": instances, "operator": operators, "seed": self.seeds}


def _seeds(seeds: Any) -> NDArray[np.int64]:
    if is_integer(seeds) and 1 <= seeds <= MAX_CELLS:
        return np.arange(seeds, dtype=np.int64)
    if not isinstance(seeds, list | tuple | range | np.ndarray) or len(seeds) > MAX_CELLS:
        raise InputError(
            f"seeds: should be a count from 1 to {MAX_CELLS:,} or a list, not {repr(seeds)[:40]}"
        )
    seen: dict[int, None] = {}
    for seed in values_of("seeds", seeds):
        if not is_integer(seed) or not 0 <= seed < 2**63:
            raise InputError(f"seeds: {seed!r} is not a whole number from 0 to 2^63 - 1")
        if seed in seen:
            raise InputError(f"seeds: {seed} is listed twice")
        seen[seed] = None
    return np.array(list(seen), np.int64)


def _check_unique(entries: Sequence[PlannedInstance | PlannedOperator], advice: str) -> None:
    keys: dict[str, str] = {}
    for entry in entries:
        if entry.label in keys:
            also = "" if keys[entry.label] == entry.key else f", also in {keys[entry.label]}"
            raise InputError(f"{entry.key}: duplicate label {entry.label!r}{also}. {advice}")
        keys[entry.label] = entry.key


def _apart_by_problem(instances: list[PlannedInstance]) -> list[PlannedInstance]:
    """Groups that pose different problems on the same graphs need no prefix."""
    first: dict[str, str] = {}
    shared = {
        e.label for e in instances if first.setdefault(e.label, e.instance.problem) != e.instance.problem
    }
    return [
        replace(e, label=f"{e.label}[problem={e.instance.problem}]") if e.label in shared else e
        for e in instances
    ]


def budgets(default: Steps | None, instances: list[PlannedInstance], operators: list[PlannedOperator]) -> Any:
    """An operator's budget comes before its instance group's, and that before the spec's."""
    shapes: dict[tuple[int, int, int], int] = {}
    kind_of = [
        shapes.setdefault((e.instance.n, e.instance.m, id(e.steps)), k) for k, e in enumerate(instances)
    ]
    steps = np.zeros((len(instances), len(operators)), np.int64)
    for (n, m, _), k in shapes.items():
        of_group = budget_for(instances[k].steps, n, m)
        for o, entry in enumerate(operators):
            with at_key(entry.key if entry.steps is not None and not entry.follows_spec else ""):
                own = budget_for(entry.steps, n, m)
            order = (of_group, own) if entry.follows_spec else (own, of_group)
            steps[k, o] = next((budget for budget in order if budget != UNSET), budget_for(default, n, m))
            if steps[k, o] == UNSET and parts_of(entry.operator).algorithm.needs_budget:
                raise InputError(
                    f"steps: there is no budget for n = {n} ({instances[k].label} with {entry.label})"
                )
    return np.maximum(steps[kind_of], 0)


def plugins_of(spec: Spec) -> Plugins:
    passed = customs_in([spec.problem, spec.operators, spec.instances])
    return Plugins(spec._plugin_files(), list(passed))


def make_grid(written: SpecLike) -> Grid:
    """Resolve a spec: read its files and plug-ins, expand its lists, and check every pair that would run.

    Any mistake is an InputError that starts with the spec's key. Nothing is computed or written.
    """
    spec = as_spec(written)
    plugins = plugins_of(spec)
    return grid_with(spec, plugins, plan_operators(spec.operators, plugins, spec.steps))


def _with_goal(entry: PlannedInstance) -> PlannedInstance:
    """Where a run stops is part of its identity."""
    if not entry.solve and entry.known_cost is None:
        return entry
    goal = {"optimum": "solve" if entry.known_cost is None else entry.known_cost}
    return replace(
        entry, instance=Instance(**entry.instance.definition, goal=goal, given=entry.instance.given)
    )


def default_steps(spec: Spec) -> Steps | None:
    """None also where there are several, which the operators have taken."""
    return None if is_list(spec.steps) or is_range(spec.steps) else check_steps(spec.steps)


def grid_with(
    spec: Spec,
    plugins: Plugins,
    operators: list[PlannedOperator],
    more_data: Sequence[str] = (),
    stops: bool = False,
) -> Grid:
    """The last two are for operators that a tuning may add."""
    seeds, default = _seeds(spec.seeds), default_steps(spec)
    _check_unique(operators, "A list may hold a value only once, and functions need names of their own")
    data = sorted(
        {name for e in operators for part in parts_of(e.operator).by_role().values() for name in part.data}
        | set(more_data)
    )
    instances = _apart_by_problem(plan_instances(spec, plugins, len(operators) * len(seeds), data))
    if stops or any(entry.operator.get("stop") for entry in operators):
        instances = list(map(_with_goal, instances))
    _check_unique(instances, "Set a prefix on one group, or rename a file")
    plugins.check_none_ignored()
    check_compatible(instances, operators)
    steps = budgets(default, instances, operators)
    of_reading = labels_by_note((entry.label, entry.instance) for entry in instances)
    notes = (*plugins.notes, *once_for_each_kind(of_reading))
    from_python = (
        *(f"the plug-in {name}" for name in plugins.not_from_files()),
        *keys_of_objects(dict(spec)),
    )
    forecast = Forecast.of([e.instance for e in instances], [e.operator for e in operators], steps)
    return Grid(
        instances, operators, seeds, steps, forecast, spec.as_written(), notes, of_reading, from_python
    )
