"""The instance x operator x seed grid of a spec, checked as a whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.planning.instances import MAX_CELLS, PlannedInstance, plan_instances
from sweep.planning.notes import labels_by_note, once_for_each_kind
from sweep.planning.operators import PlannedOperator, plan_operators
from sweep.planning.plugins import Plugins, customs_in
from sweep.planning.spec import Spec, Steps, check_steps, is_integer, values_of
from sweep.search.cells import sources_of
from sweep.search.encodings import ENCODINGS
from sweep.search.replicate import memory_needed

MAX_POPULATION_BYTES = 8 * 10**9
_UNSET = -1


@dataclass(frozen=True)
class Grid:
    instances: list[PlannedInstance]
    operators: list[PlannedOperator]
    seeds: NDArray[np.int64]
    steps: NDArray[np.int64]  # [instance, operator]
    spec: dict[str, Any]  # as written
    notes: tuple[str, ...]  # what was assumed, once for each kind
    reading_notes: dict[str, list[str]]  # all of them, with the instances that each is about

    @property
    def sources(self) -> set[str]:
        """Of its plug-ins."""
        return sources_of([*(e.instance for e in self.instances), *(e.operator for e in self.operators)])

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


def _budget(steps: Steps | None, n: int, fallback: int = _UNSET) -> int:
    if steps is None:
        return fallback
    return steps.get(n, fallback) if isinstance(steps, dict) else steps


def _steps(default: Steps | None, instances: list[PlannedInstance], operators: list[PlannedOperator]) -> Any:
    """An operator's budget comes before its instance group's, and that before the spec's."""
    sizes, size_of = np.unique([entry.instance.n for entry in instances], return_inverse=True)
    of_instance = np.array(
        [_budget(e.steps, e.instance.n, _budget(default, e.instance.n)) for e in instances]
    )
    of_operator = np.array([[_budget(entry.steps, n) for entry in operators] for n in sizes.tolist()])[
        size_of
    ]
    steps = np.where(of_operator == _UNSET, of_instance[:, None], of_operator).astype(np.int64)
    for i, o in np.argwhere(steps == _UNSET)[:1]:
        raise InputError(
            f"steps: there is no budget for n = {instances[i].instance.n} "
            f"({instances[i].label} with {operators[o].label})"
        )
    return steps


def _check_compatible(instances: list[PlannedInstance], operators: list[PlannedOperator]) -> None:
    shapes = {(e.instance.n, e.instance.m, e.instance.max_degree): e.label for e in instances}
    shared = instances[0].instance.parameters
    for entry in operators:
        operator, encoding = entry.operator, ENCODINGS[entry.operator.encoding]
        if clash := shared.keys() & operator.parameters.keys():
            raise InputError(f"{entry.key}.{clash.pop()}: the objective has a parameter of the same name")
        for (n, m, max_degree), label in shapes.items():
            if encoding.needs_complete_graph and m < n * (n - 1) // 2:
                raise InputError(
                    f"{entry.key}.encoding: {operator.encoding} needs a complete graph, unlike {label}"
                )
            if max_degree and not encoding.keeps_degree_bound:
                raise InputError(f"{entry.key}.encoding: {operator.encoding} cannot keep a degree bound")
            if max_degree and operator.init == "uniform":
                raise InputError(f"{entry.key}.init: uniform trees cannot keep a degree bound")
            if (needed := memory_needed(n, m, operator)) > MAX_POPULATION_BYTES:
                raise InputError(
                    f"{entry.key}.mu: the population needs {needed / 1e9:.0f} GB on {label}; "
                    f"the limit is {MAX_POPULATION_BYTES // 10**9} GB"
                )


def make_grid(spec: Spec, reserved: tuple[str, ...] = ()) -> Grid:
    """`reserved` are names that a plug-in's parameters must not take."""
    seeds, default_steps = _seeds(spec.seeds), check_steps(spec.steps)
    plugins = Plugins(spec._plugin_files(), list(customs_in([spec.problem, spec.operators])), reserved)
    operators = plan_operators(spec.operators, plugins)
    _check_unique(operators, "A list may hold a value only once, and functions need names of their own")
    instances = plan_instances(spec, plugins, cells_each=len(operators) * len(seeds))
    _check_unique(instances, "Set a prefix on one group, or rename a file")
    plugins.check_none_ignored()
    _check_compatible(instances, operators)
    steps = _steps(default_steps, instances, operators)
    of_reading = labels_by_note((entry.label, entry.instance.given) for entry in instances)
    notes = (*plugins.notes, *once_for_each_kind(of_reading))
    return Grid(instances, operators, seeds, steps, spec.as_written(), notes, of_reading)
