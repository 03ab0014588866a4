"""Calling a plug-in from the compiled loop: compiled if Numba can, else through a Python callback."""

import __future__

import ctypes
import inspect
import math
import re
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np

from sweep.compiled.rng import Rng
from sweep.compiled.structs import StructType
from sweep.errors import SweepError
from sweep.search import state
from sweep.search.plugins import exchange
from sweep.search.plugins.exchange import NO_ROW
from sweep.search.plugins.registry import ARGUMENTS, parameter_defaults
from sweep.search.state import Plugin, Run

_FAULTS = {
    state.NOT_A_TREE: "did not return a spanning tree: it must have one root, marked -1, and no cycle",
    state.UNAVAILABLE_EDGE: "returned a tree with an edge that the graph does not have",
    state.DEGREE_EXCEEDED: "returned a tree that breaks max_degree",
    state.NOT_FINITE: "returned a cost that is not a finite number",
}


class PluginError(SweepError):
    """A plug-in raised, or returned something unusable."""


def _adapter(role: str, attempt: Any, hand_over: Any, take_back: Any) -> Callable[..., None]:
    """The role's entry. The same text runs compiled or as Python, given the matching three helpers."""

    def init(run: Run, row: int) -> None:
        hand_over(run, run.custom_init, NO_ROW, NO_ROW)
        run.fault = attempt(run, row) or take_back(run, run.custom_init, row, NO_ROW)
        run.faulty_plugin = run.custom_init.role

    def crossover(run: Run, child: int, mother: int, father: int) -> None:
        hand_over(run, run.custom_crossover, mother, father)
        run.fault = attempt(run, child) or take_back(run, run.custom_crossover, child, mother)
        run.faulty_plugin = run.custom_crossover.role

    def mutation(run: Run, row: int, times: int) -> None:
        for _ in range(times):
            hand_over(run, run.custom_mutation, row, NO_ROW)
            run.fault = attempt(run, row) or take_back(run, run.custom_mutation, row, row)
            run.faulty_plugin = run.custom_mutation.role
            if run.fault:
                return

    def objective(run: Run, row: int, mother: int, father: int) -> None:
        hand_over(run, run.custom_objective, row, NO_ROW)
        run.fault = attempt(run, row) or (0 if math.isfinite(run.cost[row]) else state.NOT_FINITE)
        run.faulty_plugin = run.custom_objective.role

    adapters: dict[str, Any] = {
        "init": init,
        "crossover": crossover,
        "mutation": mutation,
        "objective": objective,
    }
    return adapters[role]  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _Loaded:
    invoke: Callable[[Run, int], None]  # as plain Python
    parameters: tuple[str, ...]
    compiled: Any
    why_slow: str | None


def _invocation(role: str, name: str, defaults: dict[str, Any]) -> str:
    """Source for a function that calls the plug-in with its arguments, taken from the Run."""
    plugin = f"run.custom_{role}"
    arguments = [f"run.{a}" if a in ("graph", "rng") else f"{plugin}.{a}" for a in ARGUMENTS[role]]
    for i, (parameter, default) in enumerate(defaults.items()):
        arguments.append(f"{parameter}={type(default).__name__}({plugin}.parameters[{i}])")
    use = "run.cost[row] = float({})" if role == "objective" else f"_keep({plugin}.tree, {{}})"
    return "def _invoke(run, row):\n    " + use.format(f"_plugin({', '.join(arguments)})")


def _keep(tree: Any, returned: Any) -> None:
    """An operator may change `tree` or return a new array."""
    if returned is not None:
        if len(returned) != len(tree):
            raise ValueError("the returned array must have one parent for each node")
        for node in range(len(tree)):
            if returned[node] != int(returned[node]):
                raise ValueError("the returned array must hold integers")
            tree[node] = returned[node]


def _execute(source: str, name: str) -> dict[str, Any]:
    namespace: dict[str, Any] = {"__name__": "sweep_plugin"}
    flags = __future__.annotations.compiler_flag
    exec(compile(source, f"<plug-in {name}>", "exec", flags=flags), namespace)
    return namespace


def _compile(role: str, name: str, source: str, invocation: str) -> Any:
    namespace = _execute(source, name)
    jit = numba.njit(boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    for key, value in list(namespace.items()):
        if inspect.isfunction(value) and value.__globals__ is namespace:
            namespace[key] = jit(value)
    caller = _execute(invocation, name)
    caller.update(_plugin=namespace[name], _keep=jit(_keep))
    invoke = jit(caller["_invoke"])

    def attempt(run: Run, row: int) -> int:
        try:
            invoke(run, row)
        except Exception:
            return state.RAISED
        return state.NO_FAULT

    adapter = _adapter(role, jit(attempt), exchange.hand_over, exchange.take_back)
    rows = [numba.int64] * (adapter.__code__.co_argcount - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        return numba.cfunc(numba.void(StructType(Run), *rows))(adapter)


_loading = threading.Lock()


@cache
def _load(role: str, name: str, source: str) -> _Loaded:
    function = _execute(source, name)[name]
    defaults = parameter_defaults(role, function)
    invocation = _invocation(role, name, defaults)
    caller = _execute(invocation, name)
    caller.update(_plugin=function, _keep=_keep)
    try:
        compiled, why_slow = _compile(role, name, source, invocation), None
    except Exception as error:  # Numba raises many types for code that it does not support
        lines = [line for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
        compiled, why_slow = None, re.sub(r"\x1b\[[0-9;]*m", "", lines[0] if lines else repr(error))[:200]
    return _Loaded(caller["_invoke"], tuple(defaults), compiled, why_slow)


class Binding:
    """A plug-in attached to one Run."""

    def __init__(self, run: Run, role: str, name: str, source: str, parameters: dict[str, float]) -> None:
        with _loading:
            self._loaded = loaded = _load(role, name, source)
        self._run = run
        self._error: BaseException | None = None
        self.description = f"{role} {name}"
        self.why_slow = loaded.why_slow
        self._plugin = Plugin(
            role=list(ARGUMENTS).index(role),
            parameters=np.array([parameters[parameter] for parameter in loaded.parameters], float),
            rng_before=Rng(),
        )
        setattr(run, f"custom_{role}", self._plugin)
        self._role = role
        self.address = int(loaded.compiled.address) if loaded.compiled else self._python_callback()

    def allocate(self, n: int) -> None:
        self._plugin.tree, self._plugin.mother, self._plugin.father = np.zeros((3, n), np.int64)

    def _attempt(self, run: Run, row: int) -> int:
        try:
            self._loaded.invoke(run, row)
        except BaseException as error:  # ctypes would swallow it
            self._error = error
            return state.RAISED
        return state.NO_FAULT

    def _python_callback(self) -> int:
        adapter = _adapter(self._role, self._attempt, exchange.hand_over_entry, exchange.take_back_entry)
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * adapter.__code__.co_argcount)
        self._callback = prototype(lambda _, *rows: adapter(self._run, *rows))
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def raise_fault(self) -> None:
        run, plugin = self._run, self._plugin
        fault = run.fault
        if not fault or run.faulty_plugin != plugin.role:
            return
        if fault != state.RAISED:
            raise PluginError(f"{self.description} {_FAULTS[fault]} (step {run.step})")
        if self._loaded.compiled:
            # Compiled code cannot look at an exception, so repeat the call in Python to get it.
            self._error, run.rng._words[:] = None, plugin.rng_before._words
            exchange.hand_over_entry(run, plugin, plugin.row, plugin.father_row)
            self._attempt(run, 0)
        cause = f"{type(self._error).__name__}: {self._error}" if self._error else "an error in compiled code"
        raise PluginError(f"{self.description} raised {cause} (step {run.step})")
