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


def _places(panels: Sequence[Evidence]) -> str:
    return listed([panel.title for panel in panels], separator="; ")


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
            where = f"on {_places(ahead)}, but loses to it on {_places(behind)}"
            yield f"The order reverses: {a} beats {b} {where}.", {panel.title for panel in (*ahead, *behind)}


def headline(panels: Sequence[Evidence]) -> list[str]:
    """Return sentences that sum up the findings of several panels; for a single one, none are needed."""
    if len(panels) < 2:
        return [] if panels else ["No run has finished."]
    if not any(panel.comparison for panel in panels):
        return ["No group of instances has two operators with runs in common, so nothing is compared."]
    by_winner: dict[str | None, list[Evidence]] = {}
    for panel in panels:
        by_winner.setdefault(panel.winner, []).append(panel)
    sentences = []
    for winner, won in sorted(by_winner.items(), key=lambda item: (item[0] is None, -len(item[1]))):
        if len(by_winner) > 1:
            where = _places(won)
        else:
            where = f"{'all' if winner else 'any of the'} {len(panels)} groups of instances"
        sentences.append(f"{winner} wins on {where}." if winner else f"There is no clear winner on {where}.")
    return sentences + [sentence for sentence, _ in itertools.islice(_reversals(panels), _MOST_REVERSALS)]


def findings_table(panels: Sequence[Evidence]) -> pd.DataFrame:
    """Return what `findings` does, from the panels' evidence."""
    rows, reversals = [], list(_reversals(panels))
    for panel in panels:
        its_reversals = [sentence for sentence, titles in reversals if panel.title in titles]
        row = {
            "panel": panel.title or "all instances",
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
    metric : str, optional
        Any metric of `sweep.summarize`. By default, each panel uses the gap to the optimum if all its
        instances have one, else the gap to the best cost found, and the cost where that is 0.
    $blocks
    alpha : float
        The level of significance, for the whole table.

    Returns
    -------
    pandas.DataFrame
        A row for each panel. `winner` is missing where there is none. `leader` and `runner_up` are the first
        two, significantly or not, and `p_holm` is the largest corrected p of the leader's tests. `finding`,
        `reversals` and `caveats` are sentences, and `attrs["headline"]` sums up several panels.

    Examples
    --------
    $example_ds
    >>> sweep.findings(ds)[["panel", "metric", "graphs", "runs"]]
               panel metric  graphs  runs
    0  all instances    gap       6    36
    """
    check_test_options(blocks, alpha)
    return findings_table(evidence_of(RunTable.distinct(ds), metric, blocks, alpha))
