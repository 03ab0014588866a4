"""What instance groups and operators have in common: lists that expand, keys and labels."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.planning.spec import values_of
from sweep.search.plugins.registry import Custom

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
