"""What instance groups and operators have in common: lists that expand, and plug-ins found by name."""

import importlib
import itertools
import linecache
import math
import sys
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.planning.spec import is_integer, values_of
from sweep.search.plugins.registry import REGISTERED, Custom

MAX_VARIANTS = 10_000


def _shown(value: Any) -> str:
    if isinstance(value, Custom):
        return value.name
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def label_suffix(table: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Names the settings that the table gives as lists. Sorted, so that reordering keys keeps the labels."""
    swept = sorted(key for key in settings if isinstance(table[key], list | tuple | range | np.ndarray))
    return "[" + ",".join(f"{key}={_shown(settings[key])}" for key in swept) + "]" if swept else ""


def expand(table: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every combination of the table's lists, with the suffix for its label.

    >>> list(expand({"mu": 50, "beta": [1, 5]}))
    [('[beta=1]', {'mu': 50, 'beta': 1}), ('[beta=5]', {'mu': 50, 'beta': 5})]
    """
    choices = {key: values_of(key, value) for key, value in table.items()}
    swept = [key for key in choices if len(choices[key]) > 1]
    if math.prod(map(len, choices.values())) > MAX_VARIANTS:
        raise InputError(f"{', '.join(swept)}: the lists make more than {MAX_VARIANTS:,} combinations")
    for values in itertools.product(*choices.values()):
        settings = dict(zip(choices, values, strict=True))
        yield label_suffix(table, settings), settings


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{key}: unknown key; {suggest(key, known)}")


def check_label(label: Any) -> None:
    if (
        not isinstance(label, str)
        or not label.strip()
        or any(ord(c) < 32 or "\ud800" <= c <= "\udfff" for c in label)
    ):
        raise InputError(f"label: {label!r} must be text, not empty and without control characters")


def choose(
    key: str, role: str, value: Any, built_in: Collection[str], *, custom: bool = True
) -> str | Custom:
    """A built-in's name, or a plug-in given as itself or by name."""
    plugins = {name: plugin for (kind, name), plugin in REGISTERED.items() if kind == role and custom}
    if isinstance(value, Custom):
        if value.role != role or not custom:
            wanted = f"a custom {role}" if custom else "one of " + ", ".join(built_in)
            raise InputError(f"{key}: {value.name} is a custom {value.role} for trees; this takes {wanted}")
        return value
    if isinstance(value, str) and (value in built_in or value in plugins):
        return value if value in built_in else plugins[value]
    if callable(value):
        raise InputError(f"{key}: the function needs one of sweep's decorators, such as @sweep.mutation")
    raise InputError(f"{key}: unknown value {value!r}; {suggest(value, [*built_in, *plugins])}")


def plugin_parameters(
    plugin: Custom, settings: Mapping[str, Any], reserved: Collection[str]
) -> dict[str, float]:
    values = {}
    for name, default in plugin.defaults.items():
        if name in reserved:
            raise InputError(f"{name}: {plugin.name} cannot name a parameter so; sweep uses that name")
        value = settings.get(name, default)
        is_number = is_integer(value) or (isinstance(value, float) and math.isfinite(value))
        fits = {bool: isinstance(value, bool), int: is_integer(value), float: is_number}[type(default)]
        if not fits or abs(value) > (2**53 if type(default) is int else sys.float_info.max):
            raise InputError(f"{name}: should be of the type of its default, {default!r}, not {value!r}")
        values[name] = float(value)
    return values


def load_plugin_modules(names: list[str], folder: Path) -> None:
    """Run each file or import each module; their decorators register what they define."""
    for name in names:
        path = folder / (name if name.endswith(".py") else f"{name}.py")
        sys.path.insert(0, str(path.parent))
        try:
            if path.is_file() or name.endswith(".py"):
                # Not an import, whose caches would hide an edit.
                linecache.checkcache(str(path.resolve()))
                exec(
                    compile(path.read_bytes(), str(path.resolve()), "exec"), {"__name__": "sweep_plugin_file"}
                )
            else:
                importlib.import_module(name)
        except Exception as error:
            raise InputError(
                f"plugins: {name} could not be loaded: {type(error).__name__}: {error}"
            ) from None
        finally:
            sys.path.remove(str(path.parent))
