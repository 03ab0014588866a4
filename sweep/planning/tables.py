"""One operator table of a spec: which parts it chooses, and which of their parameters each key sets."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sweep.definitions import IS_REPEATABLE
from sweep.errors import InputError, suggest
from sweep.planning.budgets import STEPS
from sweep.planning.expansion import expand
from sweep.planning.plugins import BUILT_IN, Plugins
from sweep.planning.spaces import is_range
from sweep.search.catalogue import ROLES, all_parts, built_in
from sweep.search.cells import Operator
from sweep.search.parameters import Parameter
from sweep.search.parts import VARIATION, Part

# The keys of the first release. A plug-in's parameter may have any other name, and then wins.
RESERVED_KEYS = (
    *("algorithm", "encoding", "mu", "init", "crossover", "mutation", "seed_mst", "crossover_rate"),
    *("mutation_rate", "mutation_mode", "alpha", "beta", "tournament", "selection_size"),
)
_RESERVED_FOR_OPERATORS = (*RESERVED_KEYS, "link_bias", "node_bias", "preset")
_LATER_ROLES = tuple(role for role in ROLES if role not in RESERVED_KEYS)
_OF_A_USER, _OF_OURS, _YIELDING = range(3)
STOP = Parameter(
    "stop",
    str,
    "budget",
    "`optimum` also ends a run when it first reaches that.",
    choices=("budget", "optimum"),
)


class Resolved(NamedTuple):
    operator: Operator
    used: set[str]  # the written keys that have an effect on it
    idle: dict[str, str]  # for keys that are known to have none, what they would need


def _flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML makes a table of `annealing.temperature = 1`."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if (
            isinstance(value, Mapping)
            and key != "steps"
            and value
            and not is_range(value)
            and not value.keys() <= {"count", "log"}
        ):
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return flat


def _rank(part: Part, parameter: Parameter) -> int:
    return (
        _OF_A_USER
        if part.code and parameter.is_nested
        else _YIELDING
        if parameter.needs_qualified_key
        else _OF_OURS
    )


def _holders(parts: Mapping[str, Part]) -> Iterator[tuple[str, Part, Parameter]]:
    return ((role, part, parameter) for role, part in parts.items() for parameter in part.parameters)


def needs_of(key: str) -> str | None:
    """What a built-in key would need to have an effect."""
    if key in ROLES:
        users = [name for name, algorithm in built_in("algorithm").items() if key in algorithm.roles]
        return f'an algorithm that uses it, such as "{users[0]}"' if users else None
    holders = [part for part in all_parts() if any(p.name == key for p in part.parameters)]
    return " or ".join(f'{part.kind} = "{part.name}"' for part in holders if part.kind != "problem") or None


class Table:
    def __init__(
        self,
        written: Mapping[str, Any],
        plugins: Plugins,
        preset: Mapping[str, Any] = {},
        preset_name: str | None = None,
    ) -> None:
        self.preset_name = preset_name
        self.written, self.plugins, self.preset = _flattened(written), plugins, preset
        self._claims: dict[str, int] = {}
        for roles in (tuple(role for role in ROLES if role not in _LATER_ROLES), ROLES):
            listed = {key: self.written[key] for key in map(self.own_key, roles) if key in self.written}
            self.choices = [self._parts(settings, roles)[0] for settings in expand(listed)]
            for _, part, parameter in (holder for parts in self.choices for holder in _holders(parts)):
                rank = min(_rank(part, parameter), self._claims.get(parameter.name, _YIELDING))
                self._claims[parameter.name] = rank
        self.parameters = {"steps": STEPS, self.own_key("stop"): STOP} | {
            key: parameter
            for parts in reversed(self.choices)
            for holder in _holders(parts)
            for parameter in holder[2:]
            for key in self._keys(*holder)
        }

    def own_key(self, name: str) -> str:
        """Where a plug-in has a parameter of that name, ours is `sweep.NAME`."""
        is_taken = self._claims.get(name) == _OF_A_USER or BUILT_IN + name in self.written
        return BUILT_IN + name if is_taken else name

    def _keys(self, role: str, part: Part, parameter: Parameter) -> list[str]:
        """That set it, the most specific first."""
        rank, name = _rank(part, parameter), parameter.name
        qualifiers = [f"{part.name}.", f"{role}.", *[BUILT_IN] * (rank != _OF_A_USER)]
        return [prefix + name for prefix in (*qualifiers, *[""] * (rank <= self._claims.get(name, rank)))]

    def _choose(self, role: str, settings: Mapping[str, Any], parts: Mapping[str, Any]) -> Any:
        key, choices = self.own_key(role), built_in(role, parts.get("encoding"))
        if key in settings:
            takes_plugins = role not in VARIATION or parts["encoding"].is_direct
            return self.plugins.choose(key, role, settings[key], choices, custom=takes_plugins)
        if role == "heuristic" and role not in self.preset:
            raise InputError(f"heuristic: is required by this algorithm; {suggest('', choices)}")
        if role in _LATER_ROLES and role not in self.preset:
            return None
        if (name := self.preset.get(role, next(iter(choices)))) not in choices:
            raise InputError(f"{role}: unknown value {name!r}; {suggest(name, choices)}")
        return self.plugins.default(role, role, name)

    def _parts(
        self, settings: Mapping[str, Any], roles: tuple[str, ...] = ROLES
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """By role; and the options that the plug-ins among them were declared with."""
        parts: dict[str, Any] = {}
        options: dict[str, Any] = {}
        for role in roles:
            if role != "algorithm" and role not in parts["algorithm"].roles:
                continue
            if isinstance(chosen := self._choose(role, settings, parts), str):
                parts[role] = built_in(role, parts.get("encoding"))[chosen]
            elif chosen:
                parts[role] = self.plugins.part(role, chosen, _RESERVED_FOR_OPERATORS)
                options |= dict(chosen.options)
        return parts, options

    def resolve(self, settings: Mapping[str, Any]) -> Resolved:
        """Of one value for each key."""
        parts, fields = self._parts(settings)
        used = {"steps", *(self.own_key(role) for role in parts)} & settings.keys()
        choice, nested, idle = dict(parts), {}, {}  # type: ignore[var-annotated]
        namesakes = Counter((p.name, p.is_nested) for _, _, p in _holders(parts))
        for role, part, parameter in _holders(parts):
            name, keys = parameter.name, self._keys(role, part, parameter)
            key = next((key for key in keys if key in settings), None)
            is_shared = namesakes[name, parameter.is_nested] > 1
            if key == name and is_shared:
                raise InputError(
                    f'{name}: two parts of this operator have that parameter. Name one, as in "{keys[0]}"'
                )
            value = parameter.default_for(choice)
            value = self.preset.get(name, value) if _rank(part, parameter) != _OF_A_USER else value
            if key or value is not None:
                value = parameter.checked(settings[key] if key else value)
            if parameter.only_with and not parameter.only_with.holds(choice):
                idle |= dict.fromkeys(keys, parameter.only_with.text)
                continue
            used.add(key or "steps")
            if _rank(part, parameter) != _OF_A_USER:
                choice[name] = value
            if parameter.is_nested:
                nested[f"{role}.{name}" if is_shared else name] = (
                    value if isinstance(value, str) else float(value)
                )
            elif not (parameter.omitted_at_default and value == parameter.default):
                fields[f"{role}.{name}" if is_shared else name] = value
        self._check_start(parts, fields)
        if (key := self.own_key("stop")) in settings and parts["algorithm"].needs_budget:
            used.add(key)
            fields["stop"] = None if STOP.checked(settings[key]) == STOP.default else settings[key]
        if (runner := parts["algorithm"].runner) and not runner.is_repeatable:
            fields[IS_REPEATABLE] = False
        sources = {role: part.code for role, part in parts.items() if part.code}
        names = {role: part.name for role, part in parts.items()}
        return Resolved(Operator(**names, **fields, parameters=nested, sources=sources), used, idle)

    @staticmethod
    def _check_start(parts: Mapping[str, Any], fields: Mapping[str, Any]) -> None:
        if "start" in parts and fields.get("seed_mst"):
            raise InputError('start: replaces seed_mst, which is start = "mst"; give only one')
        key = "start" if "start" in parts else "seed_mst" if fields.get("seed_mst") else None
        encoding = parts.get("encoding")
        if key and encoding and not (encoding.is_direct or encoding.encode):
            raise InputError(f"{key}: the {encoding.name} encoding cannot start from a given tree")
