"""The winner against the defaults, on runs that the race never saw, and how far that result reaches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.analysis import caveats, intervals
from sweep.analysis.cube import along
from sweep.analysis.digits import estimates, number
from sweep.analysis.metrics import counts_edges, linearised_ratios, losses_of, metric_named, outcomes
from sweep.analysis.pairing import block_codes
from sweep.analysis.repeats import content_codes
from sweep.analysis.run_table import Floats, Mask, RunTable
from sweep.analysis.summaries import summary_tables
from sweep.tuning.blocks import GRAPHS_FOR_AN_INTERVAL
from sweep.tuning.scores import UNITS
from sweep.wording import counted, listed

# The operators of the table of held-out runs.
WINNER, DEFAULTS = 0, 1
_FEWEST_SUCCESSES = 5  # of each, for an interval of a difference of ratios


def _successes(runs: RunTable, paired: Mask) -> Floats:
    i, s = np.nonzero(paired)
    return np.asarray(outcomes(runs, "success")[i, :, s].sum(axis=0))


def _leads(runs: RunTable, metric: str, paired: Mask) -> Floats:
    """Return a number for each pair of runs, whose mean is the winner's lead."""
    i, s = np.nonzero(paired)
    losses = losses_of(runs, metric)[i, :, s]
    if metric_named(metric, runs.ds).estimator == "ratio":
        operators = np.broadcast_to([WINNER, DEFAULTS], losses.shape).ravel()
        successes = outcomes(runs, "success")[i, :, s].ravel()
        losses = linearised_ratios(operators, losses.ravel(), successes).reshape(losses.shape)
    leads = losses[:, DEFAULTS] - losses[:, WINNER]
    if metric != "cost":
        return np.asarray(leads)
    scales = pd.Series(np.abs(losses[:, WINNER])).groupby(i).transform("mean").to_numpy()
    if (is_count := counts_edges(runs.ds)[i]).any():
        scales = np.where(is_count, along(runs.ds, "n", "instance")[i] - 1, scales)
    return np.asarray(100 * leads / np.where(scales > 0, scales, 1))


def _why_no_interval(runs: RunTable, metric: str, paired: Mask, holds_out_graphs: bool) -> str:
    if holds_out_graphs and len(np.unique(runs.graph[paired.any(axis=1)])) < 2:
        return (
            "One graph says nothing of how the lead varies between graphs, so there is no interval. "
            f"That takes a spec with {GRAPHS_FOR_AN_INTERVAL} graphs or more."
        )
    if (
        metric_named(metric, runs.ds).estimator == "ratio"
        and _successes(runs, paired).min() < _FEWEST_SUCCESSES
    ):
        return "There are too few successes for an interval; a larger budget holds out more runs."
    return ""


def lead_with_interval(
    runs: RunTable, metric: str, paired: Mask, holds_out_graphs: bool
) -> tuple[float, ...]:
    """Return the winner's lead and its 95% interval, whose ends are NaN where it is withheld."""
    leads, (i, s) = _leads(runs, metric, paired), np.nonzero(paired)
    if _why_no_interval(runs, metric, paired, holds_out_graphs):
        return float(leads.mean()), np.nan, np.nan
    units, _ = block_codes(runs.graph[i], runs.seed[s], "instances" if holds_out_graphs else "runs")
    estimate = intervals.mean(intervals.Clusters(np.zeros_like(units), units, units, 1), leads, 0.95)
    return tuple(float(values[0]) for values in estimate)


def _lead(runs: RunTable, metric: str, paired: Mask, holds_out_graphs: bool) -> Iterator[str]:
    lead, low, high = lead_with_interval(runs, metric, paired, holds_out_graphs)
    (shown,), (shown_low,), (shown_high,) = estimates([lead], [low], [high])
    where = (
        f"On the {counted(int(paired.sum()), 'pair')} in which both found a tree"
        if _has_survivors(runs, metric)
        else "There"
    )
    sentence = f"{where}, the winner's lead over the defaults in {metric} is"
    if np.isnan(low):
        yield f"{sentence} {number(float(f'{lead:.3g}'))}{UNITS.get(metric, '')}."
        reason = _why_no_interval(runs, metric, paired, holds_out_graphs)
        yield reason or "There are too few data for an interval: nearly all pairs differ by the same."
        return
    yield f"{sentence} {shown}{UNITS.get(metric, '')} (95%: {shown_low} to {shown_high})."
    if low <= 0:
        conclusion = "the winner is worse than the defaults" if high < 0 else "a lead is not established"
        if _has_survivors(runs, metric) and runs.failed[:, WINNER].sum() < runs.failed[:, DEFAULTS].sum():
            yield f"So on those pairs {conclusion}; but it failed less often, which counts first."
        else:
            yield f"So {conclusion}."
    if holds_out_graphs:
        yield "The interval is for new graphs of the same kinds."


def _has_survivors(runs: RunTable, metric: str) -> bool:
    """Return whether means of the metric leave failed runs out."""
    return bool(runs.failed.any()) and metric_named(metric, runs.ds).estimator == "mean"


def failures(runs: RunTable) -> Iterator[str]:
    """Yield a sentence on the held-out runs that failed, and one on those that were lost."""
    failed, ended = (cells.sum(axis=(0, 2)) for cells in (runs.failed, runs.ended))
    if failed.any():
        yield (
            f"The winner failed on {failed[WINNER]:,} of its {counted(ended[WINNER], 'held-out run')}, and "
            f"the defaults on {failed[DEFAULTS]:,} of {ended[DEFAULTS]:,}."
        )
    if runs.missing.any():
        yield f"Held-out runs that failed with their worker are left out: {runs.missing.sum():,}."


def _are_one_operator(runs: RunTable) -> bool:
    codes = content_codes(runs.ds, "operator")
    return bool(codes[WINNER] == codes[DEFAULTS] and (runs.steps[:, WINNER] == runs.steps[:, DEFAULTS]).all())


def _result(runs: RunTable, metric: str, holds_out_graphs: bool) -> Iterator[str]:
    failed = runs.failed.sum(axis=(0, 2))
    paired = np.asarray(np.isfinite(outcomes(runs, metric)).all(axis=1))
    if _are_one_operator(runs):
        yield "The winner has the settings of the defaults, so it has no lead."
    elif _has_survivors(runs, metric) and failed[WINNER] > failed[DEFAULTS]:
        yield "A failed run is worse than any cost, so the winner has no lead."
    elif not paired.any():
        yield f"No pair of runs has a {metric} for both, so there is no lead to give."
    elif (
        metric_named(metric, runs.ds).estimator == "ratio"
        and not (successes := _successes(runs, paired)).all()
    ):
        unsuccessful = listed(np.array(["the winner", "the defaults"])[successes == 0].tolist())
        yield (
            f"No run of {unsuccessful} reached the optimum, so that expected running time is infinite, and "
            'there is no lead to give. Allow more steps, or tune "gap".'
        )
    else:
        yield from _lead(runs, metric, paired, holds_out_graphs)
        if metric == "cost" and counts_edges(runs.ds).any():
            yield "Where a cost counts edges, the lead is in percent of a tree's n - 1 edges."


def verdict(runs: RunTable, metric: str, holds_out_graphs: bool) -> str:
    """Return what the held-out runs of the winner and the defaults show."""
    pairs = counted(int(runs.asked[:, WINNER].sum()), "pair")
    graphs = counted(len(np.unique(runs.graph[runs.asked.any(axis=(1, 2))])), "graph")
    if holds_out_graphs:
        held_out = f"Held out: {pairs} of runs, on instances that the race did not see ({graphs})."
    else:
        held_out = (
            f"Held out: {pairs} of runs, on seeds that the race did not see. It did see their {graphs}, so "
            "this says nothing of other graphs."
        )
    unfair = [*caveats.unequal_budgets(runs), *caveats.uncounted_work(runs), *caveats.early_stops(runs)]
    return " ".join([held_out, *failures(runs), *_result(runs, metric, holds_out_graphs), *unfair])


def held_out_table(runs: RunTable, metric: str) -> pd.DataFrame:
    """Return the metric and the counts for the winner and the defaults, as `summarize` has them."""
    summary = summary_tables(runs, [metric])[metric]
    table = pd.DataFrame(
        {metric: summary["mean"], "runs": summary.runs, "failed": summary.failed + summary.pending}
    )
    # Times differ from run to run, so they are shown only where the budget does not make the two comparable.
    if any(caveats.uncounted_work(runs, with_populations=False)):
        table["seconds"] = summary_tables(runs, ["seconds"])["seconds"]["mean"]
    return table
