"""Verdicts in words. Every sentence that reports a result is made here, from the data."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sweep.analysis.digits import number
from sweep.paper.evidence import CONFIRMED, CONTRADICTED, INCONCLUSIVE
from sweep.paper.verdicts import DEPENDS, VERDICTS, JudgedCase, JudgedClaim
from sweep.wording import listed

_MOST_NAMED = 3


def verdict(judged: JudgedClaim | JudgedCase) -> str:
    """Return the verdict on a claim or on one of its cases, with what it depends on."""
    return f"{DEPENDS} {listed(judged['depends_on'])}" if judged["verdict"] == DEPENDS else judged["verdict"]


def tally(claims: Sequence[JudgedClaim]) -> str:
    """Return a sentence that counts the claims by their verdicts."""
    counts = Counter(claim["verdict"] for claim in claims)
    words = (
        "confirmed",
        "true with exceptions",
        "dependent on a reading or the budget",
        "contradicted",
        "inconclusive",
    )
    phrases = [f"{counts[key]} {word}" for key, word in zip(VERDICTS, words, strict=True)]
    return f"Of {len(claims)} claims: {listed(phrases, len(phrases))}."


def _estimates(case: JudgedCase) -> str:
    """Return a case's name with its estimate, and with those of the readings that reverse its verdict."""
    estimates = ["too few data" if case["estimate"] is None else number(case["estimate"])]
    if case["verdict"] == DEPENDS:
        for reading, other in case["readings"].items():
            if other["estimate"] is not None and other["verdict"] not in (INCONCLUSIVE, case["as_written"]):
                estimates.append(f"{number(other['estimate'])} with {reading}")
    text = "; ".join(estimates)
    return f"{case['cell']} ({text})" if case["cell"] else text


def _exceptions(cases: Sequence[JudgedCase], kind: str, verb: str) -> Iterator[str]:
    """Yield a sentence for each quantity that has cases with that kind of verdict."""
    by_quantity: dict[str, list[JudgedCase]] = {}
    for case in cases:
        if case["verdict"] == kind:
            by_quantity.setdefault(case["quantity"], []).append(case)
    for quantity, exceptions in by_quantity.items():
        where = listed(list(map(_estimates, exceptions)), _MOST_NAMED, "; ")
        yield f"{verb}: {quantity}, claimed {exceptions[0]['claimed']}: {where}."


def evidence(claim: JudgedClaim) -> list[str]:
    """Return sentences on where a claim holds, where it fails, and where that depends on a reading."""
    if claim["not_run"]:
        return [f"Not run: {', '.join(claim['not_run'])}."]
    cases = claim["checks"]
    counts = Counter(case["verdict"] for case in cases)
    summary = f"Holds in {counts[CONFIRMED]} of {len(cases)} {'cells' if len(cases) > 1 else 'cell'}."
    if counts[INCONCLUSIVE]:
        summary += f" Too few data, or too close to call, in {counts[INCONCLUSIVE]}."
    return [summary, *_exceptions(cases, CONTRADICTED, "Fails"), *_exceptions(cases, DEPENDS, "Depends")]
