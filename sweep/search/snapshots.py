"""A paused search as bytes, from which any process with the same kernels can go on with the same bits.

A snapshot has the numbers that kernels may change, and no address. It leaves out what `Replicator.load`
derives from the instance. Among those numbers are indices that kernels follow unchecked, so only bytes that
`take_snapshot` made for the same cell may be restored. `execution/seals.py` sees to that.
"""

import hashlib
import io
from collections.abc import Mapping

import numpy as np

from sweep.compiled.structs import Stretch, changeable_memory
from sweep.search.replicate import Replicator

LARGEST_SNAPSHOT = 500_000_000  # bytes, since each passes through the scheduler and the driver


def why_no_snapshots(replicator: Replicator) -> str | None:
    """Return why the search that is under way cannot be saved, or None if it can."""
    for plugin in replicator.plugins:
        if plugin.role == "algorithm":
            return f"the {plugin.description} keeps its state in its own variables"
        if not plugin.is_compiled:
            return f"the {plugin.description} runs as plain Python, and may keep state of its own"
    if replicator.time_budget and replicator.time_budget.is_replay:
        return "it replays a timed run"
    if sum(stretch.in_use.nbytes for stretch in _memory(replicator).values()) > LARGEST_SNAPSHOT:
        return f"its state takes over {LARGEST_SNAPSHOT // 10**6} MB"
    return None


def _memory(replicator: Replicator) -> dict[str, Stretch]:
    shared = {id(value) for value in replicator.prepared.shared_values()}
    structs = {"run": replicator.run, **replicator.states}
    return {
        f"{role}.{name}": stretch
        for role, struct in structs.items()
        for name, stretch in changeable_memory(struct, shared)
    }


def _layout(memory: Mapping[str, Stretch]) -> np.ndarray:
    """Return a digest of the names, types and shapes. They differ if, say, a sweep has gained a measure."""
    forms = [(name, stretch.whole.dtype.str, stretch.whole.shape) for name, stretch in memory.items()]
    return np.frombuffer(hashlib.sha256(repr(forms).encode()).digest(), np.uint8)


def take_snapshot(replicator: Replicator) -> bytes:
    """Return the state of a search that has paused, as an .npz file."""
    run, memory, file = replicator.run, _memory(replicator), io.BytesIO()
    arrays = {name: stretch.in_use for name, stretch in memory.items()}
    arrays["layout"] = _layout(memory)
    arrays["settings"] = np.array([run.budget, run.restarts])
    arrays["times"] = np.array([replicator.seconds, run.record.clock.seconds()])
    if replicator.time_budget:
        arrays["time_budget"] = replicator.time_budget.state()
    np.savez(file, **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def restore_snapshot(replicator: Replicator, snapshot: bytes) -> bool:
    """Put a loaded replicator where a search had paused. Return False, with nothing changed, on a misfit."""
    run, memory = replicator.run, _memory(replicator)
    with np.load(io.BytesIO(snapshot), allow_pickle=False) as saved:
        if not np.array_equal(saved["layout"], _layout(memory)):
            return False
        for name, stretch in memory.items():
            values = saved[name]
            stretch.whole[: len(values)] = values
        run.budget, run.restarts = saved["settings"].tolist()
        seconds, reading = saved["times"].tolist()
        if replicator.time_budget:
            replicator.time_budget.restore(saved["time_budget"])
    replicator.set_seconds(seconds)
    run.record.time_trace[:] += run.record.clock.seconds() - reading  # each machine's clock has its own zero
    return True
