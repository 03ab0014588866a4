"""A plug-in as a kernel: compiled if Numba can, and always also as plain Python."""

import math
import re
import threading
import warnings
from collections.abc import Callable, Sized
from functools import cache, partial
from numbers import Real
from types import CodeType, FunctionType
from typing import NamedTuple, SupportsFloat, cast

import numba
import numpy as np
from numba.core import errors
from numba.core.compiler import CompileResult

from sweep.capture.loading import FILE_PREFIX, load
from sweep.capture.surroundings import surroundings_of
from sweep.compiled.cache import CacheFile, Uncompilable
from sweep.compiled.jit import JIT_DISABLED, compile_for_c
from sweep.compiled.layouts import Layout
from sweep.compiled.machine_code import c_address
from sweep.compiled.matrix_view import MatrixView, view_at
from sweep.compiled.structs import numba_type, view_as
from sweep.search.plugins import handover
from sweep.search.plugins.handover import NO_ROW, NOT_A_COST, RAISED, CallFrame
from sweep.search.plugins.loop import Search
from sweep.search.plugins.signatures import ARGUMENTS, UserFunction
from sweep.search.state import NO_FAULT, Run
from sweep.types import Integers

# The field of a Run that has the address of each role's kernel.
FIELD = {role: role for role in ARGUMENTS} | {"objective": "problem", "exchange": "problem"}
Arguments = tuple[tuple[str, str], ...]  # an argument's name, and the expression for it
Sign = int | tuple[int, ...]  # the factor that makes lower better; one for each of several objectives
Invoker = Callable[[Run, CallFrame, int], None]  # calls a user's function for a row

# Numba's verdicts on a text. They are remembered, unless an accident is among their causes.
_REFUSALS = (errors.TypingError, errors.UnsupportedError, errors.UnsupportedBytecodeError)
_ACCIDENTS = (MemoryError, OSError, ImportError, RecursionError)


class Helpers(NamedTuple):
    """The functions that an adapter calls: compiled ones, or their twins for plain Python."""

    attempt: Callable[[Run, CallFrame, int], int]  # calls the user's function, and returns the fault
    as_frame: Callable[[int], CallFrame]
    as_search: Callable[[int], Search]
    hand_over: Callable[[Run, CallFrame, int, int], None]
    hand_over_genes: Callable[[Run, CallFrame, int], None]
    take_back: Callable[[Run, CallFrame, int, int], int]


def adapter(role: str, helpers: Helpers) -> FunctionType:
    """Return the kernel that hands a role's arguments to a plug-in and takes its result back.

    The same text runs compiled or as Python.
    """
    attempt, as_frame, as_search, hand_over, hand_over_genes, take_back = helpers
    this_role = list(ARGUMENTS).index(role)

    def init(run: Run, row: int) -> None:
        frame = as_frame(run.init_state)
        hand_over(run, frame, NO_ROW, NO_ROW)
        run.fault = attempt(run, frame, row) or take_back(run, frame, row, NO_ROW)
        run.faulty_plugin = this_role

    def crossover(run: Run, child: int, mother: int, father: int) -> None:
        frame = as_frame(run.crossover_state)
        hand_over(run, frame, mother, father)
        run.fault = attempt(run, frame, child) or take_back(run, frame, child, mother)
        run.faulty_plugin = this_role

    def mutation(run: Run, row: int, times: int) -> None:
        frame = as_frame(run.mutation_state)
        for _ in range(times):
            hand_over(run, frame, row, NO_ROW)
            run.fault = attempt(run, frame, row) or take_back(run, frame, row, row)
            run.faulty_plugin = this_role
            if run.fault:
                return

    def encoding(run: Run, row: int) -> None:
        frame = as_frame(run.encoding_state)
        hand_over_genes(run, frame, row)
        # The row still holds an earlier tree, which is likely to be similar.
        run.fault = attempt(run, frame, row) or take_back(run, frame, row, row)
        run.faulty_plugin = this_role

    def objective(run: Run, row: int, mother: int, father: int) -> None:
        frame = as_frame(run.problem_state)
        hand_over(run, frame, row, NO_ROW)
        run.fault = attempt(run, frame, row) or (NO_FAULT if run.cost[row] > -math.inf else NOT_A_COST)
        run.faulty_plugin = this_role

    def exchange(run: Run, row: int) -> None:
        frame = as_frame(run.problem_state)
        hand_over(run, frame, row, NO_ROW)
        run.fault = attempt(run, frame, row) or (NO_FAULT if frame.change > -math.inf else NOT_A_COST)
        run.faulty_plugin = this_role

    def algorithm(run: Run) -> None:
        frame = as_frame(run.algorithm_state)
        if attempt(run, frame, 0) and not as_search(frame.search).is_over:
            run.fault, run.faulty_plugin = RAISED, this_role

    kernels = (init, crossover, mutation, encoding, objective, exchange, algorithm)
    return {kernel.__name__: cast(FunctionType, kernel) for kernel in kernels}[role]


def _keep(tree: Integers, returned: np.ndarray | None) -> None:
    """Copy what an operator returned into `tree`. It may also have changed `tree` and returned nothing."""
    if returned is not None:
        if len(returned) != len(tree):
            raise ValueError("the returned array must have one parent for each node")
        for node in range(len(tree)):
            if returned[node] != int(returned[node]):
                raise ValueError("the returned array must hold integers")
            tree[node] = returned[node]


def _one(returned: SupportsFloat) -> float:
    """Return what an objective returned in plain Python as a number."""
    if isinstance(returned, tuple | list):
        raise TypeError(
            "it should return one number. To return several, name them: @sweep.objective(objectives=[...])"
        )
    return float(returned)


def _several(returned: object, count: int) -> Sized:
    """Return what an objective of several returned in plain Python, where one infinity may stand for all."""
    if isinstance(returned, Real) and math.isinf(returned):
        return [returned] * count
    if not isinstance(returned, tuple | list | np.ndarray) or np.shape(returned) != (count,):
        raise ValueError(
            f"it should return {count} numbers, one for each objective, not {repr(returned)[:60]}"
        )
    return returned


def _several_compiled(returned: Sized, count: int) -> Sized:
    if len(returned) != count:
        raise ValueError("it should return one number for each objective")
    return returned


def _storing_several(signs: tuple[int, ...]) -> str:
    """Return the statements that store several objectives. Any infinity makes the tree infeasible."""
    lines = [f"values = _several({{}}, {len(signs)})", "run.cost[row] = 0.0"]
    for place, sign in enumerate(signs):
        lines += [
            f"run.objectives[row, {place}] = value = {sign} * float(values[{place}]) + 0.0",
            "run.cost[row] += abs(value) if abs(value) == _INFINITY else value",
        ]
    return "\n    ".join(lines)


def invoker(
    role: str,
    name: str,
    arguments: Arguments,
    sign: Sign,
    function: UserFunction,
    as_search: Callable[[int], Search],
    keep: Callable[[Integers, np.ndarray | None], None] = _keep,
    several: Callable[[Sized, int], Sized] = _several,
    one: Callable[[SupportsFloat], float] = _one,
    as_matrix: Callable[[int], MatrixView] = view_at,
) -> Invoker:
    """Return a function that calls the user's with its arguments, and stores what that returns.

    An objective's value is stored times `sign`. It is written out as text, because Numba cannot unpack
    keyword arguments. `keep`, `several` and `one` take what it returns. Compiled code has its own of those,
    and of the functions that find a struct by its address.
    """
    listed = ", ".join(f"{key}={value}" if key else value for key, value in arguments)
    negated = "0.0 - " if sign == -1 else ""
    statements = {
        "objective": f"run.cost[row] = {negated}_one({{}})",
        "exchange": f"frame.change = {negated}float({{}})",
        "algorithm": "{}",
    }
    if isinstance(sign, tuple):
        statements["objective"] = _storing_several(sign)
    statement = statements.get(role, "_keep(frame.tree, {})").format(f"_plugin({listed})")
    namespace = {"__name__": __name__, "_plugin": function, "_keep": keep, "_as_search": as_search}
    namespace |= {"_several": several, "_one": one, "_as_matrix": as_matrix, "_INFINITY": math.inf}
    exec(_code(f"def _invoke(run, frame, row):\n    {statement}", name), namespace)
    return cast(Invoker, namespace["_invoke"])


@cache
def _code(text: str, name: str) -> CodeType:
    return compile(text, f"{FILE_PREFIX}{name}>", "exec")


def _compile(
    role: str, name: str, source: str, arguments: Arguments, sign: Sign, layout: Layout
) -> CompileResult:
    jit = numba.njit(boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    as_search = view_as(Search)
    invoke: Invoker = jit(
        invoker(
            role,
            name,
            arguments,
            sign,
            load(source, name, jit),
            as_search,
            jit(_keep),
            jit(_several_compiled),
            float,
            view_as(MatrixView),
        )
    )

    def attempt(run: Run, frame: CallFrame, row: int) -> int:
        try:
            invoke(run, frame, row)
        except Exception:
            return RAISED
        return NO_FAULT

    compiled = (handover.hand_over, handover.hand_over_genes, handover.take_back)
    function = adapter(role, Helpers(jit(attempt), handover.as_frame, as_search, *compiled))
    rows = [numba.int64] * (function.__code__.co_argcount - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        return compile_for_c(function, numba.void(numba_type(Run, layout), *rows), layout)


def _reason(error: Exception) -> str:
    lines = [line for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
    return re.sub(r"\x1b\[[0-9;]*m", "", lines[0] if lines else repr(error))[:200]


def _is_accident(error: BaseException | None) -> bool:
    if error is None:
        return False
    return isinstance(error, _ACCIDENTS) or _is_accident(error.__cause__ or error.__context__)


def _compile_or_refuse(
    role: str, name: str, source: str, arguments: Arguments, sign: Sign, layout: Layout
) -> CompileResult:
    try:
        return _compile(role, name, source, arguments, sign, layout)
    except _REFUSALS as error:
        if _is_accident(error):
            raise
        raise Uncompilable(_reason(error)) from error


class Kernel(NamedTuple):
    """A compiled plug-in."""

    address: int
    code: CompileResult  # keeps the address valid


_compiling = threading.Lock()


@cache
def _compiled(
    role: str, name: str, source: str, arguments: Arguments, sign: Sign, layout: Layout
) -> tuple[Kernel | None, str | None]:
    if JIT_DISABLED:
        return None, "NUMBA_DISABLE_JIT is set"
    key = role, name, source, arguments, sign, layout
    compile_it, surroundings = partial(_compile_or_refuse, *key), surroundings_of(source)
    try:
        code = CacheFile(key, surroundings).fetch(compile_it) if surroundings else compile_it()
    except Exception as error:  # Numba raises many types for code that it does not support
        return None, _reason(error)
    return Kernel(c_address(code), code), None


def compiled(
    role: str, name: str, source: str, arguments: Arguments, sign: Sign, layout: Layout
) -> tuple[Kernel | None, str | None]:
    """Return a plug-in's compiled kernel, or else None and the reason.

    Either is kept on disk for other workers and later sweeps. The captured text has the plug-in's helpers and
    constants, so an edit of any of them makes another key.
    """
    with _compiling:
        return _compiled(role, name, source, arguments, sign, layout)
