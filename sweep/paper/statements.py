"""Verdicts in words. Every sentence that reports a result is made here, from the data."""

from collections import Counter
from collections.abc import Iterator, Sequence

from sweep.analysis.digits import number
from sweep.paper.checks import CONFIRMED, CONTRADICTED, INCONCLUSIVE
from sweep.paper.readings import MORE_STEPS
from sweep.paper.verdicts import DEPENDS, VERDICTS, Aside, JudgedCase, JudgedClaim, JudgedEntry, is_excused
from sweep.wording import counted, listed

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
        "dependent on a reading, the budget or the measure",
        "contradicted",
        "inconclusive",
    )
    phrases = [f"{counts[key]} {word}" for key, word in zip(VERDICTS, words, strict=True)]
    return f"Of {len(claims)} claims: {listed(phrases, len(phrases))}."


def _estimates(case: JudgedCase) -> str:
    """Return a case's name with its estimate, and those with more steps or a reading that reverses it."""
    estimates = ["too few data" if case["estimate"] is None else number(case["estimate"])]
    for reading, other in case["readings"].items():
        reverses = case["verdict"] == DEPENDS and other["verdict"] not in (INCONCLUSIVE, case["as_written"])
        if other["estimate"] is not None and (reverses or reading == MORE_STEPS.about):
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


def _holds(cases: Sequence[JudgedCase]) -> str:
    counts = Counter(case["verdict"] for case in cases)
    sentence = f"Holds in {counts[CONFIRMED]} of {counted(len(cases), 'cell')}."
    excused = sum(map(is_excused, cases))
    if undecided := counts[INCONCLUSIVE] - excused:
        sentence += f" Too few data, or too close to call, in {undecided}."
    if excused:
        sentence += f" Fails under the text, but may hold under another reading or budget, in {excused}."
    return sentence


def _aside(aside: Aside) -> str:
    estimates = [
        f"{name} ({number(value)}, from {counted(aside['samples'][name], 'sample')})"
        for name, value in aside["estimates"].items()
    ]
    return (
        f"Not counted, since {aside['why']}: {aside['quantity']}: {listed(estimates, len(estimates), '; ')}."
    )


def _interval(judged: JudgedEntry) -> str:
    if judged["estimate"] is None or judged["low"] is None or judged["high"] is None:
        return "too few data"
    if judged["low"] == judged["high"]:
        return number(judged["estimate"])
    return f"{number(judged['estimate'])} ({number(judged['low'])} to {number(judged['high'])})"


def evidence(claim: JudgedClaim) -> list[str]:
    """Return sentences on where a claim holds by each measure, where it fails, and what that depends on."""
    if claim["not_run"]:
        return [f"Not run: {', '.join(claim['not_run'])}."]
    cases = claim["checks"]
    tallies = [
        f"By {measure}: {'it depends' if its_verdict == DEPENDS else its_verdict}. "
        + _holds([case for case in cases if case["measure"] in (measure, "")])
        for measure, its_verdict in claim["by_measure"].items()
    ]
    if len(cases) == 1 and (only := cases[0])["verdict"] in (CONFIRMED, INCONCLUSIVE):
        tallies = [
            f"{_holds(cases)} Found: {only['quantity']}, claimed {only['claimed']}: {_interval(only)}."
        ]
    return [
        *(tallies or [_holds(cases)]),
        *_exceptions(cases, CONTRADICTED, "Fails"),
        *_exceptions(cases, DEPENDS, "Depends"),
        *map(_aside, claim["asides"]),
    ]


def every_case(claim: JudgedClaim) -> Iterator[str]:
    """Yield lines with each case's interval and verdict, under the text and under each reading."""
    yield f"{claim['section']}: {claim['claim']}"
    yield f"Verdict: {verdict(claim)}. Intervals are at {claim['confidence']:.2%}."
    yield from evidence(claim)
    quantity = None
    for case in claim["checks"]:
        if case["quantity"] != quantity:
            quantity = case["quantity"]
            yield f"\n{quantity}; claimed {case['claimed']}"
        facts = f"{_interval(case)} from {counted(case['samples'], 'sample')}: {verdict(case)}"
        yield f"  {case['cell']}: {facts}" if case["cell"] else f"  {facts}"
        for reading, other in case["readings"].items():
            yield f"    with {reading}: {_interval(other)}: {other['verdict']}"
