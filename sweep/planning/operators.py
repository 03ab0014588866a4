"""Resolving a spec's operator tables into operators."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from sweep.errors import suggest
from sweep.planning.budgets import Steps, check_steps
from sweep.planning.expansion import MAX_VARIANTS, check_keys, checked_label, expand, without_idle
from sweep.planning.plugins import Plugins
from sweep.planning.presets import OF_THE_PAPER, PRESETS
from sweep.planning.spaces import is_range, spread
from sweep.planning.spec import Spec, Written, at_key, is_list
from sweep.planning.tables import OperatorTable, Resolved, needs_of
from sweep.search.catalogue import all_parts
from sweep.search.cells import Operator
from sweep.search.parts import ROLES
from sweep.search.refusals import SpecError
from sweep.types import Scalar


@dataclass(frozen=True)
class PlannedOperator:
    """An operator of a grid, with its label and any budget of its own."""

    label: str
    key: str  # in the spec, for messages
    operator: Operator
    steps: Steps | None
    follows_spec: bool = False  # its steps are one of several in the spec, so an instance group's come first


def resolve(written: Written, plugins: Plugins | None = None, preset: Mapping[str, Scalar] = {}) -> Resolved:
    """Return the operator of a table without lists. Unlike a spec, this ignores keys that have no effect."""
    table = OperatorTable(written, plugins or Plugins(), preset)
    return table.resolve(table.written)


def open_table(label: str, written: Written, plugins: Plugins) -> OperatorTable:
    """Return a written table with its preset applied. Refuse any key that none of its parts can take."""
    checked_label(label)
    written = dict(written)
    preset = written.pop("preset", label if label in OF_THE_PAPER else None)
    if preset is not None and not (isinstance(preset, str) and preset in PRESETS):
        raise SpecError("preset", f"unknown value {preset!r}; {suggest(preset, PRESETS)}")
    if preset is None and not written and "xover" in label:
        raise SpecError("preset", f"no preset has this name; {suggest(label, PRESETS)}")
    if preset is None and not written and label in PRESETS:
        plugins.notes.append(
            f'The operator {label} is the default EA. For the preset, write preset = "{label}".'
        )
    table = OperatorTable(written, plugins, PRESETS[preset] if preset else {}, preset)
    of_any_part = [
        parameter.name for part in all_parts() if part.kind != "problem" for parameter in part.parameters
    ]
    no_parameters = [*map(table.built_in_key, (*ROLES, "samples")), "preset"]
    check_keys(table.written, dict.fromkeys([*no_parameters, *table.parameters, *of_any_part]))
    if idle := [key for key in table.written if key not in table.parameters and key not in no_parameters]:
        raise SpecError(idle[0], f"has no effect on this operator; it needs {needs_of(idle[0])}")
    if ranges := [key for key in no_parameters if is_range(table.written.get(key))]:
        raise SpecError(ranges[0], "has no range; give a list")
    return table


def _check_all_used(keys: Sequence[str], resolved: Sequence[Resolved]) -> None:
    for key in keys:
        if not any(key in variant.used for variant in resolved):
            needs = (
                resolved[0].idle.get(key)
                or needs_of(key)
                or "an algorithm that takes steps, and no other key for it"
            )
            raise SpecError(key, f"has no effect on this operator; it needs {needs}")


def _expand_table(
    label: str, written: Written, plugins: Plugins, spec_steps: object
) -> Iterator[PlannedOperator]:
    table = open_table(label, written, plugins)
    written = dict(table.written)
    samples = written.pop(table.built_in_key("samples"), None)
    has_budget = any(written.get(key) is not None for key in ("steps", "seconds"))
    follows_spec = not has_budget and (is_list(spec_steps) or is_range(spec_steps))
    swept = written | {"steps": spec_steps} if follows_spec else written
    listed, points = spread(swept, table.parameters, samples)
    variants = [(settings, table.resolve(settings)) for settings in expand(listed, points)]
    _check_all_used(list(written), [resolved for _, resolved in variants])
    for place, suffix in without_idle(listed, [(settings, resolved.used) for settings, resolved in variants]):
        settings, resolved = variants[place]
        steps = check_steps(settings.get("steps"))
        yield PlannedOperator(label + suffix, f"operators.{label}", resolved.operator, steps, follows_spec)


def with_seconds_of_spec(spec: Spec, table: Written) -> Written:
    """Give a table the spec's `seconds`, unless it has a budget of its own."""
    if (seconds := (spec.model_extra or {}).get("seconds")) is None or table.keys() & {"steps", "seconds"}:
        return table
    groups = spec.instances if isinstance(spec.instances, list | tuple) else [spec.instances]
    if spec.steps is not None or any(isinstance(group, Mapping) and "steps" in group for group in groups):
        raise SpecError(
            "seconds", "is a budget, as steps is. Give only one of them, or give each operator its own"
        )
    return {**table, "seconds": seconds}


def tables_of(spec: Spec) -> list[tuple[str, Written]]:
    """Return the label and the table of each of a spec's `operators`."""
    tables: list[tuple[str, Written]]
    operators: object = spec.operators
    if isinstance(operators, list | tuple) and all(isinstance(name, str) for name in operators):
        tables = [(name, {"preset": name}) for name in operators]
    elif isinstance(operators, Mapping):
        tables = list(operators.items())
    else:
        raise SpecError("operators", "should be tables such as [operators.plain], or a list of preset names")
    if not tables:
        raise SpecError("operators", "there are none")
    for label, table in tables:
        if not isinstance(table, Mapping):
            raise SpecError(str(label), f"should be a table of parameters, not {table!r}", ("operators",))
    return [(label, with_seconds_of_spec(spec, table)) for label, table in tables]


def plan_operators(spec: Spec, plugins: Plugins) -> list[PlannedOperator]:
    """Return an operator for each combination of each table's lists and ranges."""
    planned: list[PlannedOperator] = []
    for label, table in tables_of(spec):
        with at_key(f"operators.{label}"):
            planned += _expand_table(label, table, plugins, spec.steps)
        if len(planned) > MAX_VARIANTS:
            raise SpecError("operators", f"there are more than {MAX_VARIANTS:,}")
    return planned
