"""A part's parameter, as the part declares it."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from sweep import formulas
from sweep.errors import InputError, suggest
from sweep.search.refusals import SpecError
from sweep.types import Scalar

if TYPE_CHECKING:
    from sweep.search.parts import OperatorParts

SIZES = ("n", "m", "length")  # the variables of a formula


class Choice(NamedTuple):
    """An operator's parts, and the values of the parameters that were declared before the one at hand."""

    parts: "OperatorParts"
    values: Mapping[str, Scalar | None]


class Condition(NamedTuple):
    """A test of whether a parameter has an effect. `text` goes on from "It needs"."""

    holds: Callable[[Choice], bool]
    text: str


@dataclass(frozen=True)
class Parameter:
    """A key of a spec that sets a part. Checks, the schema, the manual and the tuner all follow from it."""

    name: str
    kind: type[int] | type[float] | type[bool] | type[str]
    default: Scalar | Callable[[Choice], Scalar | None] | None  # None leaves it unset
    about: str
    low: float = -sys.float_info.max
    high: float = sys.float_info.max
    excludes_low: bool = False
    log: bool = False  # it is best searched on a logarithmic scale
    choices: tuple[str, ...] = ()  # of a text; without any, every text will do
    required: bool = False
    only_with: Condition | None = None
    # Set it on a parameter that is added to a released part: at its default it is no part of an identity.
    omitted_at_default: bool = False
    # Where a table also has another part with this parameter, the bare key is for that one.
    needs_qualified_key: bool = False
    is_node: bool = (
        False  # a problem's parameter that is given by a node's name or place, and kept as the place
    )
    is_nested: bool = False  # definitions keep it under "parameters"

    @property
    def fixed_default(self) -> Scalar | None:
        """The default, or None if that depends on the operator's other choices."""
        return None if callable(self.default) else self.default

    def default_for(self, choice: Choice) -> Scalar | None:
        return self.default(choice) if callable(self.default) else self.default

    def _check_range(self, value: float, origin: str = "") -> None:
        if value < self.low or (self.excludes_low and value == self.low):
            limit = f"greater than {'' if self.excludes_low else 'or equal to '}{self.low:,.15g}"
        elif value > self.high:
            limit = f"less than or equal to {self.high:,.15g}"
        else:
            return
        raise SpecError(self.name, f"should be {limit}, not {value!r}{origin}")

    def _is_of_its_kind(self, value: float) -> bool:
        if self.kind is bool or isinstance(value, bool):
            return self.kind is bool and isinstance(value, bool)
        return isinstance(value, int) or (self.kind is float and math.isfinite(value))

    def checked(self, value: object, sizes: tuple[str, ...] = SIZES) -> Scalar:
        """Return a written value as a definition has it. A number may be a formula in `sizes`."""
        if self.kind is str:
            if not self.choices and not isinstance(value, str):
                raise SpecError(self.name, f"should be text, not {repr(value)[:60]}")
            if not isinstance(value, str) or (self.choices and value not in self.choices):
                raise SpecError(self.name, f"unknown value {value!r}; {suggest(value, self.choices)}")
            return value
        if isinstance(value, str) and self.is_node:
            return value
        if isinstance(value, str) and self.kind is not bool and sizes:
            try:
                return formulas.checked(value, sizes)
            except InputError as error:
                raise SpecError(self.name, f"should be a number or a formula; {error}") from None
        if not isinstance(value, int | float) or not self._is_of_its_kind(value):
            wanted = {bool: "true or false", int: "a whole number", float: "a finite number"}[self.kind]
            raise SpecError(self.name, f"should be {wanted}, not {repr(value)[:60]}")
        self._check_range(value)
        return self.kind(value)

    def at(self, value: Scalar, n: int, m: int, length: int) -> Scalar:
        """Return a checked value on an instance of this size. A whole number's formula rounds halves up."""
        if not isinstance(value, str) or self.kind is str:
            return self.kind(value)
        try:
            number = formulas.evaluate(value, n=n, m=m, length=max(length, 1))
        except InputError as error:
            raise SpecError(self.name, str(error)) from None
        number = math.floor(number + 0.5) if self.kind is int else number
        self._check_range(number, f", which {value!r} gives for n = {n}")
        return number
