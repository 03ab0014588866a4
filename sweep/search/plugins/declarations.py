"""A plug-in's captured text as a part, just like a built-in one."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, TypedDict, cast

from sweep import formulas
from sweep.capture.hazards import check_import
from sweep.capture.loading import imports_of, load
from sweep.capture.references import Uncapturable
from sweep.definitions import OBJECTIVES, REEVALUATIONS, sign_of
from sweep.errors import InputError
from sweep.outputs import Output
from sweep.search.algorithms import gsemo
from sweep.search.algorithms.breeding import MU, OF_ONE_TREE
from sweep.search.encodings.strings import OPERATORS
from sweep.search.fronts.recording import ARCHIVE_LIMIT
from sweep.search.parameters import Parameter
from sweep.search.parts import (
    Algorithm,
    Crossover,
    Encoding,
    Initialisation,
    Measure,
    Mutation,
    Part,
    Problem,
)
from sweep.search.plugins.signatures import Signature, signature_of
from sweep.search.plugins.solvers import PackedSolver
from sweep.search.problems import degree_bound
from sweep.search.refusals import SpecError
from sweep.types import Floats, Json, Scalar

if TYPE_CHECKING:
    from sweep.search.replicate import Replicator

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


def parameters_of(signature: Signature) -> tuple[Parameter, ...]:
    """Return a parameter for each default in a plug-in's signature."""
    parameters = []
    for name, default in signature.defaults.items():
        parameter = Parameter(name, type(default), default, "", is_nested=True)
        if type(default) is int:
            parameter = replace(parameter, low=-_LARGEST_WHOLE_NUMBER, high=_LARGEST_WHOLE_NUMBER)
        parameters.append(parameter)
    return tuple(parameters)


class _CommonFields(TypedDict):
    name: str
    about: str
    code: str
    data: tuple[str, ...]


def _declared(role: str, name: str, source: str) -> tuple[_CommonFields, tuple[Parameter, ...]]:
    """Return the fields that a plug-in of any role has, and the parameters in its signature."""
    signature, about = inspected(role, name, source)
    return _CommonFields(name=name, about=about, code=source, data=signature.data), parameters_of(signature)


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
def _problem(name: str, source: str, sign: int, reevaluations: int, has_front: bool) -> Problem:
    common, parameters = _declared("objective", name, source)
    return Problem(
        **common,
        parameters=(*parameters, degree_bound.MAX_DEGREE, *([ARCHIVE_LIMIT] if has_front else [])),
        repair=degree_bound.repair_for,
        check=degree_bound.check,
        is_feasible=degree_bound.is_kept,
        microseconds=lambda n, m: 0.004 * n,
        sign=sign,
        reevaluations=reevaluations,
        has_front=has_front,
        tuned=gsemo.TUNED if has_front else None,
    )


def captured_problem(name: str, source: str, options: Mapping[str, Json]) -> Problem:
    """Return a custom objective as a problem, which may also have a degree bound."""
    return _problem(
        name, source, sign_of(options), cast(int, options.get(REEVALUATIONS, 0)), OBJECTIVES in options
    )


def _recorded(place: int, replicator: "Replicator") -> Floats:
    return replicator.record.recorded_trace[:, place]


@lru_cache(maxsize=256)
def _algorithm(name: str, source: str, mu: Scalar | None, records: tuple[str, ...]) -> Algorithm:
    common, parameters = _declared("algorithm", name, source)
    parameters = (*parameters, replace(MU, default=mu), *OF_ONE_TREE)
    outputs = {
        Output(record, record, along="checkpoint", better="lower"): partial(_recorded, place)
        for place, record in enumerate(records)
    }
    return Algorithm(
        **common,
        parameters=parameters,
        rows=lambda mu: 2 * mu + 2,
        converges=True,
        records=records,
        outputs=outputs,
    )


def solver_part(name: str, solver: PackedSolver | None) -> Algorithm:
    """Return a user's solver as an algorithm. Without its code, it can only evaluate stored trees again."""
    from sweep.search.runners.solver import SolverRunner  # which needs the catalogue, and so this module

    signature = solver.signature if solver else Signature((), {})
    return Algorithm(
        name=name,
        about=solver.about if solver else "",
        parameters=parameters_of(signature),
        data=signature.data,
        roles=(),
        runner=SolverRunner,
        solver=solver,
        microseconds=lambda n, m: 30.0 + n,
    )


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
        return captured_problem(name, source, options)
    if role == "measure":
        return Measure(**_declared(role, name, source)[0])
    if role == "algorithm":
        records = tuple(str(options.get("records", "")).split())
        return _algorithm(name, source, cast("Scalar | None", options.get("mu")), records)
    if role == "encoding":
        return _encoding(name, source, str(options["genes"]), str(options["length"]))
    return _variation(role, name, source)
