"""A part's parameter, as the part declares it."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from sweep import formulas
from sweep.errors import InputError, suggest

# The parts of an operator by role, and the values of the parameters that were declared before this one.
Choice = Mapping[str, Any]
SIZES = ("n", "m", "length")


class Condition(NamedTuple):
    holds: Callable[[Choice], Any]
    text: str


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: type  # int, float, bool or str
    default: Any  # a value, a function of the Choice, or None for unset
    about: str
    low: float = -sys.float_info.max
    high: float = sys.float_info.max
    excludes_low: bool = False
    log: bool = False  # the scale on which it is best searched
    choices: tuple[str, ...] = ()
    required: bool = False
    only_with: Condition | None = None
    # Set it on a parameter that is added to a released part: at its default it is no part of an identity.
    omitted_at_default: bool = False
    # Where a table also has another part with this parameter, the bare key is for that one.
    needs_qualified_key: bool = False
    is_node: bool = False  # of a problem: given by name or place, and kept as the place
    is_nested: bool = False  # stores keep it under "parameters"

    def default_for(self, choice: Choice) -> Any:
        return self.default(choice) if callable(self.default) else self.default

    def _check_range(self, value: float, origin: str = "") -> None:
        if value < self.low or (self.excludes_low and value == self.low):
            limit = f"greater than {'' if self.excludes_low else 'or equal to '}{self.low:,.15g}"
        elif value > self.high:
            limit = f"less than or equal to {self.high:,.15g}"
        else:
            return
        raise InputError(f"{self.name}: should be {limit}, not {value!r}{origin}")

    def checked(self, value: Any, sizes: tuple[str, ...] = SIZES) -> Any:
        """The value as an identity has it. A number may be a formula in `sizes`."""
        if self.kind is str:
            if not isinstance(value, str) or value not in self.choices:
                raise InputError(f"{self.name}: unknown value {value!r}; {suggest(value, self.choices)}")
            return value
        if isinstance(value, str) and self.is_node:
            return value
        if isinstance(value, str) and self.kind is not bool and sizes:
            try:
                return formulas.checked(value, sizes)
            except InputError as error:
                raise InputError(f"{self.name}: should be a number or a formula; {error}") from None
        is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
        if (
            isinstance(value, bool) != (self.kind is bool)
            or not is_number
            or (self.kind is int and isinstance(value, float))
        ):
            wanted = {bool: "true or false", int: "a whole number", float: "a finite number"}[self.kind]
            raise InputError(f"{self.name}: should be {wanted}, not {repr(value)[:60]}")
        self._check_range(value)
        return self.kind(value)

    def at(self, value: Any, n: int, m: int, length: int) -> Any:
        """On an instance. A formula for a whole number is rounded, halves upwards."""
        if not isinstance(value, str) or self.kind is str:
            return None if value is None else self.kind(value)
        try:
            number = formulas.evaluate(value, n=n, m=m, length=max(length, 1))
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        number = math.floor(number + 0.5) if self.kind is int else number
        self._check_range(number, f", which {value!r} gives for n = {n}")
        return number
