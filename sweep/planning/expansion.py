"""The rules that instance groups and operator tables share: lists that expand, keys and labels."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from sweep.errors import suggest
from sweep.planning.spec import Written, is_list, values_of
from sweep.search.plugins.registry import Custom
from sweep.search.refusals import SpecError

MAX_VARIANTS = 10_000


def _shown(value: object) -> str:
    if isinstance(value, Custom):
        return value.name
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "/".join(f"{n}:{budget}" for n, budget in value.items())
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def label_suffix(table: Written, settings: Written) -> str:
    """Return the end of a label, with the settings that vary. Sorting lets keys be written in any order.

    >>> label_suffix({"mu": 50, "beta": [1, 5]}, {"mu": 50, "beta": 5})
    '[beta=5]'
    """
    swept = sorted(key for key in settings if key not in table or is_list(table[key]))
    return "[" + ",".join(f"{key}={_shown(settings[key])}" for key in swept) + "]" if swept else ""


def expand(table: Written, points: Sequence[Written] = ({},)) -> Iterator[dict[str, object]]:
    """Yield every combination of the table's lists, at each of the sampled points."""
    lengths = {key: len(value) for key, value in table.items() if is_list(value) and len(value) > 1}
    if math.prod(lengths.values()) * len(points) > MAX_VARIANTS:
        keys = ", ".join([*lengths, "samples"] if len(points) > 1 else lengths)
        raise SpecError(keys, f"the lists make more than {MAX_VARIANTS:,} combinations")
    choices = {key: values_of(key, value) for key, value in table.items()}
    for point in points:
        for values in itertools.product(*choices.values()):
            yield dict(zip(choices, values, strict=True)) | dict(point)


def check_keys(table: Written, known: Collection[str]) -> None:
    if unknown := [key for key in table if key not in known]:
        raise SpecError(str(unknown[0]), f"unknown key; {suggest(unknown[0], known)}")


def checked_label(label: object) -> str:
    if (
        not isinstance(label, str)
        or not label.strip()
        or any(ord(c) < 32 or "\ud800" <= c <= "\udfff" for c in label)
    ):
        raise SpecError("label", f"{label!r} must be text, not empty and without control characters")
    return label


def without_idle(
    table: Written, variants: Sequence[tuple[Written, Collection[str]]]
) -> Iterator[tuple[int, str]]:
    """Yield the place and the label's suffix of each variant that differs in a key with an effect.

    A variant is its settings and the keys that have an effect on it. With mutation = ["heuristic", "none"]
    and beta = [1, 5], "none" comes once and without beta.
    """
    seen: set[str] = set()
    for place, (settings, used) in enumerate(variants):
        suffix = label_suffix(table, {key: value for key, value in settings.items() if key in used})
        if suffix not in seen or settings.keys() <= set(used):
            seen.add(suffix)
            yield place, suffix
