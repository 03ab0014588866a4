"""The entries of Table IV that differ from the print by more than sampling error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from sweep.paper import printed
from sweep.paper.results import Results, per_run

_PRINTED_RUNS = 15  # the fewest that the printed rates imply
_PRINTED_RANDOM_TREES = 10_000
_HALF_A_DIGIT = 0.005
_FALSE_DISCOVERIES = 0.05
CAPTION = (
    "Table IV's cells that differ from the print by more than sampling error, at a false discovery rate of "
    f"{_FALSE_DISCOVERIES:.0%}. A printed EA is taken to have {_PRINTED_RUNS} runs. Gaps are from the "
    "printed optimum on Berry_35u, and from our best known one elsewhere."
)
Tested = tuple[str, str, str, float, float, float]  # instance, column, measure, ours, printed, p


def _p_of_mean(
    ours: pd.Series, theirs: float, runs: int, least_variance: float = 0, rounding: float = _HALF_A_DIGIT
) -> float:
    """Return the p that our samples and a printed, rounded mean of so many runs have one true mean."""
    apart = max(abs(ours.mean() - theirs) - rounding, 0)
    variance = max(ours.var() if len(ours) > 1 else 0, least_variance)
    if not variance:
        return float(not apart)
    return float(
        2 * stats.t.sf(apart / np.sqrt(variance / len(ours) + variance / runs), max(len(ours) - 1, 1))
    )


def _of_an_ea(name: str, column: str, metric: str, ours: pd.Series) -> Tested:
    theirs, rate = (float(printed.table_4(key).loc[name][column]) for key in (metric, "success"))
    if metric == "success":
        hits = [(int(ours.sum()), len(ours)), (round(rate * _PRINTED_RUNS), _PRINTED_RUNS)]
        p = stats.fisher_exact([[hit, runs - hit] for hit, runs in hits]).pvalue
    else:  # runs that succeed score 0, so a printed mean above 0 implies some spread
        p = _p_of_mean(ours, theirs, _PRINTED_RUNS, theirs**2 * rate / (1 - rate) if rate < 1 else 0)
    return name, column, metric, ours.mean(), theirs, p


def _tested(results: Results) -> Iterator[Tested]:
    ds, trees = results["table4"], per_run(results["table4-random"], "cost").KruskalRST
    runs = {metric: per_run(ds, metric) for metric in ("success", "distance_to_optimum", "cost")}
    for name in ds.instance.values.tolist():
        instance, theirs = ds.sel(instance=name), printed.table_4("gap").loc[name]
        optimum = printed.INSTANCES[name]["optimum"] if name == "Berry_35u" else float(instance.optimum_cost)
        runs["gap"] = 100 * (runs["cost"] / optimum - 1)
        for column in printed.TABLE_4_EAS:
            for metric in printed.TABLE_4_METRICS:
                yield _of_an_ea(name, column, metric, runs[metric].loc[name][column])
        gaps = 100 * (trees.loc[name] / optimum - 1)
        p = _p_of_mean(gaps, theirs["T_rand"], _PRINTED_RANDOM_TREES, rounding=0.5)
        yield name, "T_rand", "gap", gaps.mean(), theirs["T_rand"], p
        exact = {
            "gap": 100 * (float(instance.mst_cost) / optimum - 1),
            "distance_to_optimum": float(instance.optimum_distance_to_mst),
        }
        for metric, ours in exact.items():
            if not np.isnan(value := float(printed.table_4(metric).loc[name]["MST"])):
                yield name, "MST", metric, ours, value, _p_of_mean(pd.Series([ours]), value, 1, rounding=0.01)


def deviations(results: Results) -> pd.DataFrame:
    """Return the entries of Table IV that differ significantly, with our value and the printed one."""
    table = pd.DataFrame(_tested(results), columns=["instance", "column", "measure", "ours", "printed", "p"])
    differs = stats.false_discovery_control(table.pop("p")) < _FALSE_DISCOVERIES
    return table[differs].reset_index(drop=True)
