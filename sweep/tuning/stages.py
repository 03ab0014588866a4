"""The race: who runs on which blocks next. It sees only results, never a clock or the budget.

Every candidate takes the same blocks in the same order. The best fifth of those that have finished a rung go
on to the next, which is three times as long, unless they are clearly behind its leader.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.tuning.scores import lead, mean
from sweep.tuning.space import Candidate

_FIRST_RUNG, _GROWTH = 4, 3
_ONE_IN = 5  # goes on
_CLEARLY_BEHIND = 0.01  # p
_CLEARLY_AHEAD = 0.07  # p, for a candidate with fewer blocks to win


@dataclass(eq=False)
class Entrant:
    candidate: Candidate
    trial: Any  # Optuna's
    round: int
    assigned: int = 0  # blocks
    runs: Any = field(default_factory=lambda: np.zeros((0, 2)))
    failure: str | None = None

    def mean_over(self, blocks: int) -> float:
        return mean(self.runs[:blocks])


Job = tuple[Entrant, int]  # and a block


class Race:
    def __init__(self) -> None:
        self.entrants: list[Entrant] = []

    def _rungs(self) -> Iterator[tuple[int, list[Entrant]]]:
        """Each length, with those that have finished it, the best first."""
        blocks, finished = _FIRST_RUNG, [entrant for entrant in self.entrants if not entrant.failure]
        while finished := [entrant for entrant in finished if len(entrant.runs) >= blocks]:
            yield blocks, sorted(finished, key=lambda entrant: entrant.mean_over(blocks))
            blocks *= _GROWTH

    def standings(self) -> list[Entrant]:
        return list(
            dict.fromkeys(entrant for _, ranked in reversed(list(self._rungs())) for entrant in ranked)
        )

    @staticmethod
    def _assign(entrant: Entrant, blocks: int) -> list[Job]:
        before, entrant.assigned = entrant.assigned, blocks
        return [(entrant, block) for block in range(before, blocks)]

    def _promotable(self, share: float) -> Iterator[Entrant]:
        for blocks, ranked in reversed(list(self._rungs())):
            leader = ranked[0].runs[:blocks]
            close = [
                e for e in ranked[: int(len(ranked) * share)] if lead(e.runs, leader).p > _CLEARLY_BEHIND
            ]
            if share < 1 or len(close) > 1:
                yield from (entrant for entrant in close if entrant.assigned == blocks)

    def next_round(self, size: int, propose: Callable[[], Entrant | None]) -> list[Job]:
        """Promotions come first, then new candidates. If there are none left, all that are close go on."""
        jobs: list[Job] = []
        for entrant in self._promotable(1 / _ONE_IN):
            if len(jobs) < size:
                jobs += self._assign(entrant, entrant.assigned * _GROWTH)
        while len(jobs) < size and (new := propose()):
            self.entrants.append(new)
            jobs += self._assign(new, _FIRST_RUNG)
        for entrant in self._promotable(1):
            if len(jobs) < size:
                jobs += self._assign(entrant, entrant.assigned * _GROWTH)
        return jobs

    def winner(self) -> Entrant | None:
        """The best of the longest rung, unless another is clearly ahead on the blocks that they share."""
        if not (standings := self.standings()):
            return None
        best, longest = standings[0], len(standings[0].runs)
        for entrant in standings[1:]:
            if (
                len(entrant.runs) > max(_FIRST_RUNG, longest // _GROWTH**2)
                and lead(best.runs, entrant.runs).p < _CLEARLY_AHEAD
            ):
                best = entrant
        return best

    def reason(self, entrant: Entrant, winner: Entrant, unit: str) -> str:
        if entrant is winner or entrant.failure:
            return "won" if entrant is winner else f"failed: {entrant.failure}"
        rungs = [(blocks, ranked) for blocks, ranked in self._rungs() if entrant in ranked]
        if not rungs:
            return "the budget ended before its first rung did"
        blocks, ranked = rungs[-1]
        rival = winner if ranked[0] is entrant else ranked[0]
        gap, place = lead(entrant.runs[:blocks], rival.runs), ranked.index(entrant) + 1
        detail = (
            f"place {place} of {len(ranked)} after {blocks} runs, {abs(gap.behind):.3g}{unit} "
            f"{'behind' if gap.behind >= 0 else 'ahead of'} {rival.candidate.label} (p = {gap.p:.2g})"
        )
        if gap.p <= _CLEARLY_BEHIND:
            return f"clearly worse: {detail}"
        is_cut = place > len(ranked) // _ONE_IN and len(ranked) >= _ONE_IN
        return f"{'not in the best fifth' if is_cut else 'still close when the budget ended'}: {detail}"
