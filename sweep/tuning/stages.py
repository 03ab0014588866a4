"""Which candidates run next. This sees only results, never a clock or the budget.

Within a stage, every candidate runs on the same blocks, as in a plain Optuna study. Each stage has twice the
blocks of the one before, and starts with the best of that one. So a small budget tries many candidates, a
large one judges them on many runs, and a larger budget continues a smaller one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from optuna.trial import Trial

from sweep.tuning.scores import Scores
from sweep.tuning.space import Candidate

_FIRST_BLOCKS = 5
_NEW_IN_A_STAGE = 100
_ONE_IN = 8  # goes on to the next stage; one in two, once the space has no new candidates


@dataclass(eq=False)
class Entrant:
    """A candidate in the race, with its results so far."""

    candidate: Candidate
    trial: Trial
    round: int
    scores: Scores = field(default_factory=Scores)
    failure: str | None = None  # the first error of its runs


@dataclass(frozen=True)
class Assignment:
    """Blocks that an entrant has to run."""

    entrant: Entrant
    blocks: range


class Stages:
    """The state of the race."""

    def __init__(self) -> None:
        self.entrants: list[Entrant] = []
        self._blocks, self._new_left = _FIRST_BLOCKS, _NEW_IN_A_STAGE
        self._promoted: list[Entrant] = []
        self._is_exhausted = False

    def standings(self) -> list[Entrant]:
        """Return the entrants that have results: those of the latest stage first, and the best first."""
        return sorted(
            (e for e in self.entrants if len(e.scores)), key=lambda e: (-len(e.scores), e.scores.order)
        )

    def begin_stage(self) -> bool:
        """Promote the best of the stage that has ended. Return False if there is nothing left to decide."""
        ranked = [entrant for entrant in self.standings() if len(entrant.scores) == self._blocks]
        promoted = ranked[: max(2, len(ranked) // (2 if self._is_exhausted else _ONE_IN))]
        if self._is_exhausted:
            promoted = [e for e in promoted if not e.scores.is_clearly_behind(ranked[0].scores)]
            if len(promoted) < 2:
                return False
        self._promoted, self._blocks, self._new_left = promoted, 2 * self._blocks, _NEW_IN_A_STAGE
        return True

    def assignments(self, propose: Callable[[], Entrant | None]) -> Iterator[Assignment]:
        """Yield what is left of this stage: the promoted entrants first, and then new ones."""
        while self._promoted:
            entrant = self._promoted.pop(0)
            yield Assignment(entrant, range(len(entrant.scores), self._blocks))
        while self._new_left and not self._is_exhausted:
            if (new := propose()) is None:
                self._is_exhausted = True
                return
            self._new_left -= 1
            self.entrants.append(new)
            yield Assignment(new, range(self._blocks))

    def outcomes(self, unit: str) -> Iterator[tuple[Entrant, float, str]]:
        """Yield each entrant, the best first, with how far it is behind the winner and why it lost."""
        standings = self.standings()
        winner, by_stage = standings[0], {}
        for blocks in {len(entrant.scores) for entrant in standings}:
            rivals = [entrant for entrant in standings if len(entrant.scores) >= blocks]
            by_stage[blocks] = sorted(rivals, key=lambda entrant: entrant.scores.first(blocks).order)
        for entrant in standings:
            blocks, rivals = len(entrant.scores), by_stage[len(entrant.scores)]
            behind = entrant.scores.mean - winner.scores.first(blocks).mean
            reason = f"place {rivals.index(entrant) + 1} of {len(rivals)} after {blocks} runs"
            if np.isfinite(behind):
                reason += (
                    f", {abs(behind):.3g}{unit} {'behind' if behind >= 0 else 'ahead of'} the winner on those"
                )
            if entrant is winner:
                reason = "won"
            elif entrant.failure:
                reason = f"failed: {entrant.failure}"
            elif self._is_exhausted and entrant.scores.is_clearly_behind(winner.scores):
                reason = f"clearly worse: {reason}"
            yield entrant, behind, reason
