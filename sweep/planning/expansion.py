"""What instance groups and operators have in common: lists that expand, keys and labels."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from sweep.errors import InputError, suggest
from sweep.planning.spec import is_list, values_of
from sweep.search.plugins.registry import Custom

MAX_VARIANTS = 10_000


def _shown(value: Any) -> str:
    if isinstance(value, Custom):
        return value.name
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "/".join(f"{n}:{budget}" for n, budget in value.items())
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def label_suffix(table: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """Names the settings that vary. Sorted, so that reordering keys keeps the labels.

    >>> label_suffix({"mu": 50, "beta": [1, 5]}, {"mu": 50, "beta": 5})
    '[beta=5]'
    """
    swept = sorted(key for key in settings if key not in table or is_list(table[key]))
    return "[" + ",".join(f"{key}={_shown(settings[key])}" for key in swept) + "]" if swept else ""


def expand(table: Mapping[str, Any], points: Sequence[Mapping[str, Any]] = ({},)) -> Iterator[dict[str, Any]]:
    """Every combination of the table's lists, at each of the points."""
    swept = [key for key, value in table.items() if is_list(value) and len(value) > 1]
    if math.prod(len(table[key]) for key in swept) * len(points) > MAX_VARIANTS:
        keys = ", ".join([*swept, *["samples"] * (len(points) > 1)])
        raise InputError(f"{keys}: the lists make more than {MAX_VARIANTS:,} combinations")
    choices = {key: values_of(key, value) for key, value in table.items()}
    for point, *values in itertools.product(points, *choices.values()):
        yield dict(zip(choices, values, strict=True)) | dict(point)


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


def without_idle(
    table: Mapping[str, Any], variants: Sequence[tuple[Mapping[str, Any], Collection[str]]]
) -> Iterator[tuple[int, str]]:
    """Of settings with the keys that have an effect on them: the place and label suffix of those to keep.

    With mutation = ["heuristic", "none"] and beta = [1, 5], "none" comes once and without beta.
    """
    seen: set[str] = set()
    for place, (settings, used) in enumerate(variants):
        suffix = label_suffix(table, {key: value for key, value in settings.items() if key in used})
        if suffix not in seen or settings.keys() <= set(used):
            seen.add(suffix)
            yield place, suffix
