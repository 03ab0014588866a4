"""A store's record of the runs that wrote to it."""

from datetime import UTC, datetime
from typing import TypedDict

from sweep.types import Json

# A run's outcome is one of these, or else the message of the error that ended it.
UNFINISHED, FINISHED, INTERRUPTED, CANCELLED = "unfinished", "finished", "interrupted", "cancelled"


class RunRecord(TypedDict, total=False):
    """One entry of the provenance. It is written when the run starts, and replaced when it ends."""

    started: str
    ended: str
    outcome: str
    cells: int  # that it set out to compute or copy
    done: int
    failed: int
    seconds: float
    versions: dict[str, str]
    plugin_packages: dict[str, str]
    solver_code: dict[str, str]  # a digest of each solver's text, by its name and version
    spec: dict[str, Json] | None
    from_python: list[str]  # what the spec had that a file cannot hold
    notes: dict[str, list[str]]  # on reading its files, with the instances that each is about
    job: str  # of a detached sweep
    action: str  # of a merge, a drop or an import
    tuning: dict[str, Json]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
