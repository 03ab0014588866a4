"""A sweep's findings, in sentences: who wins where, by how much, how surely, and where that reverses.

The report and the explorer show these sentences, and make no claims of their own.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.comparison import check_test_options
from sweep.analysis.digits import estimates
from sweep.analysis.evidence import Evidence, evidence_of
from sweep.analysis.pairing import BlockChoice
from sweep.analysis.run_table import RunTable
from sweep.wording import counted, listed

_MOST_REVERSALS = 3
_MOST_NAMED = 3  # panels, or winners, in a sentence
_COLUMNS = [
    *("panel", "winner", "metric", "leader", "mean", "low", "high", "runner_up", "runner_up_mean", "p_holm"),
    *("graphs", "runs", "finding", "reversals", "caveats"),
]


def _results(panel: Evidence) -> tuple[str, dict[str, str]]:
    """Return the metric's name in a sentence, and each operator's result with its unit."""
    measure, table = panel.measure, panel.table
    unit = measure.unit if measure.unit in ("", "%") else f" {measure.unit}"
    printed = estimates(table["mean"], table.low, table.high)[0]
    results = {}
    for label, mean, text, failed in zip(table.index, table["mean"], printed, table.failed, strict=True):
        if np.isnan(mean):
            results[label] = "no result"
        else:
            results[label] = "infinity" if mean == np.inf else text + unit
        if "imported" in table and table.imported[label]:
            results[label] += " (imported)"
        if failed and measure.estimator == "mean":
            results[label] += f" (without {counted(failed, 'failed run')})"
    return f"mean {measure.noun}" if measure.estimator == "mean" else measure.noun, results


def _rounded_up(p: float) -> str:
    """Return a p-value with two digits that is never below the true one."""
    scale = 10.0 ** (np.floor(np.log10(max(p, 1e-300))) - 1)
    return f"{np.ceil(max(p, 1e-300) / scale - 1e-9) * scale:.2g}"


def _fewer_failures(panel: Evidence) -> str:
    """Return the failures of the leader and the runner-up in words, if those decide their order."""
    failed, ended = panel.table.failed.tolist(), (panel.table.failed + panel.table.runs).tolist()
    if panel.measure.estimator != "mean" or failed[0] * ended[1] >= failed[1] * ended[0]:
        return ""
    return (
        f"failed in {failed[0]:,} of {counted(ended[0], 'run')}, against {failed[1]:,} of {ended[1]:,} for "
        f"{panel.table.index[1]}"
    )


def finding(panel: Evidence) -> str:
    """Return what one panel shows."""
    if panel.table.empty:
        return (
            f"No run has a {panel.metric}." if panel.runs.done.any() else "No run has finished with a tree."
        )
    (leader, *others), (name, results) = panel.table.index, _results(panel)
    if not others:
        if np.isnan(panel.table["mean"].iloc[0]):
            return f"No run of {leader} found a tree, so it has no {name}."
        return f"The {name} of {leader} is {results[leader]}."
    if not panel.table.runs.any() and panel.measure.estimator == "mean":
        return f"No run found a tree, so no operator has a {name}."
    margin = f"{name} is {results[leader]}, against {results[others[0]]} for {others[0]}"
    beaten, fewer_failures = panel.beaten_by(leader), _fewer_failures(panel)
    if panel.winner:
        surely = f"(corrected p at most {_rounded_up(max(beaten.values()))})"
        if fewer_failures:
            return f"{leader} wins: it {fewer_failures} {surely}. Its {margin}."
        return f"{leader} wins: its {margin} {surely}."
    lead = f"{leader} {fewer_failures}. Its" if fewer_failures else f"For {leader}, the"
    sentences = [f"No clear winner. {lead} {margin}."]
    if panel.comparison:
        undecided = listed([label for label in others if label not in beaten])
        if beaten:
            ahead = listed([label for label in others if label in beaten])
            sentences.append(f"The test puts {leader} ahead of {ahead}, but not of {undecided}.")
        else:
            sentences.append(f"The test does not put {leader} ahead of {undecided}.")
        if rivals := [label for label in others if leader in panel.beaten_by(label)]:
            sentences.append(f"It puts {listed(rivals)} ahead of {leader}, for being better more often.")
    return " ".join(sentences)


def _places(some: Sequence[Evidence], panels: Sequence[Evidence]) -> str:
    """Name some of the panels. Where they have all panels with one trait, that stands for those."""
    left, names = [panel.title for panel in some], []
    for panel in some:
        for trait in (*panel.traits, panel.title):
            sharing = [other.title for other in panels if trait in (*other.traits, other.title)]
            if set(sharing) <= set(left) and (len(sharing) > 1 or trait == panel.title):
                left = [title for title in left if title not in sharing]
                names.append(trait)
    if len(names) > _MOST_NAMED:
        return f"{len(some)} of the {len(panels)} groups of instances"
    return " and on ".join(names)


def _reversals(panels: Sequence[Evidence]) -> Iterator[tuple[str, set[str]]]:
    """Yield a sentence for each pair of which each beats the other somewhere, with those panels' titles.

    Pairs with an operator that leads somewhere come first.
    """
    wins: dict[tuple[str, str], list[Evidence]] = {}
    for panel in panels:
        for label in panel.table.index:
            for beaten in panel.beaten_by(label):
                wins.setdefault((label, beaten), []).append(panel)
    leaders = [panel.table.index[0] for panel in panels if len(panel.table)]
    operators = dict.fromkeys([*leaders, *(label for panel in panels for label in panel.table.index)])
    for a, b in itertools.combinations(operators, 2):
        if (ahead := wins.get((a, b))) and (behind := wins.get((b, a))):
            where = f"on {_places(ahead, panels)}, but loses to it on {_places(behind, panels)}"
            yield f"The order reverses: {a} beats {b} {where}.", {panel.title for panel in (*ahead, *behind)}


def _winners(panels: Sequence[Evidence]) -> str:
    """Return the sentence that says who wins where."""
    won: dict[str, list[Evidence]] = {}
    for panel in panels:
        if panel.winner:
            won.setdefault(panel.winner, []).append(panel)
    groups, wins = f"{len(panels)} groups of instances", sum(map(len, won.values()))
    if not won:
        return f"There is no clear winner on any of the {groups}."
    if len(won) == 1 and wins == len(panels):
        return f"{next(iter(won))} wins on all {groups}."
    if len(won) > _MOST_NAMED:
        clauses = [f"{len(won)} different operators win on {wins} of the {groups}"]
    else:
        by_wins = sorted(won.items(), key=lambda item: -len(item[1]))
        clauses = [f"{winner} wins on {_places(its, panels)}" for winner, its in by_wins]
    return (
        "; ".join([*clauses, "elsewhere there is no clear winner"] if wins < len(panels) else clauses) + "."
    )


def _upsets(panels: Sequence[Evidence]) -> Iterator[str]:
    """Yield a sentence for each operator that leads in some panels, and loses to the leader of others.

    That is less than a reversal, since no test need put it ahead where it leads.
    """
    tested = [panel for panel in panels if panel.comparison and not panel.is_tied]
    for label in dict.fromkeys(panel.leader for panel in tested):
        if lost := [panel for panel in tested if label in panel.beaten_by(panel.leader)]:
            led = [panel for panel in tested if panel.leader == label]
            lost = [panel for panel in lost if panel.leader == lost[0].leader]
            yield (
                f"{label} leads on {_places(led, panels)}, but loses to {lost[0].leader} on "
                f"{_places(lost, panels)}."
            )


def headline(panels: Sequence[Evidence]) -> list[str]:
    """Return one or two sentences that sum up several panels; for a single one, none are needed."""
    if len(panels) < 2:
        return [] if panels else ["No run has finished."]
    if not any(panel.comparison for panel in panels):
        return ["No group of instances has two operators with runs in common, so nothing is compared."]
    changes = itertools.chain((sentence for sentence, _ in _reversals(panels)), _upsets(panels))
    return [_winners(panels), *itertools.islice(changes, 1)]


def findings_table(panels: Sequence[Evidence]) -> pd.DataFrame:
    """Return what `findings` does, from the panels' evidence."""
    rows, reversals = [], list(_reversals(panels))
    for panel in panels:
        its_reversals = [sentence for sentence, titles in reversals if panel.title in titles]
        row = {
            "panel": panel.name,
            "winner": panel.winner,
            "metric": panel.metric,
            "graphs": len(np.unique(panel.runs.graph[(panel.cells & panel.runs.ended).any(axis=(1, 2))])),
            "runs": int((panel.cells & panel.runs.ended).sum()),
            "finding": finding(panel),
            "reversals": " ".join(its_reversals[:_MOST_REVERSALS]),
            "caveats": " ".join(panel.caveats),
        }
        if len(table := panel.table):
            row |= {
                "leader": table.index[0],
                **{name: table[name].iloc[0] for name in ("mean", "low", "high")},
            }
        if len(table) > 1:
            row |= {"runner_up": table.index[1], "runner_up_mean": table["mean"].iloc[1]}
        if panel.comparison:
            pairs = panel.comparison.pairs
            row["p_holm"] = pairs.p_holm[(pairs.a == table.index[0]) | (pairs.b == table.index[0])].max()
        rows.append(row)
    frame = pd.DataFrame(rows, columns=_COLUMNS)
    frame.attrs["headline"] = headline(panels)
    return frame


@with_shared_text
def findings(
    ds: xr.Dataset, metric: str | None = None, *, blocks: BlockChoice = "auto", alpha: float = 0.05
) -> pd.DataFrame:
    """Return who wins in each panel of instances, with the evidence and the caveats.

    The leader of a panel has the fewest failed runs, and the best mean among those that have as few. For
    "success" and "ert", which count failures themselves, it has the best value. It wins if a paired test puts
    it ahead of every other. Holm's correction covers all pairs in all panels, so the chance that any winner
    or reversal in the table is false is at most `alpha`.

    Parameters
    ----------
    $ds
    $metric_of_panels
    $blocks
    $alpha_of_panels

    Returns
    -------
    pandas.DataFrame
        A row for each panel. `winner` is missing where there is none. `leader` and `runner_up` are the first
        two, significantly or not, and `p_holm` is the largest corrected p of the leader's tests. `finding`,
        `reversals` and `caveats` are sentences, and `attrs["headline"]` sums up several panels in one or two.

    Examples
    --------
    $example_ds
    >>> sweep.findings(ds)[["panel", "metric", "graphs", "runs"]]
               panel metric  graphs  runs
    0  all instances    gap       6    36
    """
    check_test_options(blocks, alpha)
    return findings_table(evidence_of(RunTable.distinct(ds), metric, blocks, alpha))
