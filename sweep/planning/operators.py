"""From a spec's operator tables to resolved operators."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from sweep.errors import InputError, suggest
from sweep.planning.expansion import (
    MAX_VARIANTS,
    check_keys,
    check_label,
    expand,
    label_suffix,
)
from sweep.planning.plugins import Plugins
from sweep.planning.presets import PRESETS
from sweep.planning.spec import Steps, at_key, check_steps
from sweep.search.algorithms import ALGORITHMS
from sweep.search.cells import Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.plugins.registry import Custom
from sweep.search.replicate import MAX_ALPHA

ROLES = ("init", "crossover", "mutation")
_MUTATION_MODES = ("per-gene", "per-offspring", "once")
_NAMED_VALUES = {"mutation_rate": ("1/n", "1/length"), "alpha": (MAX_ALPHA,)}
BUILT_IN_KEYS = tuple(field.name for field in fields(Operator) if field.name not in ("parameters", "sources"))
_ENCODING_KEYS = tuple(key for encoding in ENCODINGS.values() for key in encoding.parameters)


class _Numbers(BaseModel):
    """Ranges and defaults. Extra keys are the encoding's own parameters."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="allow")
    __pydantic_extra__: dict[str, Annotated[float, Field(ge=0, le=1e6)]]

    mu: int = Field(50, ge=1, le=1_000_000)
    seed_mst: bool = False
    crossover_rate: float = Field(1.0, ge=0, le=1)
    mutation_rate: float = Field(0.0, ge=0, le=1)
    alpha: float = Field(1.5, ge=0, le=1e6)
    beta: float = Field(1.0, gt=0, le=1e6)
    tournament: int = Field(2, ge=1, le=1000)
    selection_size: int = Field(3, ge=1, le=1000)


@dataclass(frozen=True)
class PlannedOperator:
    label: str
    key: str  # in the spec, for messages
    operator: Operator
    steps: Steps | None


def _pick(settings: Mapping[str, Any], key: str, choices: Any) -> str:
    value = settings.get(key, next(iter(choices)))
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{key}: unknown value {value!r}; {suggest(value, choices)}")
    return value


def resolve(
    written: Mapping[str, Any], plugins: Plugins | None = None, preset: Mapping[str, Any] = {}
) -> tuple[Operator, dict[str, str]]:
    """The operator, and for each parameter that has no effect on it, what that would need."""
    plugins, settings = plugins or Plugins(), {**preset, **written}
    encoding_name = _pick(settings, "encoding", ENCODINGS)
    encoding = ENCODINGS[encoding_name]
    chosen: dict[str, str | Custom] = {}
    for role in ROLES:
        names = [*getattr(encoding, role), *(["none"] if role != "init" else [])]
        if role in written:
            chosen[role] = plugins.choose(role, role, written[role], names, custom=encoding.decode is None)
        else:
            chosen[role] = plugins.default(role, role, _pick(settings, role, names))
    algorithm, mode = (
        _pick(settings, "algorithm", ALGORITHMS),
        _pick(settings, "mutation_mode", _MUTATION_MODES),
    )

    named = {key: settings[key] for key in _NAMED_VALUES if isinstance(settings.get(key), str)}
    for key in named:
        if named[key] not in _NAMED_VALUES[key]:
            raise InputError(f"{key}: should be a number or one of {_NAMED_VALUES[key]}, not {named[key]!r}")
    numeric = {*_Numbers.model_fields, *encoding.parameters} - named.keys()
    with at_key(""):
        given = {**encoding.parameters, **{key: settings[key] for key in numeric if key in settings}}
        values: dict[str, Any] = dict(_Numbers(**given)) | named | {"mutation_mode": mode}
    if "mutation_rate" not in settings:
        values["mutation_rate"] = encoding.mutation_rate

    mutates = chosen["mutation"] != "none"
    conditions = {
        "alpha": (chosen["init"] == "heuristic", 'init = "heuristic"'),
        "beta": (chosen["mutation"] == "heuristic", 'mutation = "heuristic"'),
        "tournament": (chosen["crossover"] == "heuristic", 'crossover = "heuristic"'),
        "selection_size": (algorithm == "generational", 'algorithm = "generational"'),
        "crossover_rate": (chosen["crossover"] != "none", "a crossover"),
        "mutation_mode": (mutates, "a mutation"),
        "mutation_rate": (mutates and mode != "once", 'a mutation, and a mutation_mode other than "once"'),
    }
    unused = {key: needs for key, (applies, needs) in conditions.items() if not applies}
    unused |= {
        key: f"encoding = {name!r}"
        for name, other in ENCODINGS.items()
        for key in other.parameters
        if key not in encoding.parameters
    }
    if values["seed_mst"] and not encoding.encode_start_tree:
        raise InputError(f"seed_mst: the {encoding_name} encoding cannot start from an MST")
    if algorithm == "generational" and values["selection_size"] > values["mu"]:
        raise InputError(f"selection_size: a tournament of {values['selection_size']} is larger than mu")

    parameters = {key: values.pop(key) for key in encoding.parameters}
    customs = {role: choice for role, choice in chosen.items() if isinstance(choice, Custom)}
    for plugin in customs.values():
        parameters |= plugins.parameters(
            plugin, settings, (*BUILT_IN_KEYS, *_ENCODING_KEYS, *parameters, "preset")
        )
    sources = {role: plugins.source(role, plugin) for role, plugin in customs.items()}
    operator = Operator(
        algorithm=algorithm,
        encoding=encoding_name,
        parameters=parameters,
        sources=sources,
        **{role: getattr(choice, "name", choice) for role, choice in chosen.items()},  # type: ignore[arg-type]
        **{key: value for key, value in values.items() if key not in unused},
    )
    return operator, unused


def _expand_table(label: str, table: Any, plugins: Plugins) -> list[PlannedOperator]:
    check_label(label)
    table = dict(table)
    steps = check_steps(table.pop("steps", None))
    preset = table.pop("preset", label if label in PRESETS else None)
    if preset is not None:
        _pick({"preset": preset}, "preset", PRESETS)
    elif not table and "xover" in label:
        raise InputError(f"preset: no preset has this name; {suggest(label, PRESETS)}")
    planned, known = [], {*BUILT_IN_KEYS, *_ENCODING_KEYS, "steps", "preset"}
    never_used: dict[str, str] | None = None
    seen: set[str] = set()
    for suffix, settings in expand(table):
        operator, unused = resolve(settings, plugins, PRESETS.get(preset, {}))
        known |= operator.parameters.keys()
        never_used = unused if never_used is None else {k: v for k, v in never_used.items() if k in unused}
        # With mutation = ["heuristic", "none"] and beta = [1, 5], "none" comes once and without beta.
        if idle := [key for key in settings if key not in (*operator.definition, *operator.parameters)]:
            suffix = label_suffix(table, {key: settings[key] for key in settings if key not in idle})
            if suffix in seen:
                continue
        seen.add(suffix)
        planned.append(PlannedOperator(label + suffix, f"operators.{label}", operator, steps))
    check_keys(table, known)
    for key, needs in (never_used or {}).items():
        if key in table:
            raise InputError(f"{key}: has no effect on this operator; it needs {needs}")
    return planned


def plan_operators(operators: Any, plugins: Plugins) -> list[PlannedOperator]:
    if isinstance(operators, list | tuple) and all(isinstance(name, str) for name in operators):
        tables = [(name, {"preset": name}) for name in operators]
    elif isinstance(operators, Mapping):
        tables = list(operators.items())
    else:
        raise InputError("operators: should be tables such as [operators.plain], or a list of preset names")
    if not tables:
        raise InputError("operators: there are none")
    planned: list[PlannedOperator] = []
    for label, table in tables:
        if not isinstance(table, Mapping):
            raise InputError(f"operators.{label}: should be a table of parameters, not {table!r}")
        with at_key(f"operators.{label}"):
            planned += _expand_table(label, table, plugins)
        if len(planned) > MAX_VARIANTS:
            raise InputError(f"operators: there are more than {MAX_VARIANTS:,}")
    return planned
