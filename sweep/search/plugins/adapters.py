"""Calling a plug-in from the compiled loop: compiled if Numba can, else through a Python callback."""

import ctypes
import math
import re
import threading
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np

from sweep.capture import guard
from sweep.capture.hazards import check_import
from sweep.capture.loading import FILE_PREFIX, imports_of, load
from sweep.capture.references import Uncapturable
from sweep.compiled.jit import JIT_DISABLED
from sweep.compiled.rng import Rng
from sweep.compiled.structs import StructType
from sweep.errors import InputError, SweepError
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


class CompiledOnlyError(PluginError):
    """The same call works as plain Python, as when Numba cannot link a recursive function."""

    def __init__(self, message: str, role: str) -> None:
        super().__init__(message)
        self.role = role


class Unrepeatable(InputError):
    """A plug-in depends on something that is no part of a cell's identity. It ends the run."""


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
    caller: Callable[[Any, Any], Callable[[Run, int], None]]  # from the function and `_keep`
    parameters: tuple[str, ...]
    compiled: Any
    why_slow: str | None


def _caller(role: str, name: str, defaults: dict[str, Any]) -> Any:
    """Makes a function that calls the plug-in with its arguments, taken from the Run."""
    plugin = f"run.custom_{role}"
    arguments = [f"run.{a}" if a in ("graph", "rng") else f"{plugin}.{a}" for a in ARGUMENTS[role]]
    for i, (parameter, default) in enumerate(defaults.items()):
        arguments.append(f"{parameter}={type(default).__name__}({plugin}.parameters[{i}])")
    use = "run.cost[row] = float({})" if role == "objective" else f"_keep({plugin}.tree, {{}})"
    text = "def _invoke(run, row):\n    " + use.format(f"_plugin({', '.join(arguments)})")
    code = compile(text, f"{FILE_PREFIX}{name}>", "exec")

    def make(function: Any, keep: Any) -> Any:
        exec(code, namespace := {"__name__": __name__, "_plugin": function, "_keep": keep})
        return namespace["_invoke"]

    return make


def _keep(tree: Any, returned: Any) -> None:
    """An operator may change `tree` or return a new array."""
    if returned is not None:
        if len(returned) != len(tree):
            raise ValueError("the returned array must have one parent for each node")
        for node in range(len(tree)):
            if returned[node] != int(returned[node]):
                raise ValueError("the returned array must hold integers")
            tree[node] = returned[node]


def _compile(role: str, name: str, source: str, caller: Any) -> Any:
    jit = numba.njit(boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    invoke = jit(caller(load(source, name, jit), jit(_keep)))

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
    try:
        for module in sorted(imports_of(source)):
            check_import(module)
    except Uncapturable as error:
        raise Unrepeatable(f"plug-in {name} {error}") from None
    defaults = parameter_defaults(role, name, load(source, name))
    caller = _caller(role, name, defaults)
    if JIT_DISABLED:
        return _Loaded(caller, tuple(defaults), None, "NUMBA_DISABLE_JIT is set")
    try:
        compiled, why_slow = _compile(role, name, source, caller), None
    except Exception as error:  # Numba raises many types for code that it does not support
        lines = [line for line in str(error).splitlines() if line.strip() and "pipeline" not in line]
        compiled, why_slow = None, re.sub(r"\x1b\[[0-9;]*m", "", lines[0] if lines else repr(error))[:200]
    return _Loaded(caller, tuple(defaults), compiled, why_slow)


class Answers:
    """What a plug-in has returned in one run as plain Python: a running checksum, and its first values."""

    KEPT = 400

    def __init__(self) -> None:
        self.checksum = 0
        self.first: list[int] = []

    def add(self, answer: bytes) -> None:
        self.checksum = zlib.crc32(answer, self.checksum)
        if len(self.first) < self.KEPT:
            self.first.append(self.checksum)


class Binding:
    """A plug-in attached to one Run."""

    def __init__(self, run: Run, role: str, name: str, source: str, parameters: dict[str, float]) -> None:
        with _loading:
            self._loaded = loaded = _load(role, name, source)
        self._run, self.role, self.name, self.source = run, role, name, source
        self._error: BaseException | None = None
        self._invoke: Callable[[Run, int], None] | None = None
        self._findings: list[str] = []
        self.description = f"{role} {name}"
        self.why_slow = loaded.why_slow
        self.answers = Answers()
        self._plugin = Plugin(
            role=list(ARGUMENTS).index(role),
            parameters=np.array([parameters[parameter] for parameter in loaded.parameters], float),
            rng_before=Rng(),
        )
        setattr(run, f"custom_{role}", self._plugin)
        self.python_address = self._python_callback()
        self.address = int(loaded.compiled.address) if loaded.compiled else self.python_address

    def allocate(self, n: int) -> None:
        self._plugin.tree, self._plugin.mother, self._plugin.father = np.zeros((3, n), np.int64)

    def forget(self) -> None:
        """Whatever the function keeps in its globals, closures or defaults must not reach the next run."""
        self._invoke, self.answers = None, Answers()

    def _attempt(self, run: Run, row: int) -> int:
        try:
            self._invoke = self._invoke or self._loaded.caller(load(self.source, self.name), _keep)
            guard.watched(self._findings, self._invoke, run, row)
        except BaseException as error:  # ctypes would swallow it
            self._error = error
            return state.RAISED
        self.answers.add((run.cost[row] if self.role == "objective" else self._plugin.tree).tobytes())
        return state.RAISED if self._findings else state.NO_FAULT

    def _python_callback(self) -> int:
        adapter = _adapter(self.role, self._attempt, exchange.hand_over_entry, exchange.take_back_entry)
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
        if self._findings:
            raise Unrepeatable(f"plug-in {self.name} {self._findings[0]}")
        if self._loaded.compiled:
            # Compiled code cannot look at an exception, so repeat the call in Python to get it.
            self._error, run.rng._words[:] = None, plugin.rng_before._words
            exchange.hand_over_entry(run, plugin, plugin.row, plugin.father_row)
            self._attempt(run, 0)
        if self._error is None:
            raise CompiledOnlyError(
                f"{self.description} raised an error in compiled code (step {run.step})", self.role
            )
        raise PluginError(
            f"{self.description} raised {type(self._error).__name__}: {self._error} (step {run.step})"
        )
