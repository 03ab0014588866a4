"""The `search` that a custom algorithm receives. It counts the evaluations, which keeps budgets fair."""

import zlib
from collections.abc import Callable
from functools import wraps
from operator import index
from types import FunctionType

import numpy as np
from numba.core.types import Type as NumbaType
from numba.core.types.misc import StringLiteral
from numba.extending import models, overload, overload_method, register_jitable, register_model
from numpy.typing import NDArray

from sweep.compiled.intrinsics import ask, call
from sweep.compiled.jit import entry, inlined
from sweep.compiled.structs import Floats, Indices, Ints, NodeRows, Struct, StructType, view_as
from sweep.search.plugins.handover import NO_ROW, CallFrame, as_frame, take_back
from sweep.search.state import NO_PARENT, Run
from sweep.search.steps import copy_row, draw_mutations, evaluate, may_step, swap_members

# The actions of `operate`, its answers, and the stages that a row goes through.
_RUNNING, _CREATE, _COPY, _SWAP, _MUTATE, _CROSS, _EVALUATE, _COST, _DECODE, _PUT = range(10)
_DONE, _OVER, _NO_SLOT, _IS_EMPTY, _NOT_EVALUATED, _OWN_PARENT, _IDLE, _NO_TREE, _NO_GENES = range(9)
_EMPTY, _CHANGED, _DECODED, _EVALUATED = range(4)
_MOST_IDLE_CALLS = 50_000_000


class Over(Exception):
    """The signal that ends a search loop: the budget is spent, or another plug-in has failed."""


class SearchType(StructType):
    pass


register_model(SearchType)(models.OpaqueModel)


class Search(Struct):
    """The `search` that a custom algorithm receives. `sweep.algorithm` has an example.

    Individuals are in numbered slots. The first `mu` hold the first population, which is already evaluated,
    and the others start empty.

    Attributes
    ----------
    mu : int
        The size of the first population.
    slots : int
        The number of slots, which is 2 * mu + 2.
    step : int
        The evaluations so far.
    steps : int
        The budget. Under a budget of seconds it is an estimate, which starts far too high and then improves.
    n : int
        The number of nodes.
    """

    _type = SearchType
    changing = ("step", "steps", "is_over", "idle_calls", "answer")

    mu: int
    slots: int
    step: int
    steps: int
    n: int
    # The rest is not for plug-ins.
    run_address: int
    operator: int  # the address of `operate`
    frame_address: int
    given: Ints  # the tree for `put`
    record_keys: Ints  # a checksum of each name that may be recorded
    recorded: Floats
    rows: Indices
    trees: NodeRows
    stage: Ints  # of each row
    origin: Ints  # the row that it was made from
    is_over: int
    idle_calls: int
    answer: float

    def running(self) -> bool:
        """Return whether the budget allows another evaluation."""
        return _do(self, _RUNNING, 0, 0, 0)

    def create(self, slot: int) -> None:
        """Fill `slot` with a new individual, by the operator's `init`."""
        _do(self, _CREATE, slot, 0, 0)

    def copy(self, slot: int, source: int) -> None:
        """Fill `slot` with a copy of the individual in `source`, and with its cost if that is known."""
        _do(self, _COPY, slot, source, 0)

    def swap(self, slot: int, other: int) -> None:
        """Let the individuals in `slot` and `other` change places."""
        _do(self, _SWAP, slot, other, 0)

    def mutate(self, slot: int) -> None:
        """Mutate the individual in `slot`, by the operator's `mutation` at its rate."""
        _do(self, _MUTATE, slot, 0, 0)

    def cross(self, slot: int, mother: int, father: int) -> None:
        """Fill `slot` with a child of those in `mother` and `father`, by the operator's `crossover`."""
        _do(self, _CROSS, slot, mother, father)

    def evaluate(self, slot: int) -> float:
        """Return the cost of the individual in `slot`, for one step. Beyond the budget, this ends the run."""
        _do(self, _EVALUATE, slot, 0, 0)
        return self.answer

    def cost(self, slot: int) -> float:
        """Return, for free, the cost of an individual that has not changed since it was evaluated."""
        _do(self, _COST, slot, 0, 0)
        return self.answer

    def tree(self, slot: int) -> NDArray[np.int64]:
        """Return a copy of the parents of the individual in `slot`, with -1 for node 0."""
        _do(self, _DECODE, slot, 0, 0)
        parents = self.trees[self.rows[slot], : self.n].astype(np.int64)
        parents[0] = -1
        return parents

    def put(self, slot: int, tree: NDArray[np.integer]) -> None:
        """Fill `slot` with a tree of your own: the parent of each node, and -1 for the root."""
        if len(tree) != self.n:
            raise ValueError("put needs a tree with one parent for each node")
        for node in range(self.n):
            if tree[node] != int(tree[node]):
                raise ValueError("put needs a tree of integers")
            self.given[node] = tree[node]
        _do(self, _PUT, slot, 0, 0)

    def record(self, name: str, value: float) -> None:
        """Note the value of one of the decorator's `records`. Each checkpoint stores the latest."""
        _record(self, _key_of(name), value)


_as_run = view_as(Run)


@inlined
def _decode(search: Search, run: Run, row: int) -> None:
    if search.stage[row] == _CHANGED:
        search.stage[row] = _DECODED
        if run.encoding:
            call(run.encoding, run, row)


@inlined
def _evaluate(search: Search, run: Run, row: int) -> int:
    if not may_step(run):
        return _OVER
    run.step += 1
    search.step, search.idle_calls = run.step, 0
    _decode(search, run, row)
    base = search.origin[row]
    if base == row or (base != NO_PARENT and search.stage[base] != _EVALUATED):
        base = NO_PARENT
    if not run.fault:
        evaluate(run, row, base, base)
    search.stage[row], search.answer = _EVALUATED, run.cost[row]
    return _DONE


@inlined
def _change(search: Search, run: Run, action: int, row: int, first: int, second: int) -> None:
    if action == _CREATE:
        call(run.init, run, row)
        search.stage[row], search.origin[row] = _CHANGED, NO_PARENT
    elif action == _MUTATE:
        mutations = draw_mutations(run)
        if mutations:
            call(run.mutation, run, row, mutations)
            search.stage[row] = _CHANGED
    elif action == _CROSS and run.crossover:
        call(run.crossover, run, row, first, second)
        search.stage[row], search.origin[row] = _CHANGED, first
    elif row != first:
        copy_row(run, row, first)
        search.stage[row], search.origin[row], run.cost[row] = search.stage[first], first, run.cost[first]
        if run.inherit:
            call(run.inherit, run, row, first)


@entry
def operate(search: Search, action: int, slot: int, first: int, second: int) -> int:
    """Carry out one of a `Search`'s methods, and return `_DONE` or what prevented it."""
    run, stage = _as_run(search.run_address), search.stage
    search.idle_calls += 1
    if search.idle_calls > _MOST_IDLE_CALLS:
        return _IDLE
    if min(slot, first, second) < 0 or max(slot, first, second) >= search.slots:
        return _NO_SLOT
    row, status = run.members[slot], _DONE
    if action == _RUNNING:
        return _DONE if may_step(run) else _OVER
    if action == _SWAP:
        swap_members(run, slot, first)
    elif action in (_COPY, _CROSS):
        if min(stage[run.members[first]], stage[run.members[second]]) == _EMPTY:
            return _IS_EMPTY
        if action == _CROSS and slot in (first, second):
            return _OWN_PARENT
        _change(search, run, action, row, run.members[first], run.members[second])
    elif action == _PUT:
        if run.encoding:
            return _NO_GENES
        if take_back(run, as_frame(search.frame_address), row, NO_ROW):
            return _NO_TREE
        stage[row], search.origin[row] = _CHANGED, NO_PARENT
    elif action != _CREATE and stage[row] == _EMPTY:
        return _IS_EMPTY
    elif action == _EVALUATE:
        status = _evaluate(search, run, row)
    elif action == _COST:
        search.answer = run.cost[row]
        return _DONE if stage[row] == _EVALUATED else _NOT_EVALUATED
    elif action == _DECODE:
        _decode(search, run, row)
    else:
        _change(search, run, action, row, row, row)
    search.is_over = status == _OVER or run.fault != 0
    return _OVER if search.is_over else _DONE


def _apply(search: Search, action: int, slot: int, first: int, second: int) -> int:
    """Call `operate` from plain Python, and tell the audit each cost. Compiled code has an overload."""
    status = operate(search, action, *map(index, (slot, first, second)))
    if action == _EVALUATE and status == _DONE:
        search.__dict__["listener"](np.float64(search.answer).tobytes())
    return int(status)


@overload(_apply, strict=False)
def _apply_compiled(
    search: NumbaType, action: NumbaType, slot: NumbaType, first: NumbaType, second: NumbaType
) -> Callable[[Search, int, int, int, int], int]:
    return lambda search, action, slot, first, second: ask(
        search.operator, search, action, slot, first, second
    )


@register_jitable
def _do(search: Search, action: int, slot: int, first: int, second: int) -> bool:
    """Call `operate`, and raise for a misuse or the end of the budget. Return whether the run goes on."""
    status = _apply(search, action, slot, first, first if action == _COPY else second)
    if status == _OVER and action != _RUNNING:
        raise Over
    if status == _NO_SLOT:
        raise IndexError("slots are numbered from 0 to search.slots - 1")
    if status == _IS_EMPTY:
        raise ValueError("that slot is empty; fill it with create, copy or cross")
    if status == _NOT_EVALUATED:
        raise ValueError("that slot has changed since it was evaluated")
    if status == _OWN_PARENT:
        raise ValueError("a child needs another slot than its parents")
    if status == _NO_TREE:
        raise ValueError(
            "put needs a spanning tree of the graph's edges, with one root and within max_degree"
        )
    if status == _NO_GENES:
        raise ValueError("put needs a direct encoding, such as the default edge-sets; this one holds genes")
    if status == _IDLE:
        raise RuntimeError("the loop goes on without ever calling evaluate")
    return status == _DONE


def _key_of(name: str) -> int:
    return zlib.crc32(name.encode())


@register_jitable
def _record(search: Search, key: int, value: float) -> None:
    for place in range(len(search.record_keys)):
        if search.record_keys[place] == key:
            search.recorded[place] = value
            return
    raise ValueError("to record a name, list it in @sweep.algorithm(records=[...])")


@overload_method(SearchType, "record", strict=False, prefer_literal=True)
def _record_compiled(self: NumbaType, name: NumbaType, value: NumbaType) -> Callable[..., None] | None:
    """Look the name up while compiling. If it is no constant, the plug-in runs as plain Python."""
    if not isinstance(name, StringLiteral):
        return None
    key = _key_of(name.literal_value)
    return lambda self, name, value: _record(self, key, value)


def begin(search: Search, run: Run) -> None:
    """Reset the slots for a run, in which the first `mu` will hold the evaluated first population."""
    search.step = search.is_over = search.idle_calls = 0
    search.steps, search.recorded[:] = run.budget, np.nan
    search.stage[: run.mu], search.stage[run.mu :], search.origin[:] = _EVALUATED, _EMPTY, NO_PARENT


def new_search(run: Run, frame: CallFrame, records: tuple[str, ...]) -> Search:
    rows = len(run.members)
    return Search(
        mu=run.mu,
        slots=rows,
        n=len(frame.tree),
        frame_address=frame.address,
        given=frame.tree,
        record_keys=np.array(list(map(_key_of, records)), np.int64),
        recorded=run.record.recorded,
        run_address=run.address,
        operator=operate.for_nodes(len(frame.tree)).address,
        rows=run.members,
        trees=run.trees,
        stage=np.zeros(rows, np.int64),
        origin=np.zeros(rows, np.int64),
    )


def _compiled_too(method: FunctionType) -> None:
    """Let compiled plug-ins call this method of `Search`."""
    overload_method(SearchType, method.__name__, strict=False)(wraps(method)(lambda *_, **__: method))


for _name in ("running", "create", "copy", "swap", "mutate", "cross", "evaluate", "cost", "tree", "put"):
    _compiled_too(getattr(Search, _name))
