"""A plug-in as a kernel: compiled if Numba can, and always also as plain Python."""

import math
import re
import threading
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba

from sweep.capture.loading import FILE_PREFIX, load
from sweep.compiled.jit import JIT_DISABLED
from sweep.compiled.structs import numba_type, view_as
from sweep.search.plugins import exchange
from sweep.search.plugins.exchange import NO_ROW, NOT_A_COST, RAISED
from sweep.search.plugins.loop import Search
from sweep.search.plugins.signatures import ARGUMENTS
from sweep.search.state import NO_FAULT, Run

FIELD = {role: role for role in ARGUMENTS} | {"objective": "problem", "exchange": "problem"}
Arguments = tuple[tuple[str, str], ...]  # an argument's name, and the expression for it


class Helpers(NamedTuple):
    """Compiled functions, or their twins for plain Python."""

    attempt: Any
    as_plugin: Any
    as_search: Any
    hand_over: Any
    hand_over_genes: Any
    take_back: Any


def adapter(role: str, helpers: Helpers) -> Any:
    """The role's kernel. The same text runs compiled or as Python."""
    attempt, as_plugin, as_search, hand_over, hand_over_genes, take_back = helpers
    me = list(ARGUMENTS).index(role)

    def init(run: Run, row: int) -> None:
        plugin = as_plugin(run.init_state)
        hand_over(run, plugin, NO_ROW, NO_ROW)
        run.fault, run.faulty_plugin = attempt(run, plugin, row) or take_back(run, plugin, row, NO_ROW), me

    def crossover(run: Run, child: int, mother: int, father: int) -> None:
        plugin = as_plugin(run.crossover_state)
        hand_over(run, plugin, mother, father)
        run.fault, run.faulty_plugin = (
            attempt(run, plugin, child) or take_back(run, plugin, child, mother),
            me,
        )

    def mutation(run: Run, row: int, times: int) -> None:
        plugin = as_plugin(run.mutation_state)
        for _ in range(times):
            hand_over(run, plugin, row, NO_ROW)
            run.fault, run.faulty_plugin = attempt(run, plugin, row) or take_back(run, plugin, row, row), me
            if run.fault:
                return

    def encoding(run: Run, row: int) -> None:
        plugin = as_plugin(run.encoding_state)
        hand_over_genes(run, plugin, row)
        # The row still holds an earlier tree, which is likely to be similar.
        run.fault, run.faulty_plugin = attempt(run, plugin, row) or take_back(run, plugin, row, row), me

    def objective(run: Run, row: int, mother: int, father: int) -> None:
        plugin = as_plugin(run.problem_state)
        hand_over(run, plugin, row, NO_ROW)
        run.fault = attempt(run, plugin, row) or (NO_FAULT if run.cost[row] > -math.inf else NOT_A_COST)
        run.faulty_plugin = me

    def exchange(run: Run, row: int) -> None:
        plugin = as_plugin(run.problem_state)
        hand_over(run, plugin, row, NO_ROW)
        run.fault = attempt(run, plugin, row) or (NO_FAULT if plugin.change > -math.inf else NOT_A_COST)
        run.faulty_plugin = me

    def algorithm(run: Run) -> None:
        plugin = as_plugin(run.algorithm_state)
        if attempt(run, plugin, 0) and not as_search(plugin.search).is_over:
            run.fault, run.faulty_plugin = RAISED, me

    return {f.__name__: f for f in (init, crossover, mutation, encoding, objective, exchange, algorithm)}[
        role
    ]


def _keep(tree: Any, returned: Any) -> None:
    """An operator may change `tree` or return a new array."""
    if returned is not None:
        if len(returned) != len(tree):
            raise ValueError("the returned array must have one parent for each node")
        for node in range(len(tree)):
            if returned[node] != int(returned[node]):
                raise ValueError("the returned array must hold integers")
            tree[node] = returned[node]


def invoker(
    role: str, name: str, arguments: Arguments, function: Any, as_search: Any, keep: Any = _keep
) -> Any:
    """A function of the run, its Plugin and a row, which calls the user's with its arguments."""
    given = ", ".join(f"{key}={value}" if key else value for key, value in arguments)
    uses = {
        "objective": "run.cost[row] = float({})",
        "exchange": "plugin.change = float({})",
        "algorithm": "{}",
    }
    text = "def _invoke(run, plugin, row):\n    " + uses.get(role, "_keep(plugin.tree, {})").format(
        f"_plugin({given})"
    )
    namespace = {"__name__": __name__, "_plugin": function, "_keep": keep, "_as_search": as_search}
    exec(_code(text, name), namespace)
    return namespace["_invoke"]


@cache
def _code(text: str, name: str) -> Any:
    return compile(text, f"{FILE_PREFIX}{name}>", "exec")


def _compile(role: str, name: str, source: str, arguments: Arguments) -> Any:
    jit = numba.njit(boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    as_search = view_as(Search)
    invoke: Callable[..., None] = jit(
        invoker(role, name, arguments, load(source, name, jit), as_search, jit(_keep))
    )

    def attempt(run: Run, plugin: exchange.Plugin, row: int) -> int:
        try:
            invoke(run, plugin, row)
        except Exception:
            return RAISED
        return NO_FAULT

    compiled = (exchange.hand_over, exchange.hand_over_genes, exchange.take_back)
    function = adapter(role, Helpers(jit(attempt), exchange.as_plugin, as_search, *compiled))
    rows = [numba.int64] * (function.__code__.co_argcount - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        return numba.cfunc(numba.void(numba_type(Run), *rows))(function)


_compiling = threading.Lock()


@cache
def _compiled(role: str, name: str, source: str, arguments: Arguments) -> tuple[Any, str | None]:
    if JIT_DISABLED:
        return None, "NUMBA_DISABLE_JIT is set"
    try:
        return _compile(role, name, source, arguments), None
    except Exception as error:  # Numba raises many types for code that it does not support
        lines = [line for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
        return None, re.sub(r"\x1b\[[0-9;]*m", "", lines[0] if lines else repr(error))[:200]


def compiled(role: str, name: str, source: str, arguments: Arguments) -> tuple[Any, str | None]:
    """The kernel, or else why there is none."""
    with _compiling:
        return _compiled(role, name, source, arguments)
