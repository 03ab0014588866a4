"""A report's answer, in sentences: who wins where, by how much, how surely, and where that reverses."""

import itertools
from collections.abc import Iterator, Sequence

from sweep.analysis.comparison import Comparison
from sweep.analysis.panels import Panel
from sweep.analysis.tables import number

_MOST_NAMED = 3
_MEASURES = {"gap": "gap to the optimum", "gap_to_best": "gap to the best found", "cost": "cost"}


def listed(names: Sequence[str], most: int = _MOST_NAMED, separator: str = ", ") -> str:
    """
    >>> listed(["a", "b", "c", "d", "e"])
    'a, b, c and 2 more'
    """
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    return (
        shown[0]
        if len(shown) == 1
        else separator.join(shown[:-1]) + f"{separator.strip(', ')} and " + shown[-1]
    )


def _beaten_by(panel: Panel, operator: str) -> dict[str, float]:
    """With the corrected p."""
    if not isinstance(panel.comparison, Comparison):
        return {}
    wins = panel.comparison.pairs[panel.comparison.pairs.winner == operator]
    return dict(zip(wins.b.where(wins.a == operator, wins.a), wins.p_holm, strict=True))


def winner_of(panel: Panel) -> str | None:
    """It has the best mean, and the test puts it ahead of every other."""
    leader, *others = panel.table.index
    return leader if others and _beaten_by(panel, leader).keys() >= set(others) else None


def finding(panel: Panel) -> str:
    leader, *others = panel.table.index

    def mean(operator: str) -> str:
        return number(panel.table["mean"][operator]) + "%" * (panel.metric != "cost")

    measure, beaten = f"mean {_MEASURES[panel.metric]}", _beaten_by(panel, leader)
    if not others:
        return f"{leader} has a {measure} of {mean(leader)}."
    margin = f"{measure} of {mean(leader)}, against {mean(others[0])} for {others[0]}"
    if not isinstance(panel.comparison, Comparison):
        return f"{leader} leads, with a {margin}. There is no test: {panel.comparison}."
    if winner_of(panel):
        bound = "=" if len(others) == 1 else "at most"
        return f"{leader} wins, with a {margin} (p {bound} {max(beaten.values()):.2g})."
    undecided = [name for name in others if name not in beaten]
    better = f"It beats {listed([name for name in others if name in beaten])}, but the" if beaten else "The"
    return (
        f"No clear winner. {leader} has the best {margin}. "
        f"{better} test does not put it ahead of {listed(undecided)}."
    )


def _reversals(panels: Sequence[Panel]) -> Iterator[str]:
    """Between operators of which one leads somewhere."""
    leaders, operators = (
        dict.fromkeys(name for panel in panels for name in panel.table.index[:k]) for k in (1, None)
    )
    wins = [{name: _beaten_by(panel, name) for name in panel.table.index} for panel in panels]
    pairs = [
        *itertools.combinations(leaders, 2),
        *((a, b) for a in leaders for b in operators if b not in leaders),
    ]
    for a, b in pairs:
        ahead, behind = (
            [p.title for p, w in zip(panels, wins, strict=True) if y in w.get(x, ())]
            for x, y in ((a, b), (b, a))
        )
        if ahead and behind:
            where = f"on {_places(ahead)}, but loses to it on {_places(behind)}"
            yield f"The order reverses: {a} beats {b} {where}."


def _places(titles: Sequence[str]) -> str:
    return listed(titles, separator="; ")


def headline(panels: Sequence[Panel]) -> list[str]:
    if len(panels) < 2:
        return [finding(panel) for panel in panels] or ["No run has finished."]
    if all(len(panel.table) == 1 for panel in panels):
        return ["Each group of instances has only one operator, so nothing is compared."]
    ahead: dict[tuple[bool, str], list[str]] = {}
    for panel in panels:
        ahead.setdefault((winner_of(panel) is None, panel.table.index[0]), []).append(panel.title)
    sentences = []
    for (is_open, name), titles in sorted(ahead.items(), key=lambda item: (item[0][0], -len(item[1]))):
        where = f"all {len(panels)} groups of instances" if len(ahead) == 1 else _places(titles)
        lead = f"{name} has the best mean on {where}, but does not beat every other significantly."
        sentences.append(lead if is_open else f"{name} wins on {where}.")
    reversals = list(itertools.islice(_reversals(panels), _MOST_NAMED))
    return sentences + (reversals or ["No order reverses significantly between groups, among the leaders."])


def caveats(panel: Panel) -> list[str]:
    budgets = panel.budgets
    unequal = len(set(budgets.values())) > 1
    spans = listed([f"{name} {steps:,}" for name, steps in budgets.items()], 6)
    return [
        *[f"This pools {listed(panel.pooled or [''], 6)}."] * bool(panel.pooled),
        *[f"The operators have different budgets: {spans} steps."] * unequal,
    ]
