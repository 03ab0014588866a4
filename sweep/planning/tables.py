"""One operator table of a spec: which parts it chooses, and which of their parameters each key sets."""

from collections import Counter
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from sweep.definitions import BUDGET_SECONDS, IS_REPEATABLE
from sweep.errors import suggest
from sweep.planning.budgets import SECONDS, STEPS
from sweep.planning.expansion import expand
from sweep.planning.plugins import BUILT_IN, Plugins
from sweep.planning.spaces import is_range
from sweep.planning.spec import Written
from sweep.search.algorithms import ALGORITHMS
from sweep.search.catalogue import all_parts, built_in
from sweep.search.cells import Operator
from sweep.search.parameters import Choice, Parameter
from sweep.search.parts import ROLES, VARIATION, OperatorParts, Part
from sweep.search.plugins.registry import Custom
from sweep.search.refusals import SpecError
from sweep.types import Scalar

# The keys of the first release. A plug-in's parameter may have any other name, and then wins.
RESERVED_KEYS = (
    *("algorithm", "encoding", "mu", "init", "crossover", "mutation", "seed_mst", "crossover_rate"),
    *("mutation_rate", "mutation_mode", "alpha", "beta", "tournament", "selection_size"),
)
_RESERVED_FOR_OPERATORS = (*RESERVED_KEYS, "link_bias", "node_bias", "preset")
_RESERVED_ROLES = tuple(role for role in ROLES if role in RESERVED_KEYS)
STOP = Parameter(
    "stop",
    str,
    "budget",
    "`optimum` also ends a run when it first reaches that.",
    choices=("budget", "optimum"),
)


class Resolved(NamedTuple):
    """The operator that one value for each key gives."""

    operator: Operator
    used: set[str]  # the written keys that have an effect on it
    idle: dict[str, str]  # for keys that are known to have none, what they would need


class _Precedence(IntEnum):
    """The order in which parameters of one name get the bare key. The others need a qualified one."""

    PLUGIN = 0
    BUILT_IN = 1
    QUALIFIED = 2


class _Slot(NamedTuple):
    """One parameter of the part that plays a role."""

    role: str
    part: Part
    parameter: Parameter

    @property
    def precedence(self) -> _Precedence:
        if self.part.is_plugin and self.parameter.is_nested:
            return _Precedence.PLUGIN
        return _Precedence.QUALIFIED if self.parameter.needs_qualified_key else _Precedence.BUILT_IN


def _slots(parts: Mapping[str, Part]) -> Iterator[_Slot]:
    return (_Slot(role, part, parameter) for role, part in parts.items() for parameter in part.parameters)


def _flattened(table: Written) -> dict[str, object]:
    """Return the table with dotted keys again, where TOML made a table of `annealing.temperature = 1`."""
    flat: dict[str, object] = {}
    for key, value in table.items():
        is_one_value = key == "steps" or is_range(value)
        # A table of only these keys is a range that lacks its ends, and is refused as a value.
        if isinstance(value, Mapping) and not is_one_value and value.keys() - {"count", "log"}:
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[key] = value
    return flat


def needs_of(key: str) -> str | None:
    """Return what a built-in key would need to have an effect, in words."""
    if key in ROLES:
        users = [name for name, algorithm in ALGORITHMS.items() if key in algorithm.roles]
        return f'an algorithm that uses it, such as "{users[0]}"' if users else None
    owners = [part for part in all_parts() if any(parameter.name == key for parameter in part.parameters)]
    return " or ".join(f'{part.kind} = "{part.name}"' for part in owners if part.kind != "problem") or None


def _check_start(parts: OperatorParts, seeds_mst: bool) -> None:
    if parts.start and seeds_mst:
        raise SpecError("start", 'replaces seed_mst, which is start = "mst"; give only one')
    encoding = parts.encoding
    if (parts.start or seeds_mst) and encoding and not (encoding.is_direct or encoding.encode):
        key = "start" if parts.start else "seed_mst"
        raise SpecError(key, f"the {encoding.name} encoding cannot start from a given tree")


class OperatorTable:
    """An operator table whose keys have their meanings, though they may still hold lists and ranges.

    A key's meaning depends on every part that the table lists, so that is settled first. `resolve` then turns
    one value for each key into an operator.

    Attributes
    ----------
    written
        Its keys and values, without the preset's.
    choices
        Each combination of parts that its lists allow, by role.
    parameters
        The parameter that each of its possible keys sets.
    """

    def __init__(
        self,
        written: Written,
        plugins: Plugins,
        preset: Mapping[str, Scalar] = {},
        preset_name: str | None = None,
    ) -> None:
        self.written, self.plugins = _flattened(written), plugins
        self.preset, self.preset_name = preset, preset_name
        self._first_claim: dict[str, _Precedence] = {}  # by a parameter's name
        # A plug-in may have a parameter named like a role that is not reserved, so those roles come second.
        for roles in (_RESERVED_ROLES, ROLES):
            listed = {key: self.written[key] for key in map(self.built_in_key, roles) if key in self.written}
            self.choices = [self._parts(settings, roles)[0] for settings in expand(listed)]
            for slot in (slot for parts in self.choices for slot in _slots(parts)):
                name = slot.parameter.name
                self._first_claim[name] = min(slot.precedence, self._first_claim.get(name, slot.precedence))
        self.parameters = {"steps": STEPS, "seconds": SECONDS, self.built_in_key("stop"): STOP} | {
            key: slot.parameter
            for parts in reversed(self.choices)
            for slot in _slots(parts)
            for key in self._keys(slot)
        }

    def built_in_key(self, name: str) -> str:
        """Return the key for one of sweep's own names: `sweep.NAME` if a plug-in's parameter has taken it."""
        is_taken = self._first_claim.get(name) == _Precedence.PLUGIN or BUILT_IN + name in self.written
        return BUILT_IN + name if is_taken else name

    def _keys(self, slot: _Slot) -> list[str]:
        """Return the keys that can set a parameter, the most specific first."""
        name = slot.parameter.name
        keys = [f"{slot.part.name}.{name}", f"{slot.role}.{name}"]
        if slot.precedence != _Precedence.PLUGIN:
            keys.append(BUILT_IN + name)
        if slot.precedence <= self._first_claim.get(name, slot.precedence):
            keys.append(name)
        return keys

    def _choose(self, role: str, settings: Written, earlier: OperatorParts | None) -> str | Custom | None:
        """Return the built-in's name or the plug-in for a role, given the parts of the roles before it."""
        encoding = earlier.encoding if earlier else None
        key, choices = self.built_in_key(role), built_in(role, encoding)
        if key in settings:
            takes_plugins = role not in VARIATION or bool(encoding and encoding.is_direct)
            return self.plugins.choose(key, role, settings[key], choices, custom=takes_plugins)
        if role == "heuristic" and role not in self.preset:
            raise SpecError("heuristic", f"is required by this algorithm; {suggest('', choices)}")
        if role not in _RESERVED_ROLES and role not in self.preset:
            return None
        if (name := str(self.preset.get(role, next(iter(choices))))) not in choices:
            raise SpecError(role, f"unknown value {name!r}; {suggest(name, choices)}")
        return self.plugins.default(role, role, name)

    def _parts(
        self, settings: Written, roles: tuple[str, ...] = ROLES
    ) -> tuple[dict[str, Part], dict[str, Scalar]]:
        """Return the chosen parts by role, and the options that their decorators were given."""
        parts: dict[str, Part] = {}
        options: dict[str, Scalar] = {}
        for role in roles:
            earlier = OperatorParts.from_roles(parts) if parts else None
            if earlier and role not in earlier.algorithm.roles:
                continue
            chosen = self._choose(role, settings, earlier)
            if isinstance(chosen, str):
                parts[role] = built_in(role, parts.get("encoding"))[chosen]
            elif chosen:
                parts[role] = self.plugins.part(role, chosen, _RESERVED_FOR_OPERATORS)
                options |= dict(chosen.options)
        return parts, options

    def _default(self, slot: _Slot, choice: Choice) -> Scalar | None:
        """Return the checked value of a parameter that no key sets. A preset sets only built-in ones."""
        value = slot.parameter.default_for(choice)
        if slot.precedence != _Precedence.PLUGIN:
            value = self.preset.get(slot.parameter.name, value)
        return None if value is None else slot.parameter.checked(value)

    def resolve(self, settings: Written) -> Resolved:
        """Return the operator for one value of each key. Parameters without an effect stay out of it."""
        by_role, options = self._parts(settings)
        parts = OperatorParts.from_roles(by_role)
        used = {"steps", "seconds", *map(self.built_in_key, by_role)} & settings.keys()
        idle: dict[str, str] = {}
        fields: dict[str, Scalar | None] = dict(options)
        nested: dict[str, Scalar] = {}
        built_in_values: dict[str, Scalar | None] = {}
        choice = Choice(parts, built_in_values)
        namesakes = Counter((slot.parameter.name, slot.parameter.is_nested) for slot in _slots(by_role))
        for slot in _slots(by_role):
            parameter, name, keys = slot.parameter, slot.parameter.name, self._keys(slot)
            key = next((key for key in keys if key in settings), None)
            is_shared = namesakes[name, parameter.is_nested] > 1
            if key == name and is_shared:
                raise SpecError(
                    name, f'two parts of this operator have that parameter. Name one, as in "{keys[0]}"'
                )
            value = parameter.checked(settings[key]) if key else self._default(slot, choice)
            if parameter.only_with and not parameter.only_with.holds(choice):
                idle |= dict.fromkeys(keys, parameter.only_with.text)
                continue
            used.add(key or "steps")
            if slot.precedence != _Precedence.PLUGIN:
                built_in_values[name] = value
            stored_as = f"{slot.role}.{name}" if is_shared else name
            if parameter.is_nested and value is not None:
                nested[stored_as] = nested_value(value)
            elif not (parameter.omitted_at_default and value == parameter.default):
                fields[stored_as] = value
        _check_start(parts, bool(fields.get("seed_mst")))
        if (key := self.built_in_key("stop")) in settings and parts.algorithm.needs_budget:
            used.add(key)
            if (stop := STOP.checked(settings[key])) != STOP.default:
                fields["stop"] = stop
        if settings.get("seconds") is not None:
            if settings.get("steps") is not None:
                raise SpecError("seconds", "is a budget, as steps is; give only one of them")
            seconds = SECONDS.checked(settings["seconds"], ())
            fields[BUDGET_SECONDS] = seconds if parts.algorithm.needs_budget else None
        if parts.algorithm.runner and not parts.algorithm.runner.is_repeatable:
            fields[IS_REPEATABLE] = False
        names = {role: part.name for role, part in by_role.items()}
        sources = {role: part.code for role, part in by_role.items() if part.code}
        operator = Operator(**names, **fields, parameters=nested, sources=sources)
        operator.known_parts, operator.solver = parts, parts.algorithm.solver
        operator.origins = self.plugins.origins
        return Resolved(operator, used, idle)


def nested_value(value: Scalar) -> float | str:
    """Return a nested parameter's value as a definition holds it: a formula, or else always a float."""
    return value if isinstance(value, str) else float(value)
