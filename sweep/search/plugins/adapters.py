"""Attaching a plug-in to a run: its arguments, its kernel, and what its faults mean."""

import ctypes
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sweep.capture import guard
from sweep.capture.loading import load
from sweep.compiled.layouts import layout_of
from sweep.compiled.matrix_view import MatrixView
from sweep.compiled.rng import Rng
from sweep.compiled.structs import Struct
from sweep.errors import SweepError
from sweep.graphs.data import Datum
from sweep.graphs.sparse import SparseMatrix
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.parts import Algorithm, Part, Setup
from sweep.search.plugins import compiling, delta, handover, loop
from sweep.search.plugins.compiling import FIELD, Helpers
from sweep.search.plugins.declarations import Unrepeatable, inspected
from sweep.search.plugins.handover import RAISED, CallFrame
from sweep.search.plugins.live import live_function
from sweep.search.plugins.places import place_of_definition, place_of_error
from sweep.search.plugins.signatures import ARGUMENTS
from sweep.search.state import NO_FAULT, Run

_LONGEST_QUOTE = 600
_FAULTS = {
    handover.NOT_A_TREE: "did not return a spanning tree: it must have one root, marked -1, and no cycle",
    handover.UNAVAILABLE_EDGE: "returned a tree with an edge that the graph does not have",
    handover.DEGREE_EXCEEDED: "returned a tree that breaks max_degree",
    handover.NOT_A_COST: (
        "returned a cost that is not a finite number, nor {infeasible} for an infeasible tree"
    ),
    handover.WRONG_CHANGE: "returned another change in cost than the objective makes for that exchange",
}


class PluginError(SweepError):
    """The failure of a plug-in that raised, or returned something unusable."""


class CompiledOnlyError(PluginError):
    """The failure of a call that works as plain Python, as when Numba cannot link a recursive function."""

    def __init__(self, message: str, role: str) -> None:
        super().__init__(message)
        self.role = role


def described(error: BaseException) -> str:
    """Return an error's type and the start of its message, so that what follows it is never cut off."""
    return f"{type(error).__name__}: {str(error)[:_LONGEST_QUOTE]}"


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


def _data_expression(place: int, datum: Datum) -> str:
    """Return the code that reads some data from a CallFrame. It serves data of any size."""
    is_whole, axes = datum.form
    if isinstance(datum.values, SparseMatrix):
        return f"_as_matrix(frame.whole_data[frame.data_layout[{place}, 0]])"
    numbers, layout = "frame.whole_data" if is_whole else "frame.real_data", f"frame.data_layout[{place}]"
    if not axes:
        return f"{numbers}[{layout}[0]]"
    flat = f"{numbers}[{layout}[0] : {layout}[1]]"
    shape = ", ".join(f"{layout}[{2 + axis}]" for axis in range(axes))
    return flat if axes == 1 else f"{flat}.reshape(({shape}))"


def _end_to_end(arrays: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a CallFrame's `real_data`, `whole_data` and `data_layout` for these arrays.

    A large graph's edge data are there by their address.
    """
    arrays = [np.array(array.address) if isinstance(array, MatrixView) else array for array in arrays]
    pieces: dict[str, list[np.ndarray]] = {"f": [np.zeros(0)], "i": [np.zeros(0, np.int64)]}
    layout = np.zeros((len(arrays), 2 + max((array.ndim for array in arrays), default=0)), np.int64)
    for row, array in zip(layout, arrays, strict=True):
        start = sum(map(len, of_kind := pieces[array.dtype.kind]))
        row[: 2 + array.ndim] = start, start + array.size, *array.shape
        of_kind.append(array.ravel())
    reals, wholes = map(np.concatenate, pieces.values())
    reals.flags.writeable = wholes.flags.writeable = False
    return reals, wholes, layout


class _Arguments:
    """The values that a plug-in is called with. An objective shares them with its `exchange`."""

    def __init__(self, run: Run, part: Part, setup: Setup, composition: Composition) -> None:
        graph, n = composition.instance.given, setup.n
        self._data, self.layout = part.data, layout_of(n)
        self.sign: compiling.Sign = 1
        if part.kind == "problem":
            self.sign = composition.instance.objective_signs or composition.problem.sign
        self.origins = composition.instance.origins or composition.operator.origins
        parameters = [parameter for parameter in part.parameters if parameter.is_nested]
        is_real = composition.operator.get("genes") == "real"
        genes = setup.genes if part.kind == "encoding" else 0
        self.frame = CallFrame(
            parameters=np.array([setup.values[parameter.name] for parameter in parameters], float),
            whole_genes=np.zeros(0 if is_real else genes, np.int64),
            real_genes=np.zeros(genes if is_real else 0),
            rng_before=Rng(),
        )
        self.frame.tree, self.frame.mother, self.frame.father = np.zeros((3, n), np.int64)
        self.search = loop.new_search(run, self.frame, part.records) if isinstance(part, Algorithm) else None
        self.frame.search = self.search.address if self.search else 0
        self._fixed = {
            "rng": "run.rng",
            "genes": "frame.real_genes" if is_real else "frame.whole_genes",
            "search": "_as_search(frame.search)",
        }
        self._named = {
            parameter.name: f"{parameter.kind.__name__}(frame.parameters[{k}])"
            for k, parameter in enumerate(parameters)
        }
        if data := {**(graph.data if graph else {}), **composition.instance.drawn_data}:
            self._named |= {name: _data_expression(k, data[name]) for k, name in enumerate(part.data)}

    def expressions(self, role: str, name: str, source: str) -> compiling.Arguments:
        """Return each argument's keyword, if it needs one, and the code that reads it from the frame."""
        signature, _ = inspected(role, name, source)
        fixed = [("", self._fixed.get(argument, f"frame.{argument}")) for argument in ARGUMENTS[role]]
        if signature.is_noisy:
            fixed.append(("rng", self._fixed["rng"]))
        return (*fixed, *((key, self._named[key]) for key in (*signature.data, *signature.defaults)))

    def load(self, prepared: PreparedInstance) -> None:
        frame, data = self.frame, [prepared.data(name) for name in self._data]
        frame.graph = prepared.view
        laid_out = prepared.once((CallFrame, *self._data), lambda: _end_to_end(data))
        frame.real_data, frame.whole_data, frame.data_layout = laid_out


class Binding:
    """A plug-in attached to one Run. `place` is the struct and the field that get its address."""

    def __init__(
        self, run: Run, role: str, name: str, source: str, arguments: _Arguments, place: tuple[Struct, str]
    ) -> None:
        self._run, self.role, self.name, self.source = run, role, name, source
        self._arguments, self._frame, self._place = arguments, arguments.frame, place
        self._expressions = arguments.expressions(role, name, source)
        self._live = live_function(source)
        self.is_live = self._live is not None
        self._kernel, self.why_slow = (
            (None, "it is being debugged")
            if self.is_live
            else compiling.compiled(role, name, source, self._expressions, arguments.sign, arguments.layout)
        )
        self._error: BaseException | None = None
        self._invoke: compiling.Invoker | None = None
        self._findings: list[str] = []  # what the guard saw it do that cannot be repeated
        self.description = f"{role} {name}"
        self.answers = Answers()
        self._python_address = self._python_callback()
        setattr(run, f"{FIELD[role]}_state", self._frame.address)
        setattr(*place, self._kernel.address if self._kernel else self._python_address)

    @property
    def is_compiled(self) -> bool:
        """True if the run calls its compiled kernel now, which can keep nothing from call to call."""
        return bool(getattr(*self._place) != self._python_address)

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

    def follow_budget(self) -> None:
        """Tell a search loop of the run's budget, which a timed run estimates anew as it goes."""
        if search := self._arguments.search:
            search.steps = self._run.budget

    def _attempt(self, run: Run, frame: CallFrame, row: int) -> int:
        """Call the function as plain Python, under the guard, and return the fault."""
        try:
            if not self._invoke:
                function, sign = self._live or load(self.source, self.name), self._arguments.sign
                self._invoke = compiling.invoker(
                    self.role, self.name, self._expressions, sign, function, self._as_search
                )
            # A debugger reads files, which the guard would hold against the plug-in.
            guard.watched([] if self.is_live else self._findings, self._invoke, run, frame, row)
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
            what = _FAULTS[fault].format(infeasible="-math.inf" if self._arguments.sign == -1 else "math.inf")
            place = place_of_definition(self.name, self._arguments.origins)
            raise PluginError(f"{self.description} {what} (step {run.step}){place}")
        if self.is_compiled:
            self._repeat_in_python()
        if self._error is None:
            raise CompiledOnlyError(
                f"{self.description} raised an error in compiled code (step {run.step})", self.role
            )
        what, place = described(self._error), place_of_error(self._error, self._arguments.origins)
        raise PluginError(f"{self.description} raised {what} (step {run.step}){place}") from self._error


def bind(run: Run, part: Part, setup: Setup, composition: Composition) -> list[Binding]:
    """Attach a plug-in to a run. An objective with an `exchange` has two bindings, and any other has one."""
    assert part.code
    arguments, instance = _Arguments(run, part, setup, composition), composition.instance
    role = "objective" if part.kind == "problem" else part.kind
    if role == "algorithm" and (inherit := composition.problem.inherit):
        run.inherit = inherit.for_nodes(setup.n).address
    if role == "objective" and instance.objectives:
        return [Binding(run, role, part.name, part.code, arguments, (run.front, "objective"))]
    if role != "objective" or "exchange" not in instance.sources:
        return [Binding(run, role, part.name, part.code, arguments, (run, FIELD[role]))]
    run.problem, frame = delta.evaluate.for_nodes(setup.n).address, arguments.frame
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
