"""Attaching a plug-in to a run: its arguments, its kernel, and what its faults mean."""

import ctypes
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sweep.capture import guard
from sweep.capture.loading import load
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Struct
from sweep.errors import SweepError
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.parts import Part, Setup
from sweep.search.plugins import compiling, delta, handover, loop
from sweep.search.plugins.compiling import FIELD, Helpers
from sweep.search.plugins.declarations import Unrepeatable, inspected
from sweep.search.plugins.handover import RAISED, CallFrame
from sweep.search.plugins.signatures import ARGUMENTS
from sweep.search.state import NO_FAULT, Run
from sweep.types import Floats

_FAULTS = {
    handover.NOT_A_TREE: "did not return a spanning tree: it must have one root, marked -1, and no cycle",
    handover.UNAVAILABLE_EDGE: "returned a tree with an edge that the graph does not have",
    handover.DEGREE_EXCEEDED: "returned a tree that breaks max_degree",
    handover.NOT_A_COST: "returned a cost that is not a finite number, nor math.inf for an infeasible tree",
    handover.WRONG_CHANGE: "returned another change in cost than the objective makes for that exchange",
}


class PluginError(SweepError):
    """The failure of a plug-in that raised, or returned something unusable."""


class CompiledOnlyError(PluginError):
    """The failure of a call that works as plain Python, as when Numba cannot link a recursive function."""

    def __init__(self, message: str, role: str) -> None:
        super().__init__(message)
        self.role = role


class Answers:
    """A running checksum of what a plug-in has returned in one run as plain Python, and its first values."""

    KEPT = 400

    def __init__(self) -> None:
        self.checksum = 0
        self.first: list[int] = []

    def add(self, answer: bytes) -> None:
        self.checksum = zlib.crc32(answer, self.checksum)
        if len(self.first) < self.KEPT:
            self.first.append(self.checksum)

    def agree_with(self, other: "Answers", to_the_end: bool) -> bool:
        """Return whether two runs got the same answers: the first ones that both have, or all."""
        start_alike = all(ours == theirs for ours, theirs in zip(self.first, other.first, strict=False))
        return start_alike and (not to_the_end or self.checksum == other.checksum)


class _Arguments:
    """The values that a plug-in is called with. An objective shares them with its `exchange`."""

    def __init__(self, run: Run, part: Part, setup: Setup, composition: Composition) -> None:
        graph, n = composition.instance.given, setup.n
        self.of_nodes = [name for name in part.data if graph and graph.data[name].is_of_nodes]
        self.of_edges = [name for name in part.data if name not in self.of_nodes]
        parameters = [parameter for parameter in part.parameters if parameter.is_nested]
        is_real = composition.operator.get("genes") == "real"
        genes = setup.genes if part.kind == "encoding" else 0
        self.search = loop.new_search(run, n) if part.kind == "algorithm" else None
        self.frame = CallFrame(
            parameters=np.array([setup.values[parameter.name] for parameter in parameters], float),
            whole_genes=np.zeros(0 if is_real else genes, np.int64),
            real_genes=np.zeros(genes if is_real else 0),
            search=self.search.address if self.search else 0,
            rng_before=Rng(),
        )
        self.frame.tree, self.frame.mother, self.frame.father = np.zeros((3, n), np.int64)
        self._fixed = {
            "rng": "run.rng",
            "genes": "frame.real_genes" if is_real else "frame.whole_genes",
            "search": "_as_search(frame.search)",
        }
        self._named = {
            parameter.name: f"{parameter.kind.__name__}(frame.parameters[{k}])"
            for k, parameter in enumerate(parameters)
        }
        self._named |= {name: f"frame.node_data[{k}]" for k, name in enumerate(self.of_nodes)}
        self._named |= {
            name: f"frame.edge_data[{k} * frame.graph.n : {k + 1} * frame.graph.n]"
            for k, name in enumerate(self.of_edges)
        }

    def expressions(self, role: str, name: str, source: str) -> compiling.Arguments:
        """Return each argument's keyword, if it needs one, and the code that reads it from the frame."""
        signature, _ = inspected(role, name, source)
        fixed = [("", self._fixed.get(argument, f"frame.{argument}")) for argument in ARGUMENTS[role]]
        return (*fixed, *((key, self._named[key]) for key in (*signature.data, *signature.defaults)))

    def load(self, prepared: PreparedInstance) -> None:
        def stacked(names: list[str]) -> Floats:
            graph = prepared.graph
            rows = np.vstack([np.zeros((0, graph.n)), *map(graph.values_of, names)])
            rows.flags.writeable = False
            return rows

        self.frame.graph = prepared.view
        self.frame.node_data = prepared.once(("data", *self.of_nodes), lambda: stacked(self.of_nodes))
        self.frame.edge_data = prepared.once(("data", *self.of_edges), lambda: stacked(self.of_edges))


class Binding:
    """A plug-in attached to one Run. `place` is the struct and the field that get its address."""

    def __init__(
        self, run: Run, role: str, name: str, source: str, arguments: _Arguments, place: tuple[Struct, str]
    ) -> None:
        self._run, self.role, self.name, self.source = run, role, name, source
        self._arguments, self._frame, self._place = arguments, arguments.frame, place
        self._expressions = arguments.expressions(role, name, source)
        self._kernel, self.why_slow = compiling.compiled(role, name, source, self._expressions)
        self._error: BaseException | None = None
        self._invoke: compiling.Invoker | None = None
        self._findings: list[str] = []  # what the guard saw it do that cannot be repeated
        self.description = f"{role} {name}"
        self.answers = Answers()
        self._python_address = self._python_callback()
        setattr(run, f"{FIELD[role]}_state", self._frame.address)
        setattr(*place, self._kernel.address if self._kernel else self._python_address)

    @contextmanager
    def as_python(self) -> Iterator[None]:
        """Let the run call the plug-in as plain Python within the block."""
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
        """Start afresh, so that no global, closure or default of the function reaches the next run."""
        self._invoke, self.answers = None, Answers()
        if search := self._arguments.search:
            search.__dict__["listener"] = self.answers.add
            loop.begin(search, self._run)

    def _attempt(self, run: Run, frame: CallFrame, row: int) -> int:
        """Call the function as plain Python, under the guard, and return the fault."""
        try:
            self._invoke = self._invoke or compiling.invoker(
                self.role, self.name, self._expressions, load(self.source, self.name), self._as_search
            )
            guard.watched(self._findings, self._invoke, run, frame, row)
        except BaseException as error:  # ctypes would swallow it
            self._error = error
            return RAISED
        if self.role == "objective":
            self.answers.add(run.cost[row].tobytes())
        elif self.role == "exchange":
            self.answers.add(np.float64(frame.change).tobytes())
        elif self.role != "algorithm":  # whose `search` reports each cost itself
            self.answers.add(frame.tree.tobytes())
        return RAISED if self._findings else NO_FAULT

    def _as_search(self, _: int) -> loop.Search:
        assert self._arguments.search
        return self._arguments.search

    def _python_callback(self) -> int:
        """Return the address of a C function that runs the plug-in as plain Python."""
        entries = (handover.hand_over_entry, handover.hand_over_genes_entry, handover.take_back_entry)
        function = compiling.adapter(
            self.role, Helpers(self._attempt, lambda _: self._frame, self._as_search, *entries)
        )
        prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * function.__code__.co_argcount)
        self._callback = prototype(lambda _, *rows: function(self._run, *rows))
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def _repeat_in_python(self) -> None:
        """Repeat the call that raised, since compiled code cannot look at an exception.

        An algorithm's call is the whole run, which the audit repeats.
        """
        run, frame = self._run, self._frame
        self._error = None
        if self.role == "algorithm":
            return
        if self.role == "encoding":
            handover.hand_over_genes_entry(run, frame, frame.row)
        else:
            run.rng._words[:] = frame.rng_before._words
            handover.hand_over_entry(run, frame, frame.row, frame.father_row)
        self._attempt(run, frame, 0)

    def raise_fault(self) -> None:
        """Raise a readable error if the run's fault is this plug-in's."""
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


def bind(run: Run, part: Part, setup: Setup, composition: Composition) -> list[Binding]:
    """Attach a plug-in to a run. An objective with an `exchange` has two bindings, and any other has one."""
    assert part.code
    arguments, instance = _Arguments(run, part, setup, composition), composition.instance
    role = "objective" if part.kind == "problem" else part.kind
    if role == "algorithm" and (inherit := composition.problem.inherit):
        run.inherit = inherit.address
    if role != "objective" or "exchange" not in instance.sources:
        return [Binding(run, role, part.name, part.code, arguments, (run, FIELD[role]))]
    run.problem, frame = delta.evaluate.address, arguments.frame
    return [
        Binding(run, role, part.name, part.code, arguments, (frame, "objective")),
        Binding(
            run,
            "exchange",
            instance.text("exchange"),
            instance.sources["exchange"],
            arguments,
            (frame, "exchange"),
        ),
    ]
