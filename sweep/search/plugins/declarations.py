"""A plug-in's captured text as a part, just like a built-in one."""

import inspect
from dataclasses import replace
from functools import lru_cache
from typing import Any

from sweep import formulas
from sweep.capture.hazards import check_import
from sweep.capture.loading import imports_of, load
from sweep.capture.references import Uncapturable
from sweep.errors import InputError
from sweep.search.algorithms.breeding import MU, OF_ONE_TREE
from sweep.search.encodings.strings import OPERATORS
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm, Crossover, Encoding, Initialisation, Mutation, Problem
from sweep.search.plugins.signatures import Signature, signature_of
from sweep.search.problems import degree_bound

_LARGEST_WHOLE_NUMBER = 2**53  # a parameter is kept as a float
_MOST_GENES = 10_000_000


class Unrepeatable(InputError):
    """A plug-in depends on something that is no part of a cell's identity. It ends the run."""


@lru_cache(maxsize=256)
def inspected(role: str, name: str, source: str) -> tuple[Signature, str]:
    """With the first line of its docstring."""
    try:
        for module in sorted(imports_of(source)):
            check_import(module)
    except Uncapturable as error:
        raise Unrepeatable(f"plug-in {name} {error}") from None
    function = load(source, name)
    about = (inspect.isfunction(function) and inspect.getdoc(function)) or ""
    return signature_of(role, name, function), about.partition("\n")[0]


def _parameter(name: str, default: Any) -> Parameter:
    limits = (-_LARGEST_WHOLE_NUMBER, _LARGEST_WHOLE_NUMBER) if type(default) is int else ()
    return Parameter(name, type(default), default, "", *limits, is_nested=True)  # type: ignore[misc]


def _gene_count(length: str, n: int, m: int) -> int:
    count = formulas.evaluate(length, n=n, m=m)
    if not (count.is_integer() and 0 <= count <= _MOST_GENES):
        raise InputError(
            f"encoding: its length {length!r} is {count:g} for n = {n}, and should be a whole number "
            f"up to {_MOST_GENES:,}"
        )
    return int(count)


@lru_cache(maxsize=256)
def _part(role: str, name: str, source: str, genes: Any, length: Any, mu: Any) -> Any:
    signature, about = inspected(role, name, source)
    own = tuple(_parameter(*item) for item in signature.defaults.items())
    common: dict[str, Any] = {"name": name, "about": about, "code": source, "data": signature.data}
    if role == "objective":
        return Problem(
            **common,
            parameters=(*own, degree_bound.MAX_DEGREE),
            repair=degree_bound.repair_for,
            check=degree_bound.check,
            is_feasible=degree_bound.is_kept,
            microseconds=lambda n, m: 0.004 * n,
        )
    if role == "algorithm":
        shared = (replace(MU, default=mu), *OF_ONE_TREE)
        return Algorithm(**common, parameters=(*own, *shared), rows=lambda mu: 2 * mu + 2, converges=True)
    if role == "encoding":
        return Encoding(
            **common,
            **OPERATORS[genes],
            parameters=own,
            genes=lambda n, m: _gene_count(length, n, m),
            mutation_rate="1/length",
            microseconds=lambda n, m: 0.2 + 0.02 * n,
        )
    kind = {"init": Initialisation, "crossover": Crossover, "mutation": Mutation}[role]
    return kind(**common, parameters=own, microseconds=lambda n, m: 0.01 * n)


def captured_part(role: str, name: str, source: str, options: Any) -> Any:
    """`options` has what its decorator was given: a dict, or the definition that holds the plug-in."""
    of_encoding = [options.get(key) if role == "encoding" else None for key in ("genes", "length")]
    return _part(role, name, source, *of_encoding, options.get("mu") if role == "algorithm" else None)
