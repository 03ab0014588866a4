"""Ranges of a parameter, and the points that a sweep takes from them."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sweep.errors import InputError
from sweep.planning.expansion import MAX_VARIANTS, check_keys
from sweep.planning.spec import at_key, is_integer
from sweep.search.parameters import Parameter

_KEYS = ("from", "to", "log", "count")
_DIGITS = 5  # keeps labels short, and hides the last bit of a logarithm, which depends on the CPU
_SOBOL_BITS = 30


def is_range(value: Any) -> bool:
    return isinstance(value, Mapping) and bool(value.keys() & {"from", "to"})


def checked_count(key: str, count: Any, least: int = 1) -> int:
    if not is_integer(count) or not least <= count <= MAX_VARIANTS:
        raise InputError(f"{key}: should be a whole number from {least} to {MAX_VARIANTS:,}, not {count!r}")
    return int(count)


@dataclass(frozen=True)
class Range:
    low: Any
    high: Any
    log: bool
    count: int | None  # None if it is sampled
    is_whole: bool

    @classmethod
    def parse(cls, key: str, table: Mapping[str, Any], parameter: Parameter) -> Self:
        if parameter.kind not in (int, float):
            raise InputError(f"{key}: is no number, so it has no range; give a list")
        with at_key(key):
            check_keys(table, _KEYS)
            for end in {"from", "to"} - table.keys():
                raise InputError(f"{end}: is required in a range")
            count = None if "count" not in table else checked_count("count", table["count"], 2)
            log = Parameter("log", bool, False, "").checked(table.get("log", False))
        ends = [
            table[end].item() if isinstance(table[end], np.generic) else table[end] for end in ("from", "to")
        ]
        low, high = (parameter.checked(end, sizes=()) for end in ends)
        if not low < high or not math.isfinite(high - low):
            raise InputError(f"{key}: a range needs `from` below `to`, not {low!r} and {high!r}")
        if log and low <= 0:
            raise InputError(f"{key}: a logarithmic range must start above 0, not at {low!r}")
        return cls(low, high, log, count, parameter.kind is int)

    def rounded(self, value: float) -> Any:
        if self.is_whole:
            return min(max(math.floor(value + 0.5), self.low), self.high)
        scale = min(value, self.high - self.low) if self.log else self.high - self.low
        return min(max(round(value, _DIGITS - math.floor(math.log10(scale))), self.low), self.high)

    def _at(self, share: float, margin: float = 0) -> Any:
        low, high = self.low - margin, self.high + margin
        if self.log:
            return self.rounded(math.exp(math.log(low) + share * (math.log(high) - math.log(low))))
        return self.rounded(low + share * (high - low))

    def grid(self) -> list[Any]:
        assert self.count
        inner = [self._at(k / (self.count - 1)) for k in range(1, self.count - 1)]
        return list(dict.fromkeys([self.low, *inner, self.high]))

    def sample(self, share: float) -> Any:
        """The ends of a range of whole numbers get as much room as the others."""
        return self._at(share, 0.5 * self.is_whole)


def sobol_points(ranges: Mapping[str, Range], count: int) -> list[dict[str, Any]]:
    """The first points of any longer sequence. A fixed digital shift keeps them off the corners."""
    from scipy.stats import qmc

    keys = sorted(ranges)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that powers of two are the best balanced
        points = qmc.Sobol(len(keys), scramble=False, bits=_SOBOL_BITS).random(count)
    shifts = [
        int.from_bytes(hashlib.sha256(key.encode()).digest()[:4], "big") >> (32 - _SOBOL_BITS) for key in keys
    ]
    shares = ((points * 2**_SOBOL_BITS).astype(np.int64) ^ shifts) / 2**_SOBOL_BITS
    found = [
        tuple(ranges[key].sample(share) for key, share in zip(keys, row, strict=True))
        for row in shares.tolist()
    ]
    return [dict(zip(keys, values, strict=True)) for values in dict.fromkeys(found)]


def spread(
    table: Mapping[str, Any], parameters: Mapping[str, Parameter], samples: Any
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The table with a list for each range that has a count, and the points for the others."""
    ranges = {
        key: Range.parse(key, value, parameters[key]) for key, value in table.items() if is_range(value)
    }
    sampled = {key: found for key, found in ranges.items() if found.count is None}
    if sampled and samples is None:
        raise InputError(
            f"{next(iter(sampled))}: give the range a count, or set samples; or use `sweep tune`"
        )
    if samples is not None and not sampled:
        raise InputError("samples: has no effect; it needs a range without a count")
    listed = {
        key: ranges[key].grid() if key in ranges else value
        for key, value in table.items()
        if key not in sampled
    }
    return listed, sobol_points(sampled, checked_count("samples", samples)) if sampled else [{}]
