"""Where each operator stands in each panel of instances: the numbers behind the overview."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.comparison import check_test_options
from sweep.analysis.evidence import Evidence, evidence_of
from sweep.analysis.pairing import BlockChoice
from sweep.analysis.run_table import RunTable

WINS, LEADS, UNDECIDED, BEATEN, UNTESTED = "wins", "leads", "undecided", "beaten", "untested"
_COLUMNS = ["metric", "mean", "low", "high", "behind", "standing", "runs", "failed"]


def _behind(panel: Evidence) -> pd.Series:
    """Return each operator's distance from the leader, in the metric's unit."""
    table, measure = panel.table, panel.measure
    losses = measure.sign * table["mean"]
    behind = (losses - losses.iloc[0]).mask(losses == losses.iloc[0], 0.0)  # also if both are infinite
    if measure.estimator != "mean":
        return behind
    failures = table.failed / (table.runs + table.failed)
    return behind.mask(failures > failures.iloc[0], np.inf)


def _standing(panel: Evidence, operator: str) -> str:
    if panel.comparison is None:
        return UNTESTED
    if operator == panel.leader:
        return WINS if panel.winner else LEADS
    return BEATEN if operator in panel.beaten_by(panel.leader) else UNDECIDED


def standings_in(panel: Evidence) -> pd.DataFrame:
    """Return one panel's rows of `standings`, by operator."""
    if panel.table.empty:
        return pd.DataFrame(columns=_COLUMNS, index=pd.Index([], name="operator"))
    standing = [_standing(panel, operator) for operator in panel.table.index]
    return panel.table.assign(metric=panel.metric, behind=_behind(panel), standing=standing)[_COLUMNS]


def standings_table(panels: Sequence[Evidence]) -> pd.DataFrame:
    """Return what `standings` does, from the panels' evidence."""
    if not (filled := [panel for panel in panels if len(panel.table)]):
        return pd.DataFrame(columns=["panel", "operator", *_COLUMNS]).set_index(["panel", "operator"])
    return pd.concat(map(standings_in, filled), keys=[panel.name for panel in filled], names=["panel"])


@with_shared_text
def standings(
    ds: xr.Dataset, metric: str | None = None, *, blocks: BlockChoice = "auto", alpha: float = 0.05
) -> pd.DataFrame:
    """Return how far each operator is behind the leader, in each panel of `sweep.findings`.

    These are the numbers of the overview that opens the report and the explorer. The panels, runs and tests
    are those of `sweep.findings`, which has the caveats.

    Parameters
    ----------
    $ds
    $metric_of_panels
    $blocks
    $alpha_of_panels

    Returns
    -------
    pandas.DataFrame
        A row for each panel and operator, the leader first. `mean` has a 95% interval from `low` to `high`.
        `behind` is its distance from the leader's, and infinite where a mean leaves out a larger share of
        failed runs than the leader's does. The leader's `standing` is "wins" or else "leads". Another's is
        "beaten" if the test puts the leader ahead of it, and else "undecided". Without a test all are
        "untested". `runs` and `failed` count the runs behind the row.

    Examples
    --------
    $example_ds
    >>> table = sweep.standings(ds).loc["all instances"]
    >>> sorted(table.index), float(table.behind.iloc[0])
    (['biased', 'plain'], 0.0)
    """
    check_test_options(blocks, alpha)
    return standings_table(evidence_of(RunTable.distinct(ds), metric, blocks, alpha))
