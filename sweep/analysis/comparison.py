"""Which operator is better, by tests that respect how a sweep is laid out."""

import html
import itertools
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sweep.analysis.cube import operator_places, with_grid
from sweep.analysis.metrics import METRICS, SAME_COST, cell_values
from sweep.analysis.ranks import a12, friedman, holm, signed_rank, swapped_ratios, tied_ranks
from sweep.analysis.repeats import by_content, content_codes
from sweep.errors import InputError

# With fewer blocks, a signed-rank test cannot reach p < 0.05 whatever the data.
FEWEST_INSTANCES = 6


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

    @property
    def groups(self) -> list[list[str]]:
        """Two operators share one of these if, and only if, `pairs` names no winner for them."""
        undecided = {frozenset(pair) for pair in self.pairs[self.pairs.winner == ""][["a", "b"]].to_numpy()}
        left, groups = set(undecided), []
        for pair in itertools.combinations(self.ranks.index, 2):
            if frozenset(pair) in left:
                groups.append(group := list(pair))
                for other in self.ranks.index:
                    group += [other] * all(frozenset((other, member)) in undecided for member in group)
                left -= set(map(frozenset, itertools.combinations(group, 2)))
        return groups

    def _headline(self) -> str:
        return f"{self.design} Friedman p = {self.friedman_p:.3g}."

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.pairs.to_string(index=False, float_format='{:.3g}'.format)}"

    def _repr_html_(self) -> str:
        table = self.pairs.to_html(index=False, float_format="{:.3g}".format, classes="tex2jax_ignore")
        return f"<p>{html.escape(self._headline())}</p>{table}"


def _by_instance(ds: xr.Dataset, values: Any) -> Any:
    """[instance, operator, run], with the runs of an instance's several budgets side by side."""
    codes = content_codes(ds, "instance")
    copy = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    arranged = np.full((codes.max() + 1, values.shape[1], copy.max() + 1, values.shape[2]), np.nan)
    arranged[codes, :, copy] = values
    return arranged.reshape(*arranged.shape[:2], -1)


def _noise(values: Any, metric: str) -> Any:
    """How far apart rounding may put two values that are equal."""
    return SAME_COST * (np.nan_to_num(np.abs(values), posinf=0) + 100 * METRICS[metric].is_percent)


def _by_run(values: Any) -> Any:
    return values.transpose(0, 2, 1)[~np.isnan(values[:, 0])]


def _signed_ranks(table: Any, noise: Any, pairs: list[tuple[int, int]]) -> list[tuple[float, float]]:
    with np.errstate(invalid="ignore"):  # two infinite running times are a tie
        return [
            signed_rank(table[:, a] - table[:, b], np.maximum(noise[:, a], noise[:, b])) for a, b in pairs
        ]


def _distinct_operators(ds: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Comparing an operator with itself would only weaken the other tests; unless that is all there is."""
    distinct = by_content(ds)
    if distinct.sizes["operator"] < 2:
        return by_content(ds, ("operator",)), ""
    repeated = [label for label in ds.operator.values if label not in distinct.operator.values]
    return distinct, f" Merged with the same operator under another label: {', '.join(repeated)}." * bool(
        repeated
    )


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
    result is about such instances in general; with runs as blocks it is about these instances. No single
    run has an expected running time, so there "ert" is tested by swapping runs, and ranked by instance.
    """
    if blocks not in ("auto", "instances", "runs") or not 0 < alpha < 1:
        raise InputError('blocks should be "auto", "instances" or "runs", and alpha between 0 and 1')
    ds, merged = _distinct_operators(with_grid(ds))
    labels = ds.operator.values.tolist()
    if len(labels) < 2:
        raise InputError("a comparison needs at least two operators")
    values = cell_values(ds, metric) * (-1 if METRICS[metric].higher_is_better else 1)
    complete = ~np.isnan(values).any(axis=1, keepdims=True)
    if not complete.any():
        raise InputError(f"there is no instance and seed on which all these operators have a {metric} yet")
    left_out = int((~np.isnan(values)).sum() - complete.sum() * len(labels))

    def paired(cells: Any) -> Any:
        arranged = _by_instance(ds, np.where(complete, cells, np.nan))
        return arranged[~np.isnan(arranged).all(axis=(1, 2))]

    runs, indices = paired(values), list(itertools.combinations(range(len(labels)), 2))
    over_instances = blocks == "instances" or (blocks == "auto" and len(runs) >= FEWEST_INSTANCES)
    table = np.nanmean(runs, axis=2) if over_instances else _by_run(runs)
    unit = (
        "instances, each the mean of its seeds"
        if over_instances
        else f"seeds on {len(runs)} instance{'s' * (len(runs) > 1)}"
    )
    design = f"Paired tests of {metric} over {len(table):,} {unit}."
    if metric == "ert":
        successes = paired(cell_values(ds, "success"))
        hits = np.nansum(successes, axis=2)
        table = np.where(hits > 0, np.nansum(runs, axis=2) / np.maximum(hits, 1), np.inf)
        design = design.replace("the mean of its seeds", "its steps over its successes")
    # Costs differ in scale between instances, and the largest would decide alone.
    scale = np.abs(table).max(axis=1, keepdims=True) if metric == "cost" and len(runs) > 1 else np.ones(1)
    table = table / np.where(scale > 0, scale, 1)
    if metric == "ert" and not over_instances:
        tests = [
            swapped_ratios(*(_by_run(v)[:, pair] for v in (runs, successes))) for pair in map(list, indices)
        ]
    else:
        tests = _signed_ranks(table, _noise(table, metric), indices)
    if metric == "ert":
        runs = np.where(successes == 0, np.inf, runs)
    p, lean = np.array(tests).T
    noise = _noise(runs, metric)
    pairs = pd.DataFrame([(labels[a], labels[b]) for a, b in indices], columns=["a", "b"])
    effects = [a12(runs[:, a], runs[:, b], noise[:, a], noise[:, b]) for a, b in indices]
    pairs = pairs.assign(a12=effects, p=p, p_holm=holm(p))
    pairs["winner"] = np.where(pairs.p_holm >= alpha, "", np.where(lean < 0, pairs.a, pairs.b))
    ranks, count = tied_ranks(table, _noise(table, metric)), len(labels)
    spread = np.sqrt(count * (count + 1) / (12 * len(table)))
    return Comparison(
        design=design
        + merged
        + (f" {left_out:,} runs are left out, since another operator lacks that run." if left_out else ""),
        pairs=pairs,
        ranks=pd.Series(
            ranks.mean(axis=0), pd.Index(labels, name="operator"), name="mean rank"
        ).sort_values(),
        friedman_p=friedman(ranks),
        critical_difference=float(stats.studentized_range.ppf(1 - alpha, count, np.inf) * spread),
        alpha=alpha,
        places=operator_places(ds),
    )
