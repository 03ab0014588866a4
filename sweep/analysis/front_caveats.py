"""Sentences that belong beside a result on fronts."""

from collections.abc import Iterator

import numpy as np

from sweep.analysis.cube import built_in_name
from sweep.analysis.indicators import HYPERVOLUME, REFERENCE_POINT, fronts_by_instance, indicator_values
from sweep.analysis.run_table import RunTable
from sweep.dominance import joint_front
from sweep.outputs import FRONT_THINNED
from sweep.types import Mask
from sweep.wording import counted, listed


def _runs_of(runs: RunTable, cells: Mask) -> str:
    labels = [runs.operators[o] for o in np.flatnonzero(cells.any(axis=(0, 2)))]
    return f"{counted(int(cells.sum()), 'run')} of {listed(labels)}"


def thinned(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if the limit on a front's size has dropped points."""
    name = built_in_name(runs.ds, FRONT_THINNED.name)
    if runs.has_front.any() and name in runs.ds.data_vars and (cells := runs.stored(name) > 0).any():
        yield (
            f"In {_runs_of(runs, cells)}, archive_limit has thinned the front, which so lacks points that "
            "were found, and may hold some that those dominated."
        )


def of_indicator(runs: RunTable, name: str) -> Iterator[str]:
    """Yield what limits an indicator's meaning on these runs."""
    yield from thinned(runs)
    if name == HYPERVOLUME and (cells := indicator_values(name, runs) == 0).any():
        yield (
            f"In {_runs_of(runs, cells)}, no point is within the reference point, so the hypervolume is 0 "
            "however far off the front is. igd_plus tells such runs apart."
        )
    beaten = [
        str(instance.runs.ds.instance.values[0])
        for instance in fronts_by_instance(runs)
        if (stick := instance.yardstick) and stick.is_exact
        if (found := joint_front(instance.fronts.flat, instance.signs)) is not None
        and stick.is_beaten_by(found)
    ]
    if beaten:
        yield f"On {listed(beaten)}, runs found points beyond the stated front, which is therefore not exact."


def kind_of_front(runs: RunTable) -> str:
    """Return the sentences that say what these runs' fronts are judged by."""
    kinds = [instance.yardstick.is_exact for instance in fronts_by_instance(runs) if instance.yardstick]
    counts = {"the exact front": sum(kinds), "the front of all the store's runs": len(kinds) - sum(kinds)}
    phrases = [f"{kind} on {counted(count, 'instance')}" for kind, count in counts.items() if count]
    if not phrases:
        return "There is no reference front yet."
    return (
        f"The reference is {', and '.join(phrases)}. Each objective is scaled so that this front "
        f"spans 0 to 1. The hypervolume is up to the reference point {REFERENCE_POINT}, as a share of that "
        "front's; epsilon is additive."
    )
