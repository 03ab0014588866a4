"""Verdicts in words. Every sentence that reports a result is made here, from the data."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from sweep.analysis.digits import number
from sweep.analysis.wording import listed
from sweep.paper.evidence import CONFIRMED, CONTRADICTED, INCONCLUSIVE
from sweep.paper.verdicts import DEPENDS, VERDICTS, Cell

Evaluated = dict[str, Any]
_MOST_NAMED = 3


def verdict(claim: Evaluated) -> str:
    return (
        f"{DEPENDS} {listed(claim['depends_on'])}" if claim["verdict"] == DEPENDS else str(claim["verdict"])
    )


def tally(claims: Sequence[Evaluated]) -> str:
    counts = Counter(claim["verdict"] for claim in claims)
    words = (
        "confirmed",
        "true with exceptions",
        "dependent on a reading or the budget",
        "contradicted",
        "inconclusive",
    )
    parts = [f"{counts[key]} {word}" for key, word in zip(VERDICTS, words, strict=True)]
    return f"Of {len(claims)} claims: {listed(parts, len(parts))}."


def _found(cell: Cell) -> str:
    changed = [
        f"{number(other['estimate'])} with {reading}"
        for reading, other in cell["readings"].items()
        if cell["verdict"] == DEPENDS and other["verdict"] not in (INCONCLUSIVE, cell["as_written"])
    ]
    value = "; ".join(
        [number(cell["estimate"]) if cell["estimate"] is not None else "too few data", *changed]
    )
    return f"{cell['cell']} ({value})" if cell["cell"] else value


def _exceptions(cells: Sequence[Cell], kind: str, verb: str) -> Iterator[str]:
    for quantity in dict.fromkeys(cell["quantity"] for cell in cells if cell["verdict"] == kind):
        own = [cell for cell in cells if cell["quantity"] == quantity and cell["verdict"] == kind]
        found = listed([_found(cell) for cell in own], _MOST_NAMED, "; ")
        yield f"{verb}: {quantity}, claimed {own[0]['claimed']}: {found}."


def evidence(claim: Evaluated) -> list[str]:
    if claim["not_run"]:
        return [f"Not run: {', '.join(claim['not_run'])}."]
    cells = claim["checks"]
    counts = Counter(cell["verdict"] for cell in cells)
    undecided = f" Too few data, or too close to call, in {counts[INCONCLUSIVE]}." * bool(
        counts[INCONCLUSIVE]
    )
    return [
        f"Holds in {counts[CONFIRMED]} of {len(cells)} cell{'s' * (len(cells) > 1)}.{undecided}",
        *_exceptions(cells, CONTRADICTED, "Fails"),
        *_exceptions(cells, DEPENDS, "Depends"),
    ]
