"""Checks on a replicate's plug-ins: they must repeat themselves, and compiling must not change them."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import cast

import numpy as np

from sweep.capture.guard import generator_states
from sweep.capture.references import OTHER_GENERATOR
from sweep.search.plugins.adapters import Binding, CompiledOnlyError, PluginError
from sweep.search.plugins.compiling import FIELD
from sweep.search.plugins.declarations import Unrepeatable
from sweep.search.replicate import Pacer, Replicator, Resume
from sweep.search.state import NO_PARENT
from sweep.types import Integers, Notify

_STEPS_REPEATED = 200
# Far above what another order of summing changes, even in single precision.
_SAME_COST = 1e-6
_RESULTS = (
    "best_cost",
    "best_step",
    "best_distance",
    "best_tree",
    "cost_trace",
    "distance_trace",
    "recorded_trace",
    "improvements",
    "improved_at",
    "improved_to",
)
# The plug-ins that have passed in this process: their source, and whether the whole run was repeated.
_repeats_itself: set[tuple[str, bool]] = set()
_compared_with_python: set[str] = set()


@contextmanager
def _keeping_results(replicator: Replicator) -> Iterator[None]:
    """Restore the record after the block, which may run the search again."""
    record = replicator.record
    kept = {name: np.copy(getattr(record, name)) for name in (*_RESULTS, "checkpoints")}
    try:
        yield
    finally:
        replicator.run.fault = 0
        for name, value in kept.items():
            if value.ndim:
                getattr(record, name)[:] = value
            else:
                setattr(record, name, value.item())


def _check_repeats(replicator: Replicator, seed: int, plugins: list[Binding], whole: bool) -> None:
    """Run the search again, and raise Unrepeatable if a plug-in then returns something else.

    Each process repeats the start of one run. It repeats a `whole` run if a shared generator has moved.
    """
    if all((plugin.source, whole) in _repeats_itself for plugin in plugins):
        return
    before = [plugin.answers for plugin in plugins]
    last_step = replicator.ended_at
    if not whole:
        last_step = _STEPS_REPEATED if last_step is None else min(last_step, _STEPS_REPEATED)
    steps_reached = replicator.time_budget.steps_reached if replicator.time_budget else None

    def until_last_step(step: int) -> int | None:
        return last_step if last_step is not None and step < last_step else None

    with _keeping_results(replicator):
        replicator.replicate(seed, None if last_step is None else until_last_step, steps_reached)

    if names := [
        plugin.name
        for plugin, answers in zip(plugins, before, strict=True)
        if not answers.agree_with(plugin.answers, to_the_end=whole)
    ]:
        raise Unrepeatable(
            f"plug-in {' or '.join(names)} gave other results when a run was repeated, so they could not be "
            "reproduced. It may use the clock, or another random generator than `rng`. "
            "Give a library's generator a seed from `rng`, or a constant one"
        )
    _repeats_itself.update((plugin.source, whole) for plugin in plugins)


def _answer(replicator: Replicator, plugin: Binding, seed: int) -> float | list[int] | None:
    """Call a plug-in once, on trees that the run has left. Return its cost or tree, or None if it fails."""
    run = replicator.run
    child, mother, father = run.members[run.mu], run.members[0], run.members[run.mu - 1]
    rows = {
        "init": (),
        "crossover": (mother, father),
        "mutation": (1,),
        "encoding": (),
        "objective": (NO_PARENT, NO_PARENT),
    }
    run.trees[child], run.genes[child] = replicator.record.best_tree, run.genes[mother]
    run.cutoff = np.inf
    run.rng.reseed(b"audit", seed)
    try:
        replicator.call(FIELD[plugin.role], child, *rows[plugin.role])
    except PluginError:
        return None
    finally:
        run.fault = 0
    return float(run.cost[child]) if plugin.role == "objective" else run.trees[child].tolist()


def _evaluates_like_python(replicator: Replicator, plugin: Binding) -> bool:
    """Return whether a compiled objective gives the best tree the cost that plain Python does."""
    with plugin.as_python():
        cost = _answer(replicator, plugin, 0)
    if not isinstance(cost, float):  # Numba accepts a little that Python does not
        return True
    if replicator.composition.problem.reevaluations:  # so both get the same draws
        return math.isclose(cost, cast(float, _answer(replicator, plugin, 0) or 0.0), rel_tol=_SAME_COST)
    scale = np.nan_to_num(abs(replicator.record.cost_trace[0]), posinf=0)
    return math.isclose(cost, replicator.record.best_cost, rel_tol=_SAME_COST, abs_tol=1e-12 * scale)


def _varies_like_python(replicator: Replicator, plugin: Binding) -> bool:
    """Return whether a compiled operator makes the trees that plain Python does. A process asks once."""
    if plugin.source in _compared_with_python:
        return True
    _compared_with_python.add(plugin.source)
    compiled = [_answer(replicator, plugin, seed) for seed in range(8)]
    if compiled != [_answer(replicator, plugin, seed) for seed in range(8)]:
        _compared_with_python.remove(plugin.source)
        raise Unrepeatable(f"plug-in {plugin.name} {OTHER_GENERATOR}")
    with plugin.as_python():
        return all(_answer(replicator, plugin, seed) in (None, tree) for seed, tree in enumerate(compiled))


def audited_replicate(
    replicator: Replicator,
    seed: int,
    notice: Notify,
    *,
    pacer: Pacer | None = None,
    steps_reached: Integers | None = None,
    resume: Resume | None = None,
    at_end: Callable[[], None] = lambda: None,
    distrusted: tuple[Binding, ...] = (),
) -> float:
    """Run a replicate and check its plug-ins. Return the seconds that it took without the checks.

    The results are left in the record. The checks overwrite the population and the parts' states, so `at_end`
    is called before them, if the search has found a feasible tree. `distrusted` plug-ins run as plain Python.
    A search that has to be repeated like that does not `resume`, but starts afresh.
    """

    def again_in_python(plugin: Binding, reason: str) -> float:
        with plugin.as_python():
            seconds = audited_replicate(
                replicator,
                seed,
                notice,
                pacer=pacer,
                steps_reached=steps_reached,
                at_end=at_end,
                distrusted=(*distrusted, plugin),
            )
        notice(f"The {plugin.description} {reason}. Such runs are repeated in plain Python, which is slow.")
        return seconds

    # The checks call a plug-in again, which would confuse someone who is watching it.
    checked = [plugin for plugin in replicator.plugins if not plugin.is_live]
    in_python = [plugin for plugin in checked if plugin.why_slow or plugin in distrusted]
    compiled = {plugin.role: plugin for plugin in checked if plugin not in in_python}
    states = generator_states() if in_python else None
    try:
        replicator.replicate(seed, pacer, steps_reached, resume)
        seconds = replicator.seconds
        if replicator.record.best_cost < np.inf:
            at_end()
        if in_python:
            _check_repeats(replicator, seed, in_python, whole=generator_states() != states)
    except CompiledOnlyError as error:
        if error.role not in compiled:
            raise
        return again_in_python(compiled[error.role], "raises only when it is compiled")
    replicator.check_feasible()
    for role, plugin in compiled.items():
        if role == "objective" and not _evaluates_like_python(replicator, plugin):
            return again_in_python(plugin, "gives another cost compiled, as when integers pass 64 bits")
        if role not in ("objective", "exchange", "algorithm") and not _varies_like_python(replicator, plugin):
            notice(
                f"The {plugin.description} makes other trees compiled, as it runs here, than in "
                "plain Python. Numba's integers wrap at 64 bits, and it may order ties otherwise."
            )
    return seconds


def audited_cost(replicator: Replicator, tree: Integers) -> float:
    """Return the objective's value for a tree. If compiling changes that, plain Python's counts."""
    costs, errors = [], []
    ways: list[AbstractContextManager[None]] = [
        nullcontext(),
        *(plugin.as_python() for plugin in replicator.plugins[:1]),
    ]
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
