"""Attaching a plug-in to a run: its arguments, its kernel, and what its faults mean."""

import ctypes
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sweep.capture import guard
from sweep.capture.loading import load
from sweep.compiled.rng import Rng
from sweep.errors import SweepError
from sweep.search.network import PreparedInstance
from sweep.search.parts import Part, Setup
from sweep.search.plugins import compiling, exchange, loop, pricing
from sweep.search.plugins.compiling import FIELD, Helpers
from sweep.search.plugins.declarations import Unrepeatable, inspected
from sweep.search.plugins.exchange import RAISED, Plugin
from sweep.search.plugins.signatures import ARGUMENTS
from sweep.search.state import NO_FAULT, Run

_FAULTS = {
    exchange.NOT_A_TREE: "did not return a spanning tree: it must have one root, marked -1, and no cycle",
    exchange.UNAVAILABLE_EDGE: "returned a tree with an edge that the graph does not have",
    exchange.DEGREE_EXCEEDED: "returned a tree that breaks max_degree",
    exchange.NOT_A_COST: "returned a cost that is not a finite number, nor math.inf for an infeasible tree",
    exchange.WRONG_PRICE: "returned another change in cost than the objective makes for that exchange",
}


class PluginError(SweepError):
    """A plug-in raised, or returned something unusable."""


class CompiledOnlyError(PluginError):
    """The same call works as plain Python, as when Numba cannot link a recursive function."""

    def __init__(self, message: str, role: str) -> None:
        super().__init__(message)
        self.role = role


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


class _Arguments:
    """The values that a part's function is called with. An objective shares them with its cheap price."""

    def __init__(self, run: Run, part: Part, setup: Setup, composition: Any) -> None:
        graph, n = composition.instance.given, setup.n
        self.of_nodes = [name for name in part.data if graph.data[name].is_of_nodes]
        self.of_edges = [name for name in part.data if name not in self.of_nodes]
        own = [parameter for parameter in part.parameters if parameter.is_nested]
        is_real = composition.operator.get("genes") == "real"
        genes = setup.genes * (part.kind == "encoding")
        self.search = loop.new_search(run, n) if part.kind == "algorithm" else None
        self.plugin = Plugin(
            parameters=np.array([setup.values[parameter.name] for parameter in own], float),
            whole_genes=np.zeros(genes * (not is_real), np.int64),
            real_genes=np.zeros(genes * is_real),
            search=self.search.address if self.search else 0,
            rng_before=Rng(),
        )
        self.plugin.tree, self.plugin.mother, self.plugin.father = np.zeros((3, n), np.int64)
        self._fixed = {
            "rng": "run.rng",
            "genes": "plugin.real_genes" if is_real else "plugin.whole_genes",
            "search": "_as_search(plugin.search)",
        }
        self._named = {p.name: f"{p.kind.__name__}(plugin.parameters[{k}])" for k, p in enumerate(own)}
        self._named |= {name: f"plugin.node_data[{k}]" for k, name in enumerate(self.of_nodes)}
        self._named |= {
            name: f"plugin.edge_data[{k} * plugin.graph.n : {k + 1} * plugin.graph.n]"
            for k, name in enumerate(self.of_edges)
        }

    def expressions(self, role: str, name: str, source: str) -> compiling.Arguments:
        signature, _ = inspected(role, name, source)
        fixed = [("", self._fixed.get(argument, f"plugin.{argument}")) for argument in ARGUMENTS[role]]
        return (*fixed, *((key, self._named[key]) for key in (*signature.data, *signature.defaults)))

    def load(self, prepared: PreparedInstance) -> None:
        def stacked(names: list[str]) -> Any:
            graph = prepared.graph
            rows = np.vstack([np.zeros((0, graph.n)), *map(graph.values_of, names)])
            rows.flags.writeable = False
            return rows

        self.plugin.graph = prepared.view
        self.plugin.node_data = prepared.once(("data", *self.of_nodes), lambda: stacked(self.of_nodes))
        self.plugin.edge_data = prepared.once(("data", *self.of_edges), lambda: stacked(self.of_edges))


class Binding:
    """A plug-in attached to one Run. `place` is the struct and the field that get its address."""

    def __init__(
        self, run: Run, role: str, name: str, source: str, arguments: _Arguments, place: tuple[Any, str]
    ) -> None:
        self._run, self.role, self.name, self.source = run, role, name, source
        self._arguments, self._plugin, self._place = arguments, arguments.plugin, place
        self._expressions = arguments.expressions(role, name, source)
        self._kernel, self.why_slow = compiling.compiled(role, name, source, self._expressions)
        self._error: BaseException | None = None
        self._invoke: Any = None
        self._findings: list[str] = []
        self.description = f"{role} {name}"
        self.answers = Answers()
        self._python_address = self._python_callback()
        setattr(run, f"{FIELD[role]}_state", self._plugin.address)
        setattr(*place, int(self._kernel.address) if self._kernel else self._python_address)

    @contextmanager
    def as_python(self) -> Iterator[None]:
        before = getattr(*self._place)
        setattr(*self._place, self._python_address)
        try:
            yield
        finally:
            setattr(*self._place, before)

    def load(self, prepared: PreparedInstance) -> None:
        self._arguments.load(prepared)
        if self.role == "encoding":
            self._run.trees[:] = prepared.network.mst

    def forget(self) -> None:
        """Whatever the function keeps in its globals, closures or defaults must not reach the next run."""
        self._invoke, self.answers = None, Answers()
        if search := self._arguments.search:
            search.__dict__["listener"] = self.answers.add
            loop.begin(search, self._run)

    def _attempt(self, run: Run, plugin: Plugin, row: int) -> int:
        try:
            self._invoke = self._invoke or compiling.invoker(
                self.role, self.name, self._expressions, load(self.source, self.name), self._as_search
            )
            guard.watched(self._findings, self._invoke, run, plugin, row)
        except BaseException as error:  # ctypes would swallow it
            self._error = error
            return RAISED
        if self.role != "algorithm":
            answer = {"objective": run.cost[row], "exchange": np.float64(plugin.change)}.get(
                self.role, plugin.tree
            )
            self.answers.add(answer.tobytes())
        return RAISED if self._findings else NO_FAULT

    def _as_search(self, _: int) -> Any:
        return self._arguments.search

    def _python_callback(self) -> int:
        entries = (exchange.hand_over_entry, exchange.hand_over_genes_entry, exchange.take_back_entry)
        function = compiling.adapter(
            self.role, Helpers(self._attempt, lambda _: self._plugin, self._as_search, *entries)
        )
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * function.__code__.co_argcount)
        self._callback = prototype(lambda _, *rows: function(self._run, *rows))
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def _repeat_in_python(self) -> None:
        """Compiled code cannot look at an exception. An algorithm's takes the whole run to get."""
        run, plugin = self._run, self._plugin
        self._error = None
        if self.role == "encoding":
            exchange.hand_over_genes_entry(run, plugin, plugin.row)
        elif self.role != "algorithm":
            run.rng._words[:] = plugin.rng_before._words
            exchange.hand_over_entry(run, plugin, plugin.row, plugin.father_row)
        if self.role != "algorithm":
            self._attempt(run, plugin, 0)

    def raise_fault(self) -> None:
        run, fault = self._run, self._run.fault
        if self._findings:
            raise Unrepeatable(f"plug-in {self.name} {self._findings[0]}")
        if not fault or run.faulty_plugin != list(ARGUMENTS).index(self.role):
            return
        if fault != RAISED:
            raise PluginError(f"{self.description} {_FAULTS[fault]} (step {run.step})")
        if getattr(*self._place) != self._python_address:
            self._repeat_in_python()
        if self._error is None:
            raise CompiledOnlyError(
                f"{self.description} raised an error in compiled code (step {run.step})", self.role
            )
        raise PluginError(
            f"{self.description} raised {type(self._error).__name__}: {self._error} (step {run.step})"
        )


def bind(run: Run, part: Part, setup: Setup, composition: Any) -> list[Binding]:
    assert part.code
    arguments, instance = _Arguments(run, part, setup, composition), composition.instance
    role = "objective" if part.kind == "problem" else part.kind
    if role == "algorithm" and (inherit := composition.problem.inherit):
        run.inherit = inherit.address
    if role != "objective" or "exchange" not in instance.sources:
        return [Binding(run, role, part.name, part.code, arguments, (run, FIELD[role]))]
    run.problem, plugin = pricing.evaluate.address, arguments.plugin
    cheap = (instance.get("exchange"), instance.sources["exchange"])
    return [
        Binding(run, role, part.name, part.code, arguments, (plugin, "price_fully")),
        Binding(run, "exchange", *cheap, arguments, (plugin, "price_exchange")),
    ]
