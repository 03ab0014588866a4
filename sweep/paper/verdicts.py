"""Claims, and their verdicts from those on their cases under each reading."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

from sweep.paper.evidence import CONFIRMED, CONTRADICTED, INCONCLUSIVE, ClaimCheck, Judged, judge_cases
from sweep.paper.readings import READINGS, PaperReading
from sweep.paper.results import Results

DEPENDS, PARTLY = "depends on", "partly"
VERDICTS = (CONFIRMED, PARTLY, DEPENDS, CONTRADICTED, INCONCLUSIVE)
Checks = Iterator[ClaimCheck]


class JudgedEntry(TypedDict):
    """A `Judged` as claims.json holds it."""

    verdict: str
    estimate: float | None
    low: float | None
    high: float | None


class JudgedCase(JudgedEntry):
    """One case of a claim as claims.json holds it. Its `verdict` takes all readings into account."""

    quantity: str
    cell: str  # the case's name
    claimed: str
    as_written: str  # the verdict under the paper's text alone
    depends_on: list[str]
    readings: dict[str, JudgedEntry]


class JudgedClaim(TypedDict):
    """A claim as claims.json holds it."""

    id: str
    section: str
    claim: str
    verdict: str
    depends_on: list[str]
    confidence: float  # of each case's interval
    checks: list[JudgedCase]
    not_run: list[str]  # the sweeps that it needs and lacks


def _entry(judged: Judged) -> JudgedEntry:
    return {"verdict": judged.verdict, "estimate": judged.estimate, "low": judged.low, "high": judged.high}


def across_readings(
    check: ClaimCheck, as_written: Judged, others: dict[PaperReading, Judged]
) -> tuple[str, list[str]]:
    """Return a case's verdict in view of the other readings, and what it depends on."""
    decided = {judged.verdict for judged in (as_written, *others.values())} - {INCONCLUSIVE}
    if len(decided) > 1:
        differing = [
            reading.varies
            for reading, judged in others.items()
            if judged.verdict not in (as_written.verdict, INCONCLUSIVE)
        ]
        return DEPENDS, list(dict.fromkeys(differing))
    least, most = check.claimed
    # The readings have fewer runs, and a contradiction must not stand merely because of that.
    may_hold = any(other.estimate is not None and least < other.estimate < most for other in others.values())
    if as_written.verdict == CONTRADICTED and may_hold:
        return INCONCLUSIVE, []
    return as_written.verdict, []


def _is_contradicted(counts: Counter[str]) -> bool:
    """Return whether most of a quantity's cases fail, or half of them while all others are inconclusive."""
    if counts[CONFIRMED] or counts[DEPENDS]:
        return 2 * counts[CONTRADICTED] > counts.total()
    return 2 * counts[CONTRADICTED] >= counts.total()


def verdict_of(cases: Sequence[JudgedCase]) -> str:
    """Return a claim's verdict. Each quantity is a part of it, which the majority of its cases decides."""
    by_quantity: dict[str, Counter[str]] = {}
    for case in cases:
        by_quantity.setdefault(case["quantity"], Counter())[case["verdict"]] += 1
    if any(map(_is_contradicted, by_quantity.values())):
        return CONTRADICTED
    in_all = Counter(case["verdict"] for case in cases)
    if in_all[CONTRADICTED] > in_all[DEPENDS]:
        return PARTLY if in_all[CONFIRMED] else INCONCLUSIVE
    if in_all[DEPENDS]:
        return DEPENDS
    holds = cases and all(2 * counts[CONFIRMED] > counts.total() for counts in by_quantity.values())
    return CONFIRMED if holds else INCONCLUSIVE


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, with the function that makes its checks from the results."""

    section: str
    text: str
    needs: tuple[str, ...]  # the names of the sweeps that its checks read
    checks: Callable[[Results], Checks]
    varied: tuple[str, ...] = ()  # what the readings vary that bears on it

    def _reread(self, results: Results) -> Iterator[tuple[PaperReading, dict[tuple[str, str], Judged]]]:
        """Yield each reading that bears on the claim, with the verdicts on the cases under it."""
        for reading in READINGS:
            if reading.varies in self.varied:
                stand_ins = reading.instead(results)
                if stand_ins.keys() & set(self.needs):
                    yield reading, judge_cases(list(self.checks(results | stand_ins)))[1]

    def judge(self, results: Results) -> JudgedClaim:
        """Return the verdict with all its cases. It is inconclusive if a sweep that it needs was not run."""
        lacking = [name for name in self.needs if name not in results]
        checks = {} if lacking else {check.quantity: check for check in self.checks(results)}
        confidence, as_written = judge_cases(list(checks.values()))
        reread = {} if lacking else dict(self._reread(results))
        cases: list[JudgedCase] = []
        for key, judged in as_written.items():
            quantity, name = key
            others = {reading: theirs[key] for reading, theirs in reread.items() if key in theirs}
            verdict, depends_on = across_readings(checks[quantity], judged, others)
            cases.append(
                {
                    "quantity": quantity,
                    "cell": name,
                    "claimed": checks[quantity].in_words,
                    **_entry(judged._replace(verdict=verdict)),
                    "as_written": judged.verdict,
                    "depends_on": depends_on,
                    "readings": {reading.about: _entry(other) for reading, other in others.items()},
                }
            )
        return {
            "id": self.checks.__name__,
            "section": self.section,
            "claim": self.text,
            "verdict": verdict_of(cases),
            "depends_on": list(dict.fromkeys(name for case in cases for name in case["depends_on"])),
            "confidence": confidence,
            "checks": cases,
            "not_run": lacking,
        }


class Claims(list[Claim]):
    """The claims of one module, in the order in which `claim` declares them."""

    def claim(
        self, section: str, text: str, *needs: str, varied: tuple[str, ...] = ()
    ) -> Callable[[Callable[[Results], Checks]], None]:
        """Return a decorator that adds a claim, whose checks the decorated function yields."""
        return lambda checks: self.append(Claim(section, text, needs, checks, varied))
