"""Ranges of a parameter, and the points that a sweep takes from them."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeGuard, cast

import numpy as np

from sweep.planning.expansion import MAX_VARIANTS, check_keys
from sweep.planning.spec import Written, at_key, whole_number
from sweep.search.parameters import Parameter
from sweep.search.refusals import SpecError

_KEYS = ("from", "to", "log", "count")
_DIGITS = 5  # keeps labels short, and hides the last bit of a logarithm, which depends on the CPU
_SOBOL_BITS = 30


def is_range(value: object) -> TypeGuard[Written]:
    return isinstance(value, Mapping) and bool(value.keys() & {"from", "to"})


@dataclass(frozen=True)
class Range:
    """A checked `{ from, to }` of one parameter. If it `is_whole`, its ends and its values are ints."""

    low: float
    high: float
    log: bool
    count: int | None  # None if it is sampled
    is_whole: bool

    @classmethod
    def parse(cls, key: str, table: Written, parameter: Parameter) -> Self:
        if parameter.kind not in (int, float):
            raise SpecError(key, "is no number, so it has no range; give a list")
        with at_key(key):
            check_keys(table, _KEYS)
            if missing := {"from", "to"} - table.keys():
                raise SpecError(min(missing), "is required in a range")
            count = whole_number("count", table["count"], 2, MAX_VARIANTS) if "count" in table else None
            log = bool(Parameter("log", bool, False, "").checked(table.get("log", False)))
        ends = [end.item() if isinstance(end, np.generic) else end for end in (table["from"], table["to"])]
        low, high = (cast(float, parameter.checked(end, sizes=())) for end in ends)  # no sizes, so no formula
        if not low < high or not math.isfinite(high - low):
            raise SpecError(key, f"a range needs `from` below `to`, not {low!r} and {high!r}")
        if log and low <= 0:
            raise SpecError(key, f"a logarithmic range must start above 0, not at {low!r}")
        return cls(low, high, log, count, parameter.kind is int)

    def rounded(self, value: float) -> float:
        """Return the nearest value in the range that has few enough digits."""
        if self.is_whole:
            return min(max(math.floor(value + 0.5), self.low), self.high)
        scale = min(value, self.high - self.low) if self.log else self.high - self.low
        return min(max(round(value, _DIGITS - math.floor(math.log10(scale))), self.low), self.high)

    def _at(self, share: float, margin: float = 0) -> float:
        low, high = self.low - margin, self.high + margin
        if self.log:
            return self.rounded(math.exp(math.log(low) + share * (math.log(high) - math.log(low))))
        return self.rounded(low + share * (high - low))

    def grid(self) -> list[float]:
        """Return `count` evenly spaced values, or fewer where they coincide."""
        assert self.count
        inner = [self._at(k / (self.count - 1)) for k in range(1, self.count - 1)]
        return list(dict.fromkeys([self.low, *inner, self.high]))

    def sample(self, share: float) -> float:
        """Return the value at a share from 0 to 1.

        The ends of whole numbers get as much room as the others.
        """
        return self._at(share, 0.5 if self.is_whole else 0)


def sobol_points(ranges: Mapping[str, Range], count: int) -> list[dict[str, float]]:
    """Return the first points of a Sobol sequence, so that a larger count keeps them.

    A fixed digital shift keeps them off the corners.
    """
    from scipy.stats import qmc

    keys = sorted(ranges)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that powers of two are the best balanced
        points = qmc.Sobol(len(keys), scramble=False, bits=_SOBOL_BITS).random(count)
    shifts = [
        int.from_bytes(hashlib.sha256(key.encode()).digest()[:4], "big") >> (32 - _SOBOL_BITS) for key in keys
    ]
    shares = ((points * 2**_SOBOL_BITS).astype(np.int64) ^ shifts) / 2**_SOBOL_BITS
    drawn = [
        tuple(ranges[key].sample(share) for key, share in zip(keys, row, strict=True))
        for row in shares.tolist()
    ]
    return [dict(zip(keys, values, strict=True)) for values in dict.fromkeys(drawn)]


def spread(
    table: Written, parameters: Mapping[str, Parameter], samples: object
) -> tuple[dict[str, object], list[dict[str, float]]]:
    """Return the table with a list for each range that has a count, and the sampled points for the others."""
    ranges = {
        key: Range.parse(key, value, parameters[key]) for key, value in table.items() if is_range(value)
    }
    sampled = {key: span for key, span in ranges.items() if span.count is None}
    if sampled and samples is None:
        raise SpecError(next(iter(sampled)), "give the range a count, or set samples; or use `sweep tune`")
    if samples is not None and not sampled:
        raise SpecError("samples", "has no effect; it needs a range without a count")
    listed = {
        key: ranges[key].grid() if key in ranges else value
        for key, value in table.items()
        if key not in sampled
    }
    if not sampled:
        return listed, [{}]
    return listed, sobol_points(sampled, whole_number("samples", samples, 1, MAX_VARIANTS))
