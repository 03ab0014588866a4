"""From a claim's cells, under each reading, to its verdict."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sweep.paper.evidence import CONFIRMED, CONTRADICTED, INCONCLUSIVE, Check, Judged, judge_cells
from sweep.paper.readings import READINGS, Reading
from sweep.paper.results import Results

DEPENDS, PARTLY = "depends on", "partly"
VERDICTS = (CONFIRMED, PARTLY, DEPENDS, CONTRADICTED, INCONCLUSIVE)
Checks = Iterator[Check]
Cell = dict[str, Any]


def across_readings(check: Check, own: Judged, others: dict[Reading, Judged]) -> tuple[str, list[str]]:
    """A cell's verdict, and what it depends on."""
    decided = {judged.verdict for judged in (own, *others.values())} - {INCONCLUSIVE}
    if len(decided) > 1:
        differing = [
            r.varies for r, judged in others.items() if judged.verdict not in (own.verdict, INCONCLUSIVE)
        ]
        return DEPENDS, list(dict.fromkeys(differing))
    least, most = check.claimed
    # The readings have fewer runs, and a contradiction must not stand merely because of that.
    may_hold = any(j.estimate is not None and least < j.estimate < most for j in others.values())
    return INCONCLUSIVE if own.verdict == CONTRADICTED and may_hold else own.verdict, []


def verdict_of(cells: Sequence[Cell]) -> str:
    """Each quantity is a part of the claim, and the majority of its cells decides it."""
    parts: dict[str, Counter[str]] = {}
    for cell in cells:
        parts.setdefault(cell["quantity"], Counter())[cell["verdict"]] += 1
    if any(
        2 * part[CONTRADICTED] >= part.total() + (part[CONFIRMED] + part[DEPENDS] > 0)
        for part in parts.values()
    ):
        return CONTRADICTED
    counts = Counter(cell["verdict"] for cell in cells)
    if counts[DEPENDS] or counts[CONTRADICTED]:
        is_mixed = PARTLY if counts[CONFIRMED] else INCONCLUSIVE
        return DEPENDS if counts[DEPENDS] >= counts[CONTRADICTED] else is_mixed
    holds = parts and all(2 * part[CONFIRMED] > part.total() for part in parts.values())
    return CONFIRMED if holds else INCONCLUSIVE


@dataclass(frozen=True)
class Claim:
    section: str
    text: str
    needs: tuple[str, ...]
    checks: Callable[[Results], Checks]
    varied: tuple[str, ...] = ()  # what the readings vary that bears on it

    def _reread(self, results: Results) -> Iterator[tuple[Reading, dict[tuple[str, str], Judged]]]:
        for reading in READINGS:
            if reading.varies in self.varied and (own := reading.instead(results)).keys() & set(self.needs):
                yield reading, judge_cells(list(self.checks(results | own)))[1]

    def evaluate(self, results: Results) -> dict[str, Any]:
        lacking = [name for name in self.needs if name not in results]
        checks = {} if lacking else {check.quantity: check for check in self.checks(results)}
        confidence, judged = judge_cells(list(checks.values()))
        reread, cells = {} if lacking else dict(self._reread(results)), []
        for (quantity, name), own in judged.items():
            others = {r: theirs[quantity, name] for r, theirs in reread.items() if (quantity, name) in theirs}
            verdict, depends_on = across_readings(checks[quantity], own, others)
            cells.append(
                {"quantity": quantity, "cell": name, "claimed": checks[quantity].in_words}
                | own._asdict()
                | {"verdict": verdict, "as_written": own.verdict, "depends_on": depends_on}
                | {"readings": {reading.about: other._asdict() for reading, other in others.items()}}
            )
        return {
            **{"id": self.checks.__name__, "section": self.section, "claim": self.text},
            "verdict": verdict_of(cells),
            "depends_on": list(dict.fromkeys(name for cell in cells for name in cell["depends_on"])),
            **{"confidence": confidence, "checks": cells, "not_run": lacking},
        }


class Claims(list[Claim]):
    def claim(
        self, section: str, text: str, *needs: str, varied: tuple[str, ...] = ()
    ) -> Callable[[Any], Any]:
        return lambda checks: self.append(Claim(section, text, needs, checks, varied))
