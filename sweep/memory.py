"""How much memory a computation may take before something kills its process."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from sweep.errors import InputError

_WORTH_CHECKING = 30_000_000
_released = threading.Condition()
_reserved = 0


def _limits() -> Iterator[tuple[float, str]]:
    """Yield, for each limit on this process, the bytes that are left and a phrase that names the limit."""
    memory, used = psutil.virtual_memory(), psutil.Process().memory_info().rss
    yield memory.available, "on this machine"
    if "distributed" not in sys.modules:
        return
    import dask.config
    from distributed import get_worker
    from distributed.system import MEMORY_LIMIT

    if memory.total > MEMORY_LIMIT:
        yield MEMORY_LIMIT - used, f"of this container's or job's {MEMORY_LIMIT / 1e9:.1f} GB"
    with suppress(ValueError):  # not on a worker
        limit = get_worker().memory_manager.memory_limit
        if limit and (share := dask.config.get("distributed.worker.memory.terminate")):
            yield share * limit - used, f"of the worker's memory limit of {limit / 1e9:.1f} GB"


def check(needed: int, what: str, advice: str) -> None:
    """Refuse the work `what`, with `advice`, if it needs more bytes than are left."""
    if needed < _WORTH_CHECKING:
        return
    left, where = min(_limits())
    if needed > left:
        amount = f"{needed / 1e9:,.1f} GB" if needed < 2**56 else f"about 2^{needed.bit_length()} bytes"
        raise InputError(
            f"{what} needs {amount} of memory, and {max(left, 0) / 1e9:.1f} GB are free {where}. {advice}"
        )


@contextmanager
def reserved(needed: int, what: str, advice: str) -> Iterator[None]:
    """Check and reserve memory. A worker's threads take turns where there is no room for both."""
    global _reserved
    with _released:
        _released.wait_for(lambda: not _reserved or needed + _reserved <= min(_limits())[0])
        check(needed, what, advice)
        _reserved += needed
    try:
        yield
    finally:
        with _released:
            _reserved -= needed
            _released.notify_all()
