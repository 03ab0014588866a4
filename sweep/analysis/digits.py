"""Numbers and dates as text. Numbers get the digits that their intervals support, or that tell them apart."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from sweep.costs import SAME_COST
from sweep.types import Floats, Integers, Scalar

_DIGITS_OF_A_MARGIN = 2
_DIGITS_WITHOUT_A_MARGIN = 4
_SMALLEST_WITHOUT_EXPONENT = 1e-4


class Printed(str):
    """A number that has been given its digits. Tables align it as a number, and do not escape it."""


def _magnitude(values: Floats | float) -> Integers:
    """Return the power of ten of each value's first digit, and 0 for those that have none."""
    has_digits = np.isfinite(values) & (values != 0)
    return np.floor(np.log10(np.abs(np.where(has_digits, values, 1)))).astype(int)


def _text(value: float, decimals: int, keeps_zeros: bool) -> Printed:
    if not np.isfinite(value):
        return Printed("-" if np.isnan(value) else value)
    if (value := round(value, decimals) + 0.0) == 0:
        return Printed(0)
    if abs(value) < _SMALLEST_WITHOUT_EXPONENT:
        return Printed(f"{value:.{max(decimals + int(_magnitude(value)) + 1, 1)}g}")
    text = f"{value:,.{max(decimals, 0)}f}"
    return Printed(text if keeps_zeros or "." not in text else text.rstrip("0").rstrip("."))


def _told_apart(values: Floats, decimals: Integers) -> Integers:
    """Add decimals until values that differ by more than rounding are printed in their true order."""
    distinct, place = np.unique(values[finite := np.isfinite(values)], return_inverse=True)
    needed = np.full(len(distinct), np.iinfo(int).min)
    np.maximum.at(needed, place, decimals[finite])
    differ = np.diff(distinct) > SAME_COST * np.abs(distinct[1:])
    while True:
        rounded = [
            round(value, places) for value, places in zip(distinct.tolist(), needed.tolist(), strict=True)
        ]
        if not len(lower := np.flatnonzero(differ & (np.diff(rounded) <= 0))):
            break
        coarser = np.minimum(needed[lower], needed[lower + 1])
        for side in (lower, lower + 1):
            needed[side] = np.maximum(needed[side], coarser + 1)
    decimals = decimals.copy()
    decimals[finite] = needed[place]
    return decimals


def estimates(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> list[list[Printed]]:
    """Return the values and their intervals' ends as three columns. A margin gets two digits.

    >>> estimates([5.9312, 1086656.0], [5.11, 1040000], [6.74, 1130000])[0]
    ['5.93', '1,087,000']
    >>> estimates([800.31, 800.34], [790, 790], [810, 810])[0]
    ['800.31', '800.34']
    """
    columns = [np.asarray(column, float) for column in (values, low, high)]
    with np.errstate(invalid="ignore"):
        margins = (columns[2] - columns[1]) / 2
    has_margin = np.isfinite(margins) & (margins > SAME_COST * np.abs(columns[0]))

    def decimals_of(column: Floats) -> Integers:
        supported = np.maximum(_DIGITS_OF_A_MARGIN - 1 - _magnitude(margins), -_magnitude(columns[0]))
        return np.where(
            has_margin, supported, np.maximum(_DIGITS_WITHOUT_A_MARGIN - 1 - _magnitude(column), 0)
        )

    of_values = _told_apart(columns[0], np.where(np.isfinite(columns[0]), decimals_of(columns[0]), 0))
    # An end gets at least the estimate's digits, or rounding could put the estimate outside its interval.
    decimals = [of_values, *(np.maximum(of_values, decimals_of(column)) for column in columns[1:])]
    return [
        list(map(_text, column.tolist(), places.tolist(), has_margin.tolist()))
        for column, places in zip(columns, decimals, strict=True)
    ]


def numbers(values: ArrayLike) -> list[Printed]:
    """Return values without intervals as text: with four digits, or more where two would look the same.

    >>> numbers([1086656.0, 5.9312, 0.00012346, 25, float("nan"), 1000.2, 1000.4])
    ['1,086,656', '5.931', '0.0001235', '25', '-', '1,000.2', '1,000.4']
    """
    unknown = np.full(np.shape(values), np.nan)
    return estimates(values, unknown, unknown)[0]


def number(value: Scalar | np.number | np.bool_) -> str:
    """Return one value as text. Text and booleans stay as they are."""
    if isinstance(value, bool | np.bool_ | str):
        return str(value)
    return f"{value:,}" if isinstance(value, int | np.integer) else numbers([float(value)])[0]


def setting(value: Scalar | np.number | np.bool_) -> str:
    """Return a parameter's value as text. It is no estimate, so it keeps its digits.

    >>> [setting(value) for value in (1.00001, 2000.0, True, "heuristic")]
    ['1.00001', '2,000', 'true', 'heuristic']
    """
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:,.12g}" if isinstance(value, float) and not np.isnan(value) else number(value)


def moment(stamp: str) -> str:
    """Return a stored date and time for people, in UTC. Any other text stays as it is.

    >>> moment("2026-12-04T21:34:11+01:00")
    '4 Dec 2026, 20:34 UTC'
    """
    try:
        when = datetime.fromisoformat(stamp).astimezone(UTC)
    except (TypeError, ValueError, OverflowError):
        return stamp
    return f"{when.day} {when:%b %Y, %H:%M} UTC"
