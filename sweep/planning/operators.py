"""From a spec's operator tables to resolved operators."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, suggest
from sweep.planning.budgets import Steps, check_steps
from sweep.planning.expansion import MAX_VARIANTS, check_keys, check_label, expand, without_idle
from sweep.planning.plugins import Plugins
from sweep.planning.presets import OF_THE_PAPER, PRESETS
from sweep.planning.spaces import is_range, spread
from sweep.planning.spec import at_key, is_list
from sweep.planning.tables import Resolved, Table, needs_of
from sweep.search.catalogue import ROLES, all_parts
from sweep.search.cells import Operator


@dataclass(frozen=True)
class PlannedOperator:
    label: str
    key: str  # in the spec, for messages
    operator: Operator
    steps: Steps | None
    follows_spec: bool = False  # its steps are the spec's, which an instance group's come before


def resolve(
    written: Mapping[str, Any], plugins: Plugins | None = None, preset: Mapping[str, Any] = {}
) -> Resolved:
    table = Table(written, plugins or Plugins(), preset)
    return table.resolve(table.written)


def open_table(label: str, written: Any, plugins: Plugins) -> Table:
    """With its preset, and with no key that nothing knows."""
    check_label(label)
    written = dict(written)
    preset = written.pop("preset", label if label in OF_THE_PAPER else None)
    if preset is not None and (not isinstance(preset, str) or preset not in PRESETS):
        raise InputError(f"preset: unknown value {preset!r}; {suggest(preset, PRESETS)}")
    if preset is None and not written and "xover" in label:
        raise InputError(f"preset: no preset has this name; {suggest(label, PRESETS)}")
    if preset is None and not written and label in PRESETS:
        plugins.notes.append(
            f'The operator {label} is the default EA. For the preset, write preset = "{label}".'
        )
    table = Table(written, plugins, PRESETS.get(preset, {}), preset)
    of_any_part = [p.name for part in all_parts() if part.kind != "problem" for p in part.parameters]
    own = [*map(table.own_key, (*ROLES, "samples")), "preset"]
    check_keys(table.written, dict.fromkeys([*own, *table.parameters, *of_any_part]))
    for key in table.written.keys() - table.parameters.keys() - set(own):
        raise InputError(f"{key}: has no effect on this operator; it needs {needs_of(key)}")
    for key in table.written.keys() & set(own):
        if is_range(table.written[key]):
            raise InputError(f"{key}: has no range; give a list")
    return table


def check_all_used(keys: Sequence[str], resolved: Sequence[Resolved]) -> None:
    for key in keys:
        if not any(key in variant.used for variant in resolved):
            needs = (
                resolved[0].idle.get(key)
                or needs_of(key)
                or "an algorithm that takes steps, and no other key for it"
            )
            raise InputError(f"{key}: has no effect on this operator; it needs {needs}")


def _expand_table(label: str, written: Any, plugins: Plugins, spec_steps: Any) -> Iterator[PlannedOperator]:
    table = open_table(label, written, plugins)
    written = dict(table.written)
    samples = written.pop(table.own_key("samples"), None)
    follows_spec = written.get("steps") is None and (is_list(spec_steps) or is_range(spec_steps))
    listed, points = spread(
        written | ({"steps": spec_steps} if follows_spec else {}), table.parameters, samples
    )
    variants = [(settings, table.resolve(settings)) for settings in expand(listed, points)]
    check_all_used(list(written), [resolved for _, resolved in variants])
    for place, suffix in without_idle(listed, [(settings, resolved.used) for settings, resolved in variants]):
        settings, resolved = variants[place]
        steps = check_steps(settings.get("steps"))
        yield PlannedOperator(label + suffix, f"operators.{label}", resolved.operator, steps, follows_spec)


def tables_of(operators: Any) -> list[tuple[str, Mapping[str, Any]]]:
    if isinstance(operators, list | tuple) and all(isinstance(name, str) for name in operators):
        tables = [(name, {"preset": name}) for name in operators]
    elif isinstance(operators, Mapping):
        tables = list(operators.items())
    else:
        raise InputError("operators: should be tables such as [operators.plain], or a list of preset names")
    if not tables:
        raise InputError("operators: there are none")
    for label, table in tables:
        if not isinstance(table, Mapping):
            raise InputError(f"operators.{label}: should be a table of parameters, not {table!r}")
    return tables  # type: ignore[return-value]


def plan_operators(operators: Any, plugins: Plugins, spec_steps: Any = None) -> list[PlannedOperator]:
    planned: list[PlannedOperator] = []
    for label, table in tables_of(operators):
        with at_key(f"operators.{label}"):
            planned += _expand_table(label, table, plugins, spec_steps)
        if len(planned) > MAX_VARIANTS:
            raise InputError(f"operators: there are more than {MAX_VARIANTS:,}")
    return planned
