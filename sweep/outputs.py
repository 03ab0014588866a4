"""What a run reports. Runners and parts declare outputs, and each store lists those that it holds.

Buffers, chunks, the search for damage, merging, verifying, exports and metrics all follow from these
declarations, so a new output needs nothing else.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from sweep.source_text import meaning_of
from sweep.types import Integers, Mask

TEXT = "string"  # the dtype of text
NODE_NUMBER = "node"  # the dtype of a node's number, or -1: the narrowest integer that serves
# As shares of the budget. They are dense early, where populations change fastest.
CHECKPOINTS = (np.arange(33) / 32) ** 2
_NARROW_NODES, _WIDE_NODES, _MOST_NARROW_NODES = np.dtype(np.int16), np.dtype(np.int32), 2**15 - 1


def node_dtype(nodes: int) -> np.dtype:
    """Return the integer type in which memory holds the trees of graphs with so many nodes."""
    return _NARROW_NODES if nodes <= _MOST_NARROW_NODES else _WIDE_NODES


def fill_value(dtype: np.dtype) -> float | str:
    """Return what stands for "no value" in an array of this type."""
    fills: dict[str, float | str] = {"f": math.nan, "i": -1, "u": 0, "b": False, "O": ""}
    return fills[dtype.kind]


@dataclass(frozen=True)
class Output:
    """A result that is stored for each cell, as a variable of this name.

    Attributes
    ----------
    about
        What it means. As a metric, it is labelled with this.
    dtype
        The name of a NumPy type, `TEXT` or `NODE_NUMBER`.
    along
        "node" or "checkpoint", if a cell has a value for each of those.
    ragged
        The names of its axes, if a cell has an array whose shape differs from run to run. A front has
        ("point", "objective").
    typical_size
        How many numbers such an array usually has. Chunks are sized for that, but hold any number.
    better
        "lower" or "higher" makes it a metric. It must then be one float for each cell, or for each
        checkpoint, of which the last counts.
    is_repeatable
        False if a second run of the cell gives another value, so that `verify` and `merge` do not compare it.
    measure
        The captured text of the measure that computes it, if it is not a runner's. It is a measure of the
        population if it is along "checkpoint", and otherwise of the best tree.
    """

    name: str
    about: str
    dtype: str = "float64"
    _: KW_ONLY
    along: Literal["node", "checkpoint"] | None = None
    ragged: tuple[str, ...] = ()
    typical_size: int = 1
    better: Literal["lower", "higher"] | None = None
    is_repeatable: bool = True
    measure: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not self.name.isidentifier() or self.name.startswith("_"):
            raise ValueError(f"an output needs a name like that of a public variable, not {self.name!r}")
        if self.ragged and (self.along or self.dtype == TEXT):
            raise ValueError(f"{self.name}: a ragged output holds numbers, and has only axes of its own")
        if self.better and (self.along == "node" or self.ragged or not self.dtype.startswith("float")):
            raise ValueError(f"{self.name}: a metric is one float for each cell or checkpoint")
        if self._item_dtype.kind not in "fiubO":
            raise ValueError(f"{self.name}: an output holds real numbers or text, not {self.dtype}")

    @cached_property
    def _item_dtype(self) -> np.dtype:
        return np.dtype({TEXT: "object", NODE_NUMBER: "int32"}.get(self.dtype, self.dtype))

    def holds_the_same_as(self, other: "Output") -> bool:
        """Return whether the two can share a variable: they differ at most in their words and usual size."""
        alike = replace(other, about=self.about, typical_size=self.typical_size, measure=self.measure)
        return alike == self and meaning_of(other.measure) == meaning_of(self.measure)

    @property
    def is_measure_of_tree(self) -> bool:
        return bool(self.measure) and not self.along

    def width(self, nodes: int) -> tuple[int, ...]:
        """Return the shape that a row of it has in an array of many, for graphs of up to so many nodes."""
        if self.along is None:
            return ()
        return (nodes,) if self.along == "node" else CHECKPOINTS.shape

    def row_bytes(self, nodes: int) -> int:
        """Return about how much memory one cell's value takes."""
        return self._item_dtype.itemsize * self.typical_size * math.prod(self.width(nodes))

    def empty(self, rows: int, nodes: int) -> np.ndarray:
        """Return an array for so many rows, without values. A ragged output's rows are arrays, or None."""
        if self.ragged:
            return np.full(rows, None, object)
        dtype = node_dtype(nodes) if self.dtype == NODE_NUMBER else self._item_dtype
        return np.full((rows, *self.width(nodes)), fill_value(dtype), dtype)

    def checked(self, value: object, nodes: int) -> np.ndarray:
        """Return a copy of one run's value in the declared type. Raise ValueError if it has another shape."""
        array = np.array(value, self._item_dtype)
        if self.ragged:
            if array.ndim != len(self.ragged):
                raise ValueError(
                    f"the output {self.name} should have the axes {self.ragged}, not {array.shape}"
                )
        elif array.shape != (self.width(nodes) if self.along else ()):
            raise ValueError(
                f"the output {self.name} should be of shape {self.width(nodes)}, not {array.shape}"
            )
        if self.dtype == TEXT:
            return np.array(array.astype(str), object)
        return array


# Every store has the outputs below, so these lists are part of its format. A new output does not go here:
# it is declared by the part or the runner that gives it, and stores gain it when they first need it.
BEST_COST = Output("best_cost", "least cost found")
BEST_STEP = Output("best_step", "step that first found the best tree; 0 is the first population")
DISTANCE_TO_MST = Output("distance_to_mst", "edges of the best tree that the MST lacks", "float32")
SECONDS = Output("seconds", "compute time of the replicate", is_repeatable=False)
BEST_TREE = Output(
    "best_tree", "parent of each node; -1 for the root and for padding", NODE_NUMBER, along="node"
)
COST_TRACE = Output("cost_trace", "best cost so far", along="checkpoint")
DISTANCE_TRACE = Output(
    "distance_trace", "the population's mean distance to the MST", "float32", along="checkpoint"
)
OF_CELLS = (BEST_COST, BEST_STEP, DISTANCE_TO_MST, SECONDS, BEST_TREE, COST_TRACE, DISTANCE_TRACE)
# These have a row for each instance, not for each cell.
OF_MSTS = (
    Output("mst_cost", "the objective's value for the MST"),
    Output("mst_tree", "parents in the MST", NODE_NUMBER, along="node"),
    Output("node_x", "position, if the instance has any", along="node"),
    Output("node_y", "position, if the instance has any", along="node"),
    Output("node_name", "name, if the instance has any", TEXT, along="node"),
)
OPTIMUM_COST = Output("optimum_cost", "proved, best found or stated cost")
OF_OPTIMA = (
    OPTIMUM_COST,
    Output("optimum_proven", "whether no tree costs less", "bool"),
    Output("optimum_tree", "parents in that tree, unless only stated", NODE_NUMBER, along="node"),
    Output("optimum_distance_to_mst", "its edges that the MST lacks", "float32"),
)
# Only some instances have these, so they are declared, and a store gains them when it first needs them.
IS_TERMINAL = Output("node_is_terminal", "whether a Steiner tree must have the node", "bool", along="node")
LOWER_BOUND = Output("lower_bound", "a cost that no tree can beat")
# A batch has one column of each name, and a user's output for cells may have taken this one.
LOWER_BOUND_IN_BATCH = replace(LOWER_BOUND, name="optimum_lower_bound")

# Runners declare these.
TIME_TRACE = Output(
    "time_trace", "seconds at each checkpoint", "float32", along="checkpoint", is_repeatable=False
)
STEPS_TAKEN = Output("steps_taken", "steps that a timed run or a solver took")
STEP_TRACE = Output("step_trace", "steps of a timed run at each checkpoint", along="checkpoint")
CPU = Output("cpu", "the processor of a timed run", TEXT, is_repeatable=False)
OF_TIMED_RUNS = (STEPS_TAKEN, STEP_TRACE, CPU)

# A run on several objectives has these in the place of a best cost and tree. Trees that are next to each
# other on a front differ in few edges, so the store's compression leaves little of them.
_POINTS = ("point", "objective")
FRONT = Output(
    "front", "objectives of the trees that no other of the run dominates", ragged=_POINTS, typical_size=4000
)
FRONT_TREE = Output(
    "front_tree", "parents in each point's tree", "int16", ragged=("point", "node"), typical_size=150_000
)
FRONT_TRACE = Output(
    "front_trace",
    "each point that some checkpoint's front had: its objectives, its first and its last checkpoint",
    ragged=("point", "column"),
    typical_size=20_000,
)
FRONT_SIZE = Output("front_size", "points of the front", better="higher")
FRONT_THINNED = Output("front_thinned", "points that the front lost to archive_limit")
OF_FRONTS = (FRONT, FRONT_TREE, FRONT_TRACE, FRONT_SIZE, FRONT_THINNED)
# This has a row for each instance, as its optimum does.
EXACT_FRONT = Output(
    "exact_front", "the front that its file or the spec states", ragged=_POINTS, typical_size=20_000
)

Reported = Mapping[str, np.ndarray]  # one row's checked values, by the name of their output


@dataclass(frozen=True)
class Columns:
    """The outputs of several rows: by name, each declaration, its values, and the rows that have one."""

    outputs: Mapping[str, Output] = field(default_factory=dict)
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    present: Mapping[str, Mask] = field(default_factory=dict)

    @classmethod
    def of_arrays(cls, arrays: Mapping[Output, np.ndarray]) -> Self:
        """Return columns in which every row has every output."""
        return cls(
            {output.name: output for output in arrays},
            {output.name: values for output, values in arrays.items()},
            {output.name: np.ones(len(values), bool) for output, values in arrays.items()},
        )

    @classmethod
    def stack(cls, outputs: Iterable[Output], rows: Sequence[Reported], nodes: int) -> Self:
        """Return these rows as columns. Trees are padded to `nodes`, and outputs that no row has left out."""
        declared, arrays, present = {}, {}, {}
        for output in outputs:
            name = output.name
            if not (values := [row[name] for row in rows if name in row]):
                continue
            declared[name], present[name] = output, np.array([name in row for row in rows])
            column = arrays[name] = output.empty(len(rows), nodes)
            places = np.flatnonzero(present[name])
            if output.ragged:
                for place, value in zip(places, values, strict=True):
                    column[place] = value
            elif output.along == "node":
                lengths = np.array(list(map(len, values)))
                has_value = np.zeros(column.shape, bool)
                has_value[places] = np.arange(nodes) < lengths[:, None]
                column[has_value] = np.concatenate(values)
            else:
                column[places] = [value[()] for value in values] if output.dtype == TEXT else values
        return cls(declared, arrays, present)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.arrays[name]

    def take(self, rows: Mask | Integers, without: Collection[str] = ()) -> Self:
        """Return some of the rows, with the outputs that any of them has."""
        names = [name for name, has in self.present.items() if name not in without and has[rows].any()]
        return type(self)(
            {name: self.outputs[name] for name in names},
            {name: self.arrays[name][rows] for name in names},
            {name: self.present[name][rows] for name in names},
        )

    def floats(self, output: Output, rows: int) -> np.ndarray:
        """Return an output of one float for so many rows, with NaN where they lack it."""
        return self.arrays.get(output.name, np.full(rows, np.nan))

    def with_values(self, output: Output, values: np.ndarray) -> Self:
        """Return them with this output of one float, in the rows in which `values` is not NaN."""
        return type(self)(
            {**self.outputs, output.name: output},
            {**self.arrays, output.name: values},
            {**self.present, output.name: ~np.isnan(values)},
        )

    def differences(self, other: "Columns") -> dict[str, Mask]:
        """Return, for each repeatable output, the rows that have it on both sides and with other values."""
        return {
            name: self.present[name] & other.present[name] & _rows_differ(output, self[name], other[name])
            for name, output in self.outputs.items()
            if output.is_repeatable and name in other.outputs
        }


def _rows_differ(output: Output, ours: np.ndarray, theirs: np.ndarray) -> Mask:
    if output.ragged:
        pairs = zip(ours, theirs, strict=True)
        return np.array([a is None or b is None or not np.array_equal(a, b, True) for a, b in pairs], bool)
    if output.along:  # one side's trees may be padded further
        width = min(ours.shape[1], theirs.shape[1])
        ours, theirs = ours[:, :width], theirs[:, :width]
    differs = ours != theirs
    if ours.dtype.kind == "f":
        differs &= ~(np.isnan(ours) & np.isnan(theirs))
    return np.asarray(differs.any(axis=1) if output.along else differs)
