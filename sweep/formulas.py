"""Arithmetic in an instance's sizes, such as "5*n^2". It is parsed here, and never run as code."""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from sweep.errors import InputError, suggest

_LONGEST = 100
_LARGEST_POWER = 16
_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?|[A-Za-z_]\w*|\*\*|[-+*/^(),])", re.ASCII)
_FUNCTIONS = {"min": 2, "max": 2, "sqrt": 1, "floor": 1, "ceil": 1}
# A number, a variable's name, or an operation with its operands.
Expression: TypeAlias = "Fraction | str | tuple[str, list[Expression]]"


def _root(value: Fraction) -> Fraction:
    return Fraction(math.sqrt(value))


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    """Return a power without using logarithms, whose last bit depends on the CPU."""
    if abs(exponent) > _LARGEST_POWER or exponent.denominator > 2 or abs(float(base)) > 1e18:
        raise ValueError(f"a power must be a multiple of 0.5, up to {_LARGEST_POWER}, of a number below 1e18")
    base = Fraction(float(base)) if base.denominator > 2**128 else base
    return (base if exponent.denominator == 1 else _root(base)) ** exponent.numerator


_UNARY: dict[str, Callable[[Fraction], Fraction | int]] = {
    "sqrt": _root,
    "floor": math.floor,
    "ceil": math.ceil,
}
_BINARY: dict[str, Callable[[Fraction, Fraction], Fraction]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"^": _power, "min": min, "max": max},
}


class _Parser:
    """A recursive-descent parser. `tokens` holds those that are left, with the next one last."""

    def __init__(self, text: str, variables: Collection[str]) -> None:
        if len(text) > _LONGEST or _TOKEN.sub("", text).strip():
            raise ValueError(f"it may have {_LONGEST} characters: numbers, names, + - * / ^ and brackets")
        self.tokens = [token.replace("**", "^") for token in reversed(_TOKEN.findall(text))]
        self.variables = variables

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if not self._take(wanted):
            raise ValueError(f"a {wanted!r} is missing")

    def sum(self) -> Expression:
        expression = self._product()
        while sign := self._take("+", "-"):
            expression = (sign, [expression, self._product()])
        return expression

    def _product(self) -> Expression:
        expression = self._factor()
        while sign := self._take("*", "/"):
            expression = (sign, [expression, self._factor()])
        return expression

    def _factor(self) -> Expression:
        if self._take("-"):
            return ("-", [Fraction(0), self._factor()])
        expression = self._atom()
        return ("^", [expression, self._factor()]) if self._take("^") else expression

    def _atom(self) -> Expression:
        token = self.tokens.pop() if self.tokens else ")"
        if token[0] in "0123456789.":
            return Fraction(token)
        if token in self.variables:
            return token
        if token != "(" and token not in _FUNCTIONS:
            hint = suggest(token, [*self.variables, *_FUNCTIONS])
            raise ValueError(
                f"{token!r} is unknown; {hint}" if token.isidentifier() else "a number is missing"
            )
        if token != "(":
            self._expect("(")
        operands = [self.sum()]
        while len(operands) < _FUNCTIONS.get(token, 1):
            self._expect(",")
            operands.append(self.sum())
        self._expect(")")
        return operands[0] if token == "(" else (token, operands)


@lru_cache(maxsize=1024)
def _parse(text: str, variables: tuple[str, ...]) -> Expression:
    parser = _Parser(text, variables)
    expression = parser.sum()
    if parser.tokens:
        raise ValueError(f"an operation, such as *, is missing before {parser.tokens[-1]!r}")
    return expression


def _value(expression: Expression, sizes: Mapping[str, int]) -> Fraction:
    if not isinstance(expression, tuple):
        return Fraction(sizes[expression]) if isinstance(expression, str) else expression
    operation, operands = expression
    values = [_value(operand, sizes) for operand in operands]
    return Fraction(_UNARY[operation](*values) if operation in _UNARY else _BINARY[operation](*values))


def checked(text: str, variables: tuple[str, ...] = ("n", "m")) -> str:
    """Check a formula's syntax, and return it without its spaces, which are no part of an identity."""
    try:
        _parse(text, variables)
    except ValueError as error:
        raise InputError(f"{text[:40]!r} is no formula in {', '.join(variables)}: {error}") from None
    return re.sub(r"\s", "", text).replace("**", "^")


def evaluate(text: str, **sizes: int) -> float:
    """Return a formula's value for these sizes. It is computed in fractions, and rounded at the end.

    >>> evaluate("5*n^2 - max(m, 2)/2", n=10, m=45)
    477.5
    """
    try:
        return float(_value(_parse(text, tuple(sizes)), sizes))
    except (ValueError, ArithmeticError) as error:
        reason = "it divides by zero" if isinstance(error, ZeroDivisionError) else error
        raise InputError(f"{text!r} has no value for n = {sizes['n']}: {reason}") from None
