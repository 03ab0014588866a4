"""Arithmetic in an instance's sizes, such as "5*n^2". It is parsed here, and never run as code."""

import math
import operator
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

from sweep.errors import InputError, suggest

_LONGEST = 100
_LARGEST_POWER = 16
_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?|[A-Za-z_]\w*|\*\*|[-+*/^(),])", re.ASCII)
_FUNCTIONS = {"min": 2, "max": 2, "sqrt": 1, "floor": 1, "ceil": 1}
Tree = Any  # a number, a variable's name, or an operation followed by its operands


def _root(value: Fraction) -> Fraction:
    return Fraction(math.sqrt(value))


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    """No logarithms: their last bit depends on the CPU."""
    if abs(exponent) > _LARGEST_POWER or exponent.denominator > 2 or abs(float(base)) > 1e18:
        raise ValueError(f"a power must be a multiple of 0.5, up to {_LARGEST_POWER}, of a number below 1e18")
    base = Fraction(float(base)) if base.denominator > 2**128 else base
    return (base if exponent.denominator == 1 else _root(base)) ** exponent.numerator


_OPERATIONS: dict[str, Any] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": _power},
    **{"min": min, "max": max, "sqrt": _root, "floor": math.floor, "ceil": math.ceil},
}


class _Parser:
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

    def sum(self) -> Tree:
        tree = self._product()
        while sign := self._take("+", "-"):
            tree = (sign, tree, self._product())
        return tree

    def _product(self) -> Tree:
        tree = self._factor()
        while sign := self._take("*", "/"):
            tree = (sign, tree, self._factor())
        return tree

    def _factor(self) -> Tree:
        if self._take("-"):
            return ("-", Fraction(0), self._factor())
        tree = self._atom()
        return ("^", tree, self._factor()) if self._take("^") else tree

    def _atom(self) -> Tree:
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
        return operands[0] if token == "(" else (token, *operands)


@lru_cache(maxsize=1024)
def _parse(text: str, variables: tuple[str, ...]) -> Tree:
    parser = _Parser(text, variables)
    tree = parser.sum()
    if parser.tokens:
        raise ValueError(f"an operation, such as *, is missing before {parser.tokens[-1]!r}")
    return tree


def _value(tree: Tree, sizes: Mapping[str, int]) -> Fraction:
    if isinstance(tree, tuple):
        return Fraction(_OPERATIONS[tree[0]](*(_value(operand, sizes) for operand in tree[1:])))
    return Fraction(sizes[tree]) if isinstance(tree, str) else Fraction(tree)


def checked(text: str, variables: tuple[str, ...] = ("n", "m")) -> str:
    """Without its spaces, which are no part of an identity."""
    try:
        _parse(text, variables)
    except ValueError as error:
        raise InputError(f"{text[:40]!r} is no formula in {', '.join(variables)}: {error}") from None
    return re.sub(r"\s", "", text).replace("**", "^")


def evaluate(text: str, **sizes: int) -> float:
    """Exactly, with one rounding at the end.

    >>> evaluate("5*n^2 - max(m, 2)/2", n=10, m=45)
    477.5
    """
    try:
        return float(_value(_parse(text, tuple(sizes)), sizes))
    except (ValueError, ArithmeticError) as error:
        reason = "it divides by zero" if isinstance(error, ZeroDivisionError) else error
        raise InputError(f"{text!r} has no value for n = {sizes['n']}: {reason}") from None
