"""Claims, and their verdicts from those on their cases under each reading."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from sweep.paper.checks import (
    CONFIRMED,
    CONTRADICTED,
    INCONCLUSIVE,
    ClaimCheck,
    Judged,
    Sides,
    cases_of,
    confidence_for,
    estimate,
)
from sweep.paper.readings import LONGER, READINGS, PaperReading
from sweep.paper.results import Results

DEPENDS, PARTLY = "depends on", "partly"
VERDICTS = (CONFIRMED, PARTLY, DEPENDS, CONTRADICTED, INCONCLUSIVE)
MEASURE = "the measure"  # which a verdict can depend on, as on what a reading varies
Checks = Iterator[ClaimCheck]
_UNLESS_LONGER = tuple(reading for reading in READINGS if reading is not LONGER)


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
    measure: str
    samples: int
    as_written: str  # the verdict under the paper's text alone
    depends_on: list[str]
    readings: dict[str, JudgedEntry]  # those that change its samples


class Aside(TypedDict):
    """Estimates that are shown beside a verdict, and do not count towards it."""

    quantity: str
    why: str
    estimates: dict[str, float]  # by the case's name
    samples: dict[str, int]


class JudgedClaim(TypedDict):
    """A claim as claims.json holds it."""

    id: str
    section: str
    claim: str
    verdict: str
    depends_on: list[str]
    confidence: float  # of each case's interval
    checks: list[JudgedCase]
    by_measure: dict[str, str]  # the verdict under each, if it has several
    asides: list[Aside]
    revised: str  # how its checks changed after their data had been seen
    subject: str
    not_run: list[str]  # the sweeps that it needs and lacks


def _entry(judged: Judged) -> JudgedEntry:
    return {"verdict": judged.verdict, "estimate": judged.estimate, "low": judged.low, "high": judged.high}


def across_readings(
    check: ClaimCheck, as_written: Judged, others: dict[PaperReading, Judged]
) -> tuple[str, list[str]]:
    """Return a case's verdict in view of the other readings, and what it depends on."""
    others = {
        reading: judged
        for reading, judged in others.items()
        if not reading.only_explains or (as_written.verdict, judged.verdict) == (CONTRADICTED, CONFIRMED)
    }
    decided = {judged.verdict for judged in (as_written, *others.values())} - {INCONCLUSIVE}
    if len(decided) > 1:
        differing = [
            reading.varies
            for reading, judged in others.items()
            if judged.verdict not in (as_written.verdict, INCONCLUSIVE)
            and not (reading.extends in others and others[reading.extends].verdict == judged.verdict)
        ]
        return DEPENDS, list(dict.fromkeys(differing))
    least, most = check.claimed
    # The readings have fewer runs, and a contradiction must not stand merely because of that.
    may_hold = any(other.estimate is not None and least < other.estimate < most for other in others.values())
    if as_written.verdict == CONTRADICTED and may_hold:
        return INCONCLUSIVE, []
    return as_written.verdict, []


def is_excused(case: JudgedCase) -> bool:
    """Return whether a case fails under the text, and counts as open because it may hold under a reading."""
    return (case["as_written"], case["verdict"]) == (CONTRADICTED, INCONCLUSIVE)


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
    return CONFIRMED if holds and not any(map(is_excused, cases)) else INCONCLUSIVE


def across_measures(cases: Sequence[JudgedCase]) -> tuple[str, list[str], dict[str, str]]:
    """Return a claim's verdict, what it depends on, and its verdict under each of several measures.

    Only all of its measures together can contradict it.
    """
    measures = dict.fromkeys(case["measure"] for case in cases if case["measure"])
    by_measure = {
        name: verdict_of([case for case in cases if case["measure"] in (name, "")]) for name in measures
    }
    depends_on = sorted({name for case in cases for name in case["depends_on"]})
    others = set(by_measure.values()) - {CONTRADICTED}
    if CONTRADICTED not in by_measure.values() or not others:
        return verdict_of(cases), depends_on, by_measure
    if others == {INCONCLUSIVE}:
        return INCONCLUSIVE, depends_on, by_measure
    return DEPENDS, [MEASURE, *depends_on], by_measure


def _aside(check: ClaimCheck) -> Aside:
    cases = {name: sides for name, sides in check.cases() if all(map(len, sides))}
    return {
        "quantity": check.quantity,
        "why": check.aside,
        "estimates": {name: estimate(sides) for name, sides in cases.items()},
        "samples": {name: len(sides[0]) for name, sides in cases.items()},
    }


Cases = dict[tuple[str, str], tuple[ClaimCheck, Sides]]


def _changed(cases: Cases, before: Cases) -> Cases:
    """Return the cases that have samples, and not those that they had before."""
    return {
        key: (check, sides)
        for key, (check, sides) in cases.items()
        if all(map(len, sides)) and not (key in before and all(map(np.array_equal, sides, before[key][1])))
    }


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, with the function that makes its checks from the results."""

    section: str
    text: str
    needs: tuple[str, ...]  # the names of the sweeps that its checks read
    checks: Callable[[Results], Checks]
    readings: tuple[PaperReading, ...]  # each is tried in every case whose samples it changes
    revised: str = ""
    subject: str = ""  # a short name for printed numbers, by which the summary lists them

    @property
    def id(self) -> str:
        return self.checks.__name__

    def _reread(self, results: Results, as_written: Cases) -> dict[PaperReading, Cases]:
        """Return, for each reading that bears on the claim, the cases that it changes."""
        found: dict[PaperReading | None, Cases] = {}
        changed = {}
        for reading in self.readings:
            if any(results.is_reread(name, reading) for name in self.needs):
                found[reading] = cases_of(self.checks(results.under(reading)))
                changed[reading] = _changed(found[reading], found.get(reading.extends, as_written))
        return changed

    def _judge_cases(self, results: Results, as_written: Cases) -> Iterator[JudgedCase]:
        confidence, reread = confidence_for(len(as_written)), self._reread(results, as_written)
        for key, (check, sides) in as_written.items():
            judged = check.judge(sides, confidence)
            others = {
                reading: theirs[key][0].judge(theirs[key][1], confidence)
                for reading, theirs in reread.items()
                if key in theirs
            }
            verdict, depends_on = across_readings(check, judged, others)
            yield {
                "quantity": check.quantity,
                "cell": key[1],
                "claimed": check.in_words,
                "measure": check.measure,
                "samples": min(map(len, sides)),
                **_entry(judged._replace(verdict=verdict)),
                "as_written": judged.verdict,
                "depends_on": depends_on,
                "readings": {reading.about: _entry(other) for reading, other in others.items()},
            }

    def judge(self, results: Results) -> JudgedClaim:
        """Return the verdict with all its cases. It is inconclusive if a sweep that it needs was not run."""
        lacking = [name for name in self.needs if name not in results]
        checks = [] if lacking else list(self.checks(results))
        cases = list(self._judge_cases(results, cases_of(checks))) if checks else []
        verdict, depends_on, by_measure = across_measures(cases)
        return {
            "id": self.id,
            "section": self.section,
            "claim": self.text,
            "verdict": verdict,
            "depends_on": depends_on,
            "confidence": confidence_for(len(cases)),
            "checks": cases,
            "by_measure": by_measure,
            "asides": [aside for check in checks if check.aside and (aside := _aside(check))["estimates"]],
            "revised": self.revised,
            "subject": self.subject,
            "not_run": lacking,
        }


class Claims(list[Claim]):
    """The claims of one module, in the order in which `claim` declares them."""

    def claim(
        self,
        section: str,
        text: str,
        *needs: str,
        readings: tuple[PaperReading, ...] = _UNLESS_LONGER,
        revised: str = "",
        subject: str = "",
    ) -> Callable[[Callable[[Results], Checks]], None]:
        """Return a decorator that adds a claim, whose checks the decorated function yields.

        A claim about where drift ends, however long that takes, also has `LONGER` among its `readings`.
        """
        return lambda checks: self.append(Claim(section, text, needs, checks, readings, revised, subject))
