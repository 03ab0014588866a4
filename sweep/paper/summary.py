"""The half page that opens the verdicts, and is made from them. Its reader has only the paper."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from sweep.paper.checks import CONFIRMED, CONTRADICTED, INCONCLUSIVE
from sweep.paper.deviations import AS_WRITTEN, DIFFERING, HXOVER_ENTRIES
from sweep.paper.readings import ALPHA, BUDGET, DISTINCT, DRAW, TOURNAMENT, TOURNAMENT_OF_5
from sweep.paper.verdicts import DEPENDS, MEASURE, PARTLY, JudgedClaim
from sweep.wording import counted, listed

_MAIN_SECTIONS = {"I", "VII"}  # the introduction and the conclusions


def _main(findings: Sequence[JudgedClaim], verdict: str) -> list[JudgedClaim]:
    return [
        claim
        for claim in findings
        if claim["verdict"] == verdict and _MAIN_SECTIONS & set(claim["section"].split(", "))
    ]


def _texts(opening: str, claims: Sequence[JudgedClaim]) -> Iterator[str]:
    if claims:
        yield " ".join([opening, *(claim["claim"] for claim in claims)])


def _cases(claim: JudgedClaim, verdict: str) -> int:
    return sum(case["verdict"] == verdict for case in claim["checks"])


def _holds(claim: JudgedClaim) -> str:
    return f"Holds in {_cases(claim, CONFIRMED)} of {counted(len(claim['checks']), 'test')}"


def _holding(findings: Sequence[JudgedClaim]) -> Iterator[str]:
    yield from _texts("Confirmed main findings:", _main(findings, CONFIRMED))
    for claim in _main(findings, PARTLY):
        yield f"{_holds(claim)}, and fails in {_cases(claim, CONTRADICTED)}: {claim['claim']}"


def _failing(findings: Sequence[JudgedClaim], differences: Sequence[JudgedClaim]) -> Iterator[str]:
    if contradicted := [claim for claim in findings if claim["verdict"] == CONTRADICTED]:
        yield from _texts("Contradicted:", contradicted)
    elif any(claim["checks"] for claim in findings):
        yield "No claim is contradicted outright."
    for claim in findings:
        if claim["verdict"] != CONTRADICTED and (
            measures := [name for name, verdict in claim["by_measure"].items() if verdict == CONTRADICTED]
        ):
            others = [name for name in claim["by_measure"] if name not in measures]
            yield f"Contradicted by {listed(measures)}, but not by {listed(others)}: {claim['claim']}"
    subjects = [
        claim["subject"] for claim in differences if claim["verdict"] == CONTRADICTED and claim["subject"]
    ]
    if subjects:
        named = listed(subjects, len(subjects), "; ")
        yield f"These do not follow from the text or the public files: {named}."


def _turning(findings: Sequence[JudgedClaim], varied: str, subject: str = "That") -> str:
    """Return a sentence that counts the cases which a reading reverses, in each direction."""
    turned = [
        (claim["id"], case["as_written"])
        for claim in findings
        for case in claim["checks"]
        if varied in case["depends_on"]
    ]
    if not turned:
        return f"{subject} reverses no test."
    helped, claims = sum(before == CONTRADICTED for _, before in turned), {name for name, _ in turned}
    share = "" if helped == len(turned) else f"{helped} of them "
    return (
        f"{subject} reverses {counted(len(turned), 'test')} of {counted(len(claims), 'claim')}, "
        f"{share}in the paper's favour."
    )


def _open(
    findings: Sequence[JudgedClaim], differences: Sequence[JudgedClaim], fit: pd.DataFrame | None
) -> Iterator[str]:
    if fit is not None and {DISTINCT.about, TOURNAMENT_OF_5.about} <= set(fit.index):
        differing, entries = fit[DIFFERING], fit[HXOVER_ENTRIES][AS_WRITTEN]
        yield (
            "The text draws heuristic crossover's two edges with replacement. Then "
            f"{differing[AS_WRITTEN]} of that operator's {entries} entries in Table IV differ from ours; "
            f"with {TOURNAMENT_OF_5.about}, {differing[TOURNAMENT_OF_5.about]}; and with {DISTINCT.about}, "
            f"{differing[DISTINCT.about]}. {_turning(findings, DRAW, 'The last')}"
        )
    for claim in differences:
        if claim["id"] == "printed_whole_alpha" and (cases := claim["checks"]):
            counts = Counter(case["verdict"] for case in cases)
            yield (
                f"Alpha may have been cut to a whole number. With that and N = 50, {counts[CONFIRMED]} of "
                f"Table I's {len(cases)} heuristic entries match ours, {counts[CONTRADICTED]} do not, and "
                f"{counts[INCONCLUSIVE]} are too close to call. {_turning(findings, ALPHA)}"
            )
    if any(BUDGET in claim["depends_on"] for claim in findings):
        yield f"Runs can be longer. {_turning(findings, BUDGET)}"
    for claim in _main(findings, DEPENDS):
        extent = "" if MEASURE in claim["depends_on"] else f" in {_cases(claim, DEPENDS)}"
        causes = dict.fromkeys(
            "the tournament" if name in (DRAW, TOURNAMENT) else name for name in claim["depends_on"]
        )
        yield f"{_holds(claim)}, and {DEPENDS} {listed(list(causes))}{extent}: {claim['claim']}"
    yield from _texts("Main findings that our runs cannot decide:", _main(findings, INCONCLUSIVE))


def summary(
    findings: Sequence[JudgedClaim], differences: Sequence[JudgedClaim], fit: pd.DataFrame | None
) -> dict[str, list[str]]:
    """Return the summary's points under their headings. `fit` is that of Table IV under each reading."""
    points = {
        "What holds": list(_holding(findings)),
        "What does not": list(_failing(findings, differences)),
        "What is left open": list(_open(findings, differences, fit)),
    }
    return {heading: sentences for heading, sentences in points.items() if sentences}
