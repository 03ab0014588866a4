"""Which operator is better, by tests that respect how a sweep is laid out."""

import html
import itertools
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sweep.analysis.metrics import METRICS, cell_values
from sweep.analysis.selection import operator_places, with_grid, without_repeats
from sweep.errors import InputError

# With fewer blocks, a signed-rank test cannot reach p < 0.05 whatever the data.
FEWEST_INSTANCES = 6
_TIE_DIGITS = 11
_EXACT_UP_TO = 200


@dataclass(frozen=True)
class Comparison:
    """`a12` is the chance that a run of `a` beats one of `b` on the same instance, ties counting half."""

    design: str
    pairs: pd.DataFrame  # a, b, a12, p, p_holm, winner
    ranks: pd.Series  # mean rank over blocks, 1 for the best
    friedman_p: float
    critical_difference: float  # Nemenyi's, between mean ranks
    alpha: float
    places: dict[str, int]  # for the operators' colours

    def _headline(self) -> str:
        return f"{self.design} Friedman p = {self.friedman_p:.3g}."

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.pairs.to_string(index=False, float_format='{:.3g}'.format)}"

    def _repr_html_(self) -> str:
        table = self.pairs.to_html(index=False, float_format="{:.3g}".format, classes="tex2jax_ignore")
        return f"<p>{html.escape(self._headline())}</p>{table}"


def holm(p: Any) -> Any:
    """
    >>> holm([0.01, 0.04, 0.03]).round(2).tolist()
    [0.03, 0.06, 0.06]
    """
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1)))
    return adjusted


def signed_rank(differences: Any) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and which way the ranks lean (positive if the differences are)."""
    differences = differences[differences != 0]
    if not len(differences):
        return 1.0, 0.0
    ranks = stats.rankdata(np.abs(differences))
    lean = float(ranks @ np.sign(differences))
    if len(ranks) > _EXACT_UP_TO:
        return float(stats.wilcoxon(differences, method="asymptotic", correction=True).pvalue), lean
    # SciPy's exact distribution assumes no ties, which are the rule here. So count sign patterns.
    chances = np.zeros(int(2 * ranks.sum()) + 1)
    chances[0] = 1
    for doubled in (2 * ranks).astype(int):
        chances = (chances + np.roll(chances, doubled)) / 2
    smaller_side = round(ranks.sum() - abs(lean))
    return min(1.0, float(2 * chances[: smaller_side + 1].sum())), lean


def _a12(first: Any, second: Any) -> float:
    """Vargha and Delaney's A, within each instance [row] and then averaged. Lower values win."""
    ranks = stats.rankdata(np.nan_to_num(np.hstack([first, second]), nan=np.inf), axis=1)[:, first.shape[1] :]
    runs = (~np.isnan(second)).sum(axis=1)
    return float(np.mean((np.where(np.isnan(second), 0, ranks).sum(axis=1) / runs - (runs + 1) / 2) / runs))


def _friedman(ranks: Any) -> float:
    if (ranks == ranks[:, :1]).all():
        return 1.0
    if ranks.shape[1] == 2:  # there it is the sign test
        wins, losses = (ranks[:, 0] < ranks[:, 1]).sum(), (ranks[:, 0] > ranks[:, 1]).sum()
        return float(stats.binomtest(int(wins), int(wins + losses)).pvalue)
    return float(stats.friedmanchisquare(*ranks.T).pvalue)


def _rounded(values: Any, axis: Any) -> Any:
    """Relative to the largest along `axis`, and without the last bits, in which equal costs may differ."""
    scale = np.fmax.reduce(np.abs(values), axis=axis, keepdims=True)
    return np.round(values / np.where(scale > 0, scale, 1), _TIE_DIGITS)


def compare(
    ds: xr.Dataset,
    metric: str = "cost",
    *,
    blocks: Literal["auto", "instances", "runs"] = "auto",
    alpha: float = 0.05,
) -> Comparison:
    """Every pair of operators by Wilcoxon's signed-rank test with Holm's correction, and Friedman ranks.

    Operators share the random stream of an instance and seed, so the tests are paired, and use only the
    runs that every operator has finished. With instances as blocks, seeds are averaged first and the
    result is about such instances in general; with runs as blocks it is about these instances.
    """
    if blocks not in ("auto", "instances", "runs") or not 0 < alpha < 1:
        raise InputError('blocks should be "auto", "instances" or "runs", and alpha between 0 and 1')
    ds = without_repeats(with_grid(ds))
    labels = ds.operator.values.tolist()
    if len(labels) < 2:
        raise InputError("a comparison needs at least two operators")
    values = cell_values(ds, metric) * (-1 if METRICS[metric].higher_is_better else 1)
    complete = ~np.isnan(values).any(axis=1)
    if not complete.any():
        raise InputError(f"there is no instance and seed on which all these operators have a {metric} yet")
    left_out = int((~np.isnan(values)).sum() - complete.sum() * len(labels))
    values = np.where(complete[:, None], values, np.nan)[complete.any(axis=1)]
    if blocks == "instances" or (blocks == "auto" and len(values) >= FEWEST_INSTANCES):
        table, unit = np.nanmean(values, axis=2), "instances, each the mean of its seeds"
    else:
        table = values.transpose(0, 2, 1)[~np.isnan(values[:, 0])]
        unit = f"seeds on {len(values)} instance{'s' * (len(values) > 1)}"
    # Costs differ in scale between instances, and the largest would decide alone.
    relative = metric == "cost" and len(values) > 1
    scaled, runs = _rounded(table, 1 if relative else None), _rounded(values, (1, 2))

    indices = list(itertools.combinations(range(len(labels)), 2))
    p, lean = np.array(
        [signed_rank(np.round(scaled[:, a] - scaled[:, b], _TIE_DIGITS)) for a, b in indices]
    ).T
    pairs = pd.DataFrame([(labels[a], labels[b]) for a, b in indices], columns=["a", "b"])
    pairs = pairs.assign(a12=[_a12(runs[:, a], runs[:, b]) for a, b in indices], p=p, p_holm=holm(p))
    pairs["winner"] = np.where(pairs.p_holm >= alpha, "", np.where(lean < 0, pairs.a, pairs.b))
    ranks, count = stats.rankdata(_rounded(table, 1), axis=1), len(labels)
    spread = np.sqrt(count * (count + 1) / (12 * len(table)))
    return Comparison(
        design=f"Paired tests of {metric} over {len(table):,} {unit}."
        + (f" {left_out:,} runs are left out, since another operator lacks that run." if left_out else ""),
        pairs=pairs,
        ranks=pd.Series(
            ranks.mean(axis=0), pd.Index(labels, name="operator"), name="mean rank"
        ).sort_values(),
        friedman_p=_friedman(ranks),
        critical_difference=float(stats.studentized_range.ppf(1 - alpha, count, np.inf) * spread),
        alpha=alpha,
        places=operator_places(ds),
    )
