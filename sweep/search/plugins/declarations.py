"""A plug-in's captured text as a part, just like a built-in one."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TypedDict, cast

from sweep import formulas
from sweep.capture.hazards import check_import
from sweep.capture.loading import imports_of, load
from sweep.capture.references import Uncapturable
from sweep.errors import InputError
from sweep.search.algorithms.breeding import MU, OF_ONE_TREE
from sweep.search.encodings.strings import OPERATORS
from sweep.search.parameters import Parameter
from sweep.search.parts import Algorithm, Crossover, Encoding, Initialisation, Mutation, Part, Problem
from sweep.search.plugins.signatures import Signature, signature_of
from sweep.search.problems import degree_bound
from sweep.search.refusals import SpecError
from sweep.types import Json, Scalar

_LARGEST_WHOLE_NUMBER = 2**53  # a parameter is kept as a float
_MOST_GENES = 10_000_000


class Unrepeatable(InputError):
    """A plug-in depends on something that is no part of a cell's identity. It ends the run."""


@lru_cache(maxsize=256)
def inspected(role: str, name: str, source: str) -> tuple[Signature, str]:
    """Return the signature of a captured function, and the first line of its docstring."""
    try:
        for module in sorted(imports_of(source)):
            check_import(module)
    except Uncapturable as error:
        raise Unrepeatable(f"plug-in {name} {error}") from None
    function = load(source, name)
    about = (inspect.isfunction(function) and inspect.getdoc(function)) or ""
    return signature_of(role, name, function), about.partition("\n")[0]


def _parameter(name: str, default: float) -> Parameter:
    parameter = Parameter(name, type(default), default, "", is_nested=True)
    if type(default) is int:
        return replace(parameter, low=-_LARGEST_WHOLE_NUMBER, high=_LARGEST_WHOLE_NUMBER)
    return parameter


class _CommonFields(TypedDict):
    name: str
    about: str
    code: str
    data: tuple[str, ...]


def _declared(role: str, name: str, source: str) -> tuple[_CommonFields, tuple[Parameter, ...]]:
    """Return the fields that a plug-in of any role has, and the parameters in its signature."""
    signature, about = inspected(role, name, source)
    parameters = tuple(_parameter(*item) for item in signature.defaults.items())
    return _CommonFields(name=name, about=about, code=source, data=signature.data), parameters


def _gene_count(length: str, n: int, m: int) -> int:
    count = formulas.evaluate(length, n=n, m=m)
    if not (count.is_integer() and 0 <= count <= _MOST_GENES):
        raise SpecError(
            "encoding",
            f"its length {length!r} is {count:g} for n = {n}, and should be a whole number "
            f"up to {_MOST_GENES:,}",
        )
    return int(count)


@lru_cache(maxsize=256)
def captured_problem(name: str, source: str) -> Problem:
    """Return a custom objective as a problem, which may also have a degree bound."""
    common, parameters = _declared("objective", name, source)
    return Problem(
        **common,
        parameters=(*parameters, degree_bound.MAX_DEGREE),
        repair=degree_bound.repair_for,
        check=degree_bound.check,
        is_feasible=degree_bound.is_kept,
        microseconds=lambda n, m: 0.004 * n,
    )


@lru_cache(maxsize=256)
def _algorithm(name: str, source: str, mu: Scalar | None) -> Algorithm:
    common, parameters = _declared("algorithm", name, source)
    parameters = (*parameters, replace(MU, default=mu), *OF_ONE_TREE)
    return Algorithm(**common, parameters=parameters, rows=lambda mu: 2 * mu + 2, converges=True)


@lru_cache(maxsize=256)
def _encoding(name: str, source: str, genes: str, length: str) -> Encoding:
    common, parameters = _declared("encoding", name, source)
    return Encoding(
        **common,
        **OPERATORS[genes],
        parameters=parameters,
        genes=lambda n, m: _gene_count(length, n, m),
        mutation_rate="1/length",
        microseconds=lambda n, m: 0.2 + 0.02 * n,
    )


@lru_cache(maxsize=256)
def _variation(role: str, name: str, source: str) -> Part:
    common, parameters = _declared(role, name, source)
    kinds: dict[str, type[Part]] = {"init": Initialisation, "crossover": Crossover, "mutation": Mutation}
    return kinds[role](**common, parameters=parameters, microseconds=lambda n, m: 0.01 * n)


def captured_part(role: str, name: str, source: str, options: Mapping[str, Json]) -> Part:
    """Return a plug-in as a part. `options` are its decorator's, or the definition that holds those."""
    if role == "objective":
        return captured_problem(name, source)
    if role == "algorithm":
        return _algorithm(name, source, cast("Scalar | None", options.get("mu")))
    if role == "encoding":
        return _encoding(name, source, str(options["genes"]), str(options["length"]))
    return _variation(role, name, source)
