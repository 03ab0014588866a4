"""The entries of Table IV that differ from the print by more than sampling error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import stdtr

from sweep.paper import printed
from sweep.paper.readings import DISTINCT, READINGS
from sweep.paper.results import Results
from sweep.types import Floats

_PRINTED_RUNS = 15  # the fewest that the printed rates imply
_PRINTED_RANDOM_TREES = 10_000
_HALF_A_DIGIT = 0.005
_FALSE_DISCOVERIES = 0.05
CAPTION = (
    "Table IV's cells that differ from the print by more than sampling error, at a false discovery rate of "
    f"{_FALSE_DISCOVERIES:.0%}. A printed EA is taken to have {_PRINTED_RUNS} runs. Gaps are from the "
    "printed optimum on Berry_35u, and from our best known one elsewhere. Left out are heuristic mutation on "
    "Berry_35u, which depends on the order of equal weights, and distances on Berry_35, which has two "
    "optimal trees."
)
AS_WRITTEN, HXOVER_ENTRIES, DIFFERING = "the text", "hxover entries", "of which differ"
_ENTRY = ["instance", "column", "measure"]
Tested = tuple[str, str, str, float, float, float]  # instance, column, measure, ours, printed, p


def _p_of_mean(
    ours: float, variance: float, our_runs: int, theirs: float, runs: int, rounding: float = _HALF_A_DIGIT
) -> float:
    """Return the p that our mean and a printed, rounded mean of so many runs have one true mean."""
    apart = max(abs(ours - theirs) - rounding, 0)
    if not variance:
        return float(not apart)
    return float(2 * stdtr(max(our_runs - 1, 1), -apart / np.sqrt(variance / our_runs + variance / runs)))


def _of_an_ea(name: str, column: str, metric: str, ours: Floats) -> Tested:
    theirs, rate = (printed.entry(name, column, key) for key in (metric, "success"))
    if metric == "success":
        hits = [(int(ours.sum()), len(ours)), (round(rate * _PRINTED_RUNS), _PRINTED_RUNS)]
        p = stats.fisher_exact([[hit, runs - hit] for hit, runs in hits]).pvalue
    else:  # runs that succeed score 0, so a printed mean above 0 implies some spread
        variance = max(ours.var(ddof=1), theirs**2 * rate / (1 - rate) if rate < 1 else 0)
        p = _p_of_mean(ours.mean(), variance, len(ours), theirs, _PRINTED_RUNS)
    return name, column, metric, ours.mean(), theirs, p


def _is_comparable(name: str, column: str, metric: str) -> bool:
    if name == printed.EQUAL_WEIGHTS:
        return "beta" not in column
    return (name, metric) != (printed.TWO_OPTIMA, "distance_to_optimum")


def _tested(results: Results) -> Iterator[Tested]:
    trees = results.sweeps["table4-random"].query("operator == 'KruskalRST'").set_index("instance")
    for name, known in results.references().iterrows():
        optimum = printed.INSTANCES[name]["optimum"] if name == "Berry_35u" else known.optimum_cost
        runs = {key: results.per_run("table4", key).loc[name] for key in ("success", "distance_to_optimum")}
        runs["gap"] = 100 * (results.per_run("table4", "cost").loc[name] / optimum - 1)
        for column in printed.TABLE_4_EAS:
            for metric in printed.TABLE_4_METRICS:
                if _is_comparable(name, column, metric):
                    yield _of_an_ea(name, column, metric, runs[metric][column].to_numpy())
        drawn, theirs = trees.loc[name], printed.entry(name, "T_rand", "gap")
        gap, variance = 100 * (drawn.cost / optimum - 1), float(drawn.cost_variance) * (100 / optimum) ** 2
        p = _p_of_mean(gap, variance, drawn.runs, theirs, _PRINTED_RANDOM_TREES, rounding=0.5)
        yield name, "T_rand", "gap", gap, theirs, p
        exact = {
            "gap": 100 * (known.mst_cost / optimum - 1),
            "distance_to_optimum": known.optimum_distance_to_mst,
        }
        for metric, ours in exact.items():
            if not np.isnan(value := printed.entry(name, "MST", metric)):
                yield name, "MST", metric, ours, value, _p_of_mean(ours, 0, 1, value, 1, rounding=0.01)


def _entries(results: Results) -> pd.DataFrame:
    """Return Table IV's entries, with our value, the printed one, and whether they differ significantly."""
    table = pd.DataFrame(_tested(results), columns=[*_ENTRY, "ours", "printed", "p"])
    differs = stats.false_discovery_control(table.pop("p")) < _FALSE_DISCOVERIES
    return table.assign(differs=differs).astype({"ours": float})


def deviations(results: Results) -> pd.DataFrame:
    """Return the entries that differ significantly under the text, with our value under `DISTINCT` too."""
    table = _entries(results)
    if results.is_reread("table4", DISTINCT):
        is_changed = table["column"].isin(printed.TABLE_4_HXOVER)
        table[f"with {DISTINCT.about}"] = _entries(results.under(DISTINCT)).ours.where(is_changed)
    return table[table.pop("differs")].reset_index(drop=True)


def misfit(results: Results, metric: str) -> pd.Series:
    """Return how far the hxover columns are from the print, as a mean for each instance that can be compared.

    Gaps and distances differ by orders of magnitude between instances, so their error is a share of the sum
    of ours and the printed one.
    """
    ours = results.by_instance("table4", metric)[printed.TABLE_4_HXOVER]
    ours = ours.loc[[name for name in ours.index if all(_is_comparable(name, key, metric) for key in ours)]]
    theirs = printed.table_4(metric).loc[ours.index, printed.TABLE_4_HXOVER]
    errors = (ours - theirs).abs()
    return (errors if metric == "success" else (errors / (ours + theirs)).fillna(0)).mean(axis=1)


def fit_by_reading(results: Results) -> pd.DataFrame:
    """Return how well the hxover columns fit the print, with a row for the text and for each reading."""
    rereads = {r.about: results.under(r) for r in READINGS if results.is_reread("table4", r)}
    rows = {}
    for about, theirs in ({AS_WRITTEN: results} | rereads).items():
        entries = _entries(theirs)
        differs = entries.differs[entries["column"].isin(printed.TABLE_4_HXOVER)]
        errors = {
            f"error in {name.split('_')[0]}": misfit(theirs, name).mean() for name in printed.TABLE_4_METRICS
        }
        rows[about] = {HXOVER_ENTRIES: len(differs), DIFFERING: int(differs.sum()), **errors}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("reading")
