"""Telling a replicate that kills its worker from one whose worker happened to die.

A task that loses its worker is split by operator and run again. After a second loss its items are
suspects. Those run last and one task at a time, since Dask also blames tasks that were only queued.
The dispatcher keeps long cells out of this: a loss after a new snapshot is not counted.
"""

from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from sweep.execution.batching import BatchQueue
from sweep.store.failures import KILLED, NOT_TRIED
from sweep.types import Positions

_LOSSES_TO_SUSPECT = 2
_DEATHS_TO_CONVICT = 2
_IN_A_ROW = 3
_PARTS = 4


class Attempt(NamedTuple):
    """The items of one task, and how often their worker has died so far."""

    positions: Positions
    losses: int = 0
    alone: bool = False
    deaths_alone: int = 0


class Crashes:
    """Chooses each next task: a retry, a new batch, or at last a suspect."""

    def __init__(self, queue: BatchQueue) -> None:
        self._operator, self._queue = queue.pending.items[:, 1], queue
        self._retries: deque[Attempt] = deque()
        self._suspects: deque[Attempt] = deque()
        # These count by operator, since its last success.
        self._suspicions: Counter[int] = Counter()
        self._convictions: Counter[int] = Counter()
        self._held_back: dict[int, list[Positions]] = {}

    def next_attempt(self, cores: int, is_idle: bool) -> Attempt | None:
        """Return what to submit next, if anything. `is_idle` says that a suspect could run undisturbed."""
        if self._retries:
            return self._retries.popleft()
        while self._queue:
            positions = self._queue.take(cores)
            for operator, held in self._held_back.items():
                if (is_held := self._operator[positions] == operator).any():
                    held.append(positions[is_held])
                positions = positions[~is_held]
            if len(positions):
                return Attempt(positions)
        if not is_idle:
            return None
        if self._suspects:
            return self._suspects.popleft()
        return next((Attempt(held.pop(), alone=True) for held in self._held_back.values() if held), None)

    def survived(self, positions: Positions) -> None:
        """Clear the operators of these items, which ran to their end."""
        for operator in set(self._suspicions) & set(np.unique(self._operator[positions]).tolist()):
            del self._suspicions[operator], self._convictions[operator]
            for held in self._held_back.pop(operator, []):
                self._queue.put_back(held)

    def lost(self, attempt: Attempt) -> list[tuple[Positions, str]]:
        """Note that a task's worker died. Return the items that count as failed now, and why."""
        positions, operators = attempt.positions, self._operator[attempt.positions]
        operator, losses = int(operators[0]), attempt.losses + 1
        if not attempt.alone and losses < _LOSSES_TO_SUSPECT:
            self._retries += [Attempt(positions[operators == o], losses) for o in np.unique(operators)]
        elif not attempt.alone:
            self._suspects.append(Attempt(positions, losses, alone=True))
            self._suspicions[operator] += 1
            if self._suspicions[operator] >= _IN_A_ROW:  # spare the workers until it has been tried alone
                self._held_back.setdefault(operator, [])
        elif len(positions) > 1:
            parts = [positions[:1], *np.array_split(positions[1:], min(_PARTS, len(positions) - 1))]
            self._suspects.extendleft(Attempt(part, losses, alone=True) for part in reversed(parts))
        elif attempt.deaths_alone + 1 < _DEATHS_TO_CONVICT:
            self._suspects.appendleft(attempt._replace(deaths_alone=attempt.deaths_alone + 1))
        else:
            return [(positions, KILLED), *self._convict(operator)]
        return []

    def _convict(self, operator: int) -> list[tuple[Positions, str]]:
        """Count a deadly cell. After a few in a row, return the operator's other items, to give them up."""
        self._suspicions[operator] += 1
        self._convictions[operator] += 1
        if self._convictions[operator] < _IN_A_ROW:
            return []
        given_up = [a.positions for a in self._suspects if self._operator[a.positions[0]] == operator]
        self._suspects = deque(a for a in self._suspects if self._operator[a.positions[0]] != operator)
        reason = f"{NOT_TRIED} on {_IN_A_ROW} cells in a row"
        return [(part, reason) for part in given_up + self._held_back.pop(operator, [])]
