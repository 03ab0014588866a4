"""The summary and the tests of each panel of a sweep, with the error controlled over all panels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sweep.analysis import caveats
from sweep.analysis.comparison import Comparison, compare_together
from sweep.analysis.metrics import Metric, gap_metric, metric_named, outcomes
from sweep.analysis.pairing import BlockChoice, Pairing
from sweep.analysis.panels import Panel, panels_of
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import best_first, summary_tables
from sweep.errors import InputError
from sweep.types import Mask
from sweep.wording import counted, listed

MOST_OPERATORS = 60


@dataclass(frozen=True)
class Evidence:
    """One panel's table and test. If there is a test, both are of the runs that all operators have."""

    traits: tuple[str, ...]  # those of the `Panel`
    runs: RunTable  # of the operators that have an outcome here
    metric: str
    table: pd.DataFrame  # by operator, the best first
    caveats: list[str]
    pairing: Pairing | None = None
    comparison: Comparison | None = None

    @property
    def title(self) -> str:
        """What sets the panel apart; empty if it is the only one."""
        return ", ".join(self.traits)

    @property
    def name(self) -> str:
        return self.title or "all instances"

    @property
    def leader(self) -> str:
        """The first operator of a table that is not empty."""
        return str(self.table.index[0])

    @property
    def is_tied(self) -> bool:
        """Whether the runner-up has the leader's very result, so that their order means nothing."""
        return bool(self.table[["mean", "failed"]].head(2).duplicated().any())

    @property
    def measure(self) -> Metric:
        """The metric that has the name `metric`."""
        return metric_named(self.metric, self.runs.ds)

    @property
    def cells(self) -> Mask:
        """The runs behind the table."""
        return self.pairing.cells if self.pairing else self.runs.asked

    @cached_property
    def _wins(self) -> dict[str, dict[str, float]]:
        wins: dict[str, dict[str, float]] = {}
        if self.comparison is None:
            return wins
        pairs = self.comparison.pairs
        for a, b, winner, p in zip(
            *(pairs[name].tolist() for name in ("a", "b", "winner", "p_holm")), strict=True
        ):
            if winner:
                wins.setdefault(winner, {})[b if winner == a else a] = p
        return wins

    def beaten_by(self, operator: str) -> dict[str, float]:
        """Return the operators that the test puts behind this one, each with the corrected p."""
        return self._wins.get(operator, {})

    @property
    def winner(self) -> str | None:
        """The operator that leads the table, if the test also puts it ahead of every other."""
        if len(self.table) < 2:
            return None
        leader, *others = self.table.index
        return leader if self.beaten_by(leader).keys() >= set(others) else None


def _most_run(runs: RunTable) -> tuple[RunTable, list[str]]:
    """Keep the operators with the most runs. A tuning has hundreds, and runs the promising ones most."""
    counts = runs.ended.sum(axis=(0, 2))
    if (counts > 0).sum() <= MOST_OPERATORS:
        return runs, []
    kept = np.argsort(-counts * runs.shares_runs, kind="stable")[
        : min(MOST_OPERATORS, runs.shares_runs.sum())
    ]
    sentence = (
        f"Of {(counts > 0).sum():,} operators, only the {len(kept)} with the most runs, or else the first, "
        "are compared, of those that have runs in common."
    )
    return runs.select(operator=np.sort(kept)), [sentence]


def _untested(panel: Panel, metric: str | None, blocks: BlockChoice) -> Evidence:
    """Return a panel's summary and pairing. Its tests wait until all panels can be corrected together."""
    runs, sentences = _most_run(panel.runs)
    metric = metric or gap_metric(runs)
    measure = metric_named(metric, runs.ds)
    if panel.pooled:
        sentences.append(f"This pools {listed(panel.pooled, 6)}.")
    is_defined = measure.is_defined_on(runs)
    values = outcomes(runs, metric) if is_defined else np.full(runs.asked.shape, np.nan)
    has_outcomes = ~np.isnan(values).all(axis=(0, 2))
    if (absent := ~has_outcomes & runs.asked.any(axis=(0, 2))).any() and has_outcomes.any():
        labels = listed(np.array(runs.operators)[absent].tolist())
        sentences += [f"This leaves out {labels}, for want of any run with a {metric}."]
    sentences += caveats.early_stops(runs)
    if not has_outcomes.any():
        sentences += caveats.failures(runs)
        return Evidence(panel.traits, runs, metric, pd.DataFrame(), sentences)
    runs, pairing = runs.select(operator=has_outcomes), None
    if len(runs.operators) > 1:
        try:
            pairing = Pairing.of(runs, metric, blocks)
        except InputError as error:
            sentences.append(f"There is no test, and the means are of different runs: {error}.")
    if pairing and (unused := int((runs.asked & ~pairing.cells).sum())):
        shared = "that" if pairing.is_paired else "on the instances that"
        sentences.append(
            f"This rests on the {pairing.cells.sum():,} runs {shared} all operators have in common, "
            "and leaves "
            f"out {counted(unused, 'cell')}."
        )
    if measure.needs_optimum and (beaten := len(caveats.beaten_references(runs))):
        sentences.append(f"On {counted(beaten, 'instance')}, runs beat the supposed optimum.")
    if not pairing:
        sentences += [*caveats.lacking_outputs(runs, metric), *caveats.of_comparison(runs)]
    table = summary_tables(runs, [metric], cells=pairing.cells if pairing else None)[metric]
    return Evidence(panel.traits, runs, metric, best_first(table, metric, runs.ds), sentences, pairing)


def evidence_of(
    runs: RunTable, metric: str | None = None, blocks: BlockChoice = "auto", alpha: float = 0.05
) -> list[Evidence]:
    """Return each panel's evidence. Without `metric`, each takes the gap that suits its instances."""
    if metric is not None and not metric_named(metric, runs.ds).is_defined_on(runs):
        outcomes(runs, metric)  # which says how to get optima
    panels = [_untested(panel, metric, blocks) for panel in panels_of(runs)]
    paired = [(panel.runs, panel.pairing) for panel in panels if panel.pairing]
    comparisons = iter(compare_together(paired, alpha))
    for k, panel in enumerate(panels):
        if panel.pairing:
            comparison = next(comparisons)
            sentences = list(dict.fromkeys([*comparison.caveats, *panel.caveats]))
            panels[k] = replace(panel, comparison=comparison, caveats=sentences)
    return panels
