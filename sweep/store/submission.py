"""What a store knows of the detached sweep that was last submitted for it."""

import json
from dataclasses import asdict, dataclass
from typing import Self

from sweep.store.location import PRIVATE, Location
from sweep.store.lock import ask_to_stop, current_writer
from sweep.store.manifest import Manifest
from sweep.store.provenance import CANCELLED

_RECORD = f"{PRIVATE}/submission.json"
_ENDING = f"{PRIVATE}/submission-ended.json"  # apart, since it is written without the lock


@dataclass(frozen=True)
class Submission:
    job: str
    submitted: str
    earlier_runs: int  # entries in the provenance
    fewest_items: float  # that a driver has had left to do; a cell with a snapshot counts in part
    idle_starts: int = 0  # of drivers, since that number last fell

    @classmethod
    def read(cls, location: Location) -> Self | None:
        try:
            return cls(**json.loads(location.read(_RECORD) or b""))
        except (ValueError, TypeError):
            return None

    def write(self, location: Location) -> None:
        location.write(_RECORD, json.dumps(asdict(self)).encode())

    def ending(self, location: Location) -> str | None:
        """Return how the sweep ended, or None while a driver runs or may start again."""
        try:
            return json.loads(location.read(_ENDING) or b"").get(self.job)
        except ValueError:
            return None

    def end(self, location: Location, reason: str) -> bool:
        """Record the ending. Return False if it has ended already, or a later submission has replaced it."""
        current = Submission.read(location)
        if is_open := bool(current and current.job == self.job and not self.ending(location)):
            location.write(_ENDING, json.dumps({self.job: reason}).encode())
        return is_open


def stop_run(location: Location) -> bool:
    """Stop a store's run, and wait for that. Return False if nothing was running, or waiting to run."""
    Manifest.of_existing(location)
    submission = Submission.read(location)
    # First, so that a driver which starts now either sees this or is seen below.
    was_waiting = bool(submission and submission.end(location, CANCELLED))
    if writer := current_writer(location):
        ask_to_stop(location, writer.token)
    return was_waiting or bool(writer)
