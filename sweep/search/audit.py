"""Replicates with plug-ins, checked: they must repeat themselves, and compiling must not change them."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from sweep.capture.guard import generator_states
from sweep.capture.references import OTHER_GENERATOR
from sweep.search.algorithms import NO_PARENT
from sweep.search.plugins.adapters import Binding, CompiledOnlyError, PluginError, Unrepeatable
from sweep.search.replicate import ADDRESS_FIELD, Replicator

_STEPS_REPEATED = 200
# Far above what another order of summing changes, even in single precision.
_SAME_COST = 1e-6
_RESULTS = ("best_cost", "best_step", "best_distance", "best_tree", "cost_trace", "distance_trace")
# By source, and by whether the whole run was repeated.
_repeats_itself: set[tuple[str, bool]] = set()
_compared_with_python: set[str] = set()


@contextmanager
def _keeping_results(replicator: Replicator) -> Iterator[None]:
    run = replicator.run
    kept = {name: np.copy(getattr(run, name)) for name in (*_RESULTS, "checkpoints")}
    try:
        yield
    finally:
        run.fault = 0
        for name, value in kept.items():
            if value.ndim:
                getattr(run, name)[:] = value
            else:
                setattr(run, name, value.item())


@contextmanager
def _as_python(replicator: Replicator, plugin: Binding) -> Iterator[None]:
    before = getattr(replicator.run, ADDRESS_FIELD[plugin.role])
    setattr(replicator.run, ADDRESS_FIELD[plugin.role], plugin.python_address)
    try:
        yield
    finally:
        setattr(replicator.run, ADDRESS_FIELD[plugin.role], before)


def _check_repeats(replicator: Replicator, seed: int, plugins: list[Binding], whole: bool) -> None:
    """Once in each process the run's start is repeated; all of it if a shared generator has moved."""
    if all((plugin.source, whole) in _repeats_itself for plugin in plugins):
        return
    before, run = [plugin.answers for plugin in plugins], replicator.run
    with _keeping_results(replicator):
        if not whole:
            np.minimum(run.checkpoints, _STEPS_REPEATED, out=run.checkpoints)
        replicator.replicate(seed)

    def agreed(k: int) -> float:
        """For how many calls."""
        first, again = before[k], plugins[k].answers
        pairs = enumerate(zip(first.first, again.first, strict=False))
        otherwise = math.inf if not whole or first.checksum == again.checksum else len(first.first)
        return next((call for call, (a, b) in pairs if a != b), otherwise)

    if names := [plugin.name for k, plugin in enumerate(plugins) if agreed(k) < math.inf]:
        raise Unrepeatable(
            f"plug-in {' or '.join(names)} gave other results when a run was repeated, so they could not be "
            "reproduced. It may use the clock, or another random generator than `rng`. "
            "Give a library's generator a seed from `rng`, or a constant one"
        )
    _repeats_itself.update((plugin.source, whole) for plugin in plugins)


def _answer(replicator: Replicator, plugin: Binding, seed: int) -> Any:
    """Of one call, on trees that the run has left."""
    run = replicator.run
    child, mother, father = run.members[run.mu], run.members[0], run.members[run.mu - 1]
    rows = {"init": (), "crossover": (mother, father), "mutation": (1,), "objective": (NO_PARENT, NO_PARENT)}
    run.trees[child] = run.best_tree
    run.rng.reseed(b"audit", seed)
    try:
        replicator.call(ADDRESS_FIELD[plugin.role], child, *rows[plugin.role])
    except PluginError:
        return None
    finally:
        run.fault = 0
    return float(run.cost[child]) if plugin.role == "objective" else run.trees[child].tolist()


def _prices_like_python(replicator: Replicator, plugin: Binding) -> bool:
    with _as_python(replicator, plugin):
        cost = _answer(replicator, plugin, 0)
    compiled, scale = replicator.run.best_cost, abs(replicator.run.cost_trace[0])
    # Numba accepts a little that Python does not, and then there is nothing to compare with.
    return cost is None or math.isclose(cost, compiled, rel_tol=_SAME_COST, abs_tol=1e-12 * scale)


def _varies_like_python(replicator: Replicator, plugin: Binding) -> bool:
    if plugin.source in _compared_with_python:
        return True
    _compared_with_python.add(plugin.source)
    compiled = [_answer(replicator, plugin, seed) for seed in range(8)]
    if compiled != [_answer(replicator, plugin, seed) for seed in range(8)]:
        _compared_with_python.remove(plugin.source)
        raise Unrepeatable(f"plug-in {plugin.name} {OTHER_GENERATOR}")
    with _as_python(replicator, plugin):
        return all(_answer(replicator, plugin, seed) in (None, tree) for seed, tree in enumerate(compiled))


def _timed_and_repeated(replicator: Replicator, seed: int, in_python: list[Binding]) -> float:
    states = generator_states() if in_python else None
    began = time.perf_counter()
    replicator.replicate(seed)
    seconds = time.perf_counter() - began
    if in_python:
        _check_repeats(replicator, seed, in_python, whole=generator_states() != states)
    return seconds


def audited_replicate(
    replicator: Replicator, seed: int, notice: Callable[[str], None], distrusted: tuple[Binding, ...] = ()
) -> float:
    """Leaves the results in the run, and returns the seconds that it took without the checks."""

    def again_in_python(plugin: Binding, reason: str) -> float:
        notice(f"The {plugin.description} {reason}. Such runs are repeated in plain Python, which is slow.")
        with _as_python(replicator, plugin):
            return audited_replicate(replicator, seed, notice, (*distrusted, plugin))

    in_python = [plugin for plugin in replicator.plugins if plugin.why_slow or plugin in distrusted]
    compiled = {plugin.role: plugin for plugin in replicator.plugins if plugin not in in_python}
    try:
        seconds = _timed_and_repeated(replicator, seed, in_python)
    except CompiledOnlyError as error:
        if error.role not in compiled:
            raise
        return again_in_python(compiled[error.role], "raises only when it is compiled")
    for role, plugin in compiled.items():
        if role == "objective" and not _prices_like_python(replicator, plugin):
            return again_in_python(plugin, "gives another cost compiled, as when integers pass 64 bits")
        if role != "objective" and not _varies_like_python(replicator, plugin):
            notice(
                f"The {plugin.description} makes other trees compiled, as it runs here, than in "
                "plain Python. Numba's integers wrap at 64 bits, and it may order ties otherwise."
            )
    return seconds


def audited_cost(replicator: Replicator, tree: Any) -> float:
    """The objective's value for a tree; in plain Python's terms, if compiling changes it."""
    costs, errors = [], []
    ways: list[Any] = [nullcontext(), *(_as_python(replicator, plugin) for plugin in replicator.plugins)]
    for way in ways:
        try:
            with way:
                costs.append(replicator.cost_of(tree))
        except PluginError as error:
            errors.append(error)
        replicator.run.fault = 0
    if not costs:
        raise errors[0]
    return costs[0] if math.isclose(costs[0], costs[-1], rel_tol=_SAME_COST) else costs[-1]
