"""The paper's tables, with the printed numbers beside ours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.paper import deviations, printed, side_by_side
from sweep.paper.doubling import last_rounds
from sweep.paper.readings import DISTINCT, WHOLE_ALPHA
from sweep.paper.results import Results, random_tree_gaps

_HALF_A_PRINTED_DIGIT = 0.005
_WHOLE = f" with {WHOLE_ALPHA.about} and N = 50"


class PaperTable(NamedTuple):
    name: str
    caption: str
    frame: pd.DataFrame


def _initialisation(results: Results) -> pd.DataFrame:
    distances, rows = results.scores("table1", "first_distance"), []
    columns = {label: distances[label] for label in results.sweeps["table1"].operator.unique()}
    reread = results.under(WHOLE_ALPHA).scores("table1", "first_distance")
    columns |= {label + _WHOLE: reread[label] for label in printed.TABLE_1_COLUMNS[2:]}
    for label, values in columns.items():
        for (n, weights), ours in values.groupby(["n", "weights"]):
            column = label.removesuffix(_WHOLE).replace("alpha=1]", "alpha=1.5]")
            mean, spread = printed.table_1(n, weights, column)
            error = np.sqrt(
                ours.var() / len(ours) + spread**2 / printed.TABLE_1_INSTANCES + _HALF_A_PRINTED_DIGIT**2 / 3
            )
            texts = f"{ours.mean():.2f} ({ours.std():.2f})", f"{mean:.2f} ({spread:.2f})"
            rows.append((label, n, weights, *texts, round((ours.mean() - mean) / error, 1)))
    return pd.DataFrame(rows, columns=["initialisation", "n", "weights", "ours", "printed", "z"])


def _beside_printed(ours: dict[str, pd.Series]) -> pd.DataFrame:
    columns = {}
    for name, values in ours.items():
        columns[name] = values
        columns[f"printed {name}"] = printed.table_4(name).stack().reindex(values.index)
    return pd.DataFrame(columns).rename_axis(["instance", "column"])


def _literature(results: Results) -> pd.DataFrame:
    known = results.references()
    frames = {name: results.by_instance("table4", name).loc[known.index] for name in printed.TABLE_4_METRICS}
    mst_gap = 100 * (known.mst_cost / known.optimum_cost - 1)
    frames["gap"] = frames["gap"].assign(T_rand=random_tree_gaps(results).KruskalRST, MST=mst_gap)
    frames["success"]["MST"] = (mst_gap == 0).astype(float)
    frames["distance_to_optimum"]["MST"] = known.optimum_distance_to_mst.astype(float)
    return _beside_printed(
        {
            name: frame.reindex(columns=printed.TABLE_4_COLUMNS).stack(future_stack=True)
            for name, frame in frames.items()
        }
    )


def _hxover_by_reading(results: Results) -> pd.DataFrame:
    """Return the hxover columns' success and gap: printed, by the text, and with `DISTINCT`."""
    names, columns = results.references().index, {}
    for metric in ("success", "gap"):
        for source, values in (
            ("printed", printed.table_4(metric)),
            ("by the text", results.by_instance("table4", metric)),
            ("distinct", results.under(DISTINCT).by_instance("table4", metric)),
        ):
            rows = values.loc[names, printed.TABLE_4_HXOVER].to_numpy()
            columns[f"{metric}, {source}"] = [" / ".join(f"{value:.2f}" for value in row) for row in rows]
    return pd.DataFrame(columns, names)


def _literature_instances(results: Results) -> pd.DataFrame:
    known = results.references()
    theirs = pd.DataFrame(printed.INSTANCES).T.loc[known.index].infer_objects()
    columns = {
        "n": theirs.n,
        "optimum": known.optimum_cost,
        "proved": known.optimum_proven == 1,
        "printed optimum": theirs.optimum,
        "optimum to MST": known.optimum_distance_to_mst.astype(float),
        "printed optimum to MST": theirs.optimum_distance_to_mst,
        "uniform tree to MST": results.by_instance("table4-random", "distance_to_mst").uniform,
        "printed tree to MST": theirs.random_distance_to_mst,
        "T_rand gap of uniform trees": random_tree_gaps(results).uniform,
    }
    return pd.DataFrame(columns, known.index)


def _optima(results: Results) -> pd.DataFrame:
    frame = results.sweeps["fig5"].astype({"optimum_proven": int, "optimum_distance_to_mst": float})
    groups = frame.groupby(["n", "weights"])
    counts = groups.optimum_distance_to_mst.value_counts().unstack(fill_value=0).sort_index(axis=1)
    summary = {"proved": groups.optimum_proven.sum(), "mean": groups.optimum_distance_to_mst.mean()}
    return pd.DataFrame(summary).join(counts.rename(columns="d = {:.0f}".format))


def _ga(results: Results) -> pd.DataFrame:
    return (
        last_rounds(results.sweeps["ga"])
        .groupby(["n", "weights"])
        .agg(
            instances=("missed", "size"),
            missed=("missed", "sum"),
            settled=("settled", "sum"),
            largest_gap=("gap", lambda gaps: round(gaps.max(), 9)),
            median_population=("mu", "median"),
        )
    )


def _budgets(rows: dict[str, dict[int, int]]) -> pd.DataFrame:
    return pd.DataFrame(rows).T.rename(columns="n = {}".format).rename_axis("search steps")


def tables(results: Results) -> Iterator[PaperTable]:
    """Yield the tables for which there are results, in the paper's order."""
    if "table1" in results:
        caption = (
            "Table I. Mean (standard deviation) over instances of a first population's distance to the "
            "MST. z is the difference in standard errors. Both alpha = 1 and 1.5 stand beside the printed "
            '"alpha = 1.5".'
        )
        yield PaperTable("table1", caption, _initialisation(results))
    yield PaperTable("table2", "Table II. Budgets for one-max.", _budgets({"any mu": printed.TABLE_2}))
    if "fig5" in results:
        yield PaperTable(
            "fig5", "Fig. 5's counts of instances, by the optimum's distance to the MST.", _optima(results)
        )
    if "ga" in results:
        yield PaperTable(
            "ga", "Section VI-B. The population-doubling GA against proved optima; gaps in %.", _ga(results)
        )
    by_mu = {f"mu = {mu}": steps for mu, steps in printed.TABLE_3.items()}
    yield PaperTable("table3", "Table III. Budgets for small OCST instances.", _budgets(by_mu))
    if "table4" in results:
        yield PaperTable("table4-instances", "Table IV's instances.", _literature_instances(results))
        yield PaperTable(
            "table4",
            "Table IV. Gaps are in %, from our optimum; T_rand is from KruskalRST.",
            _literature(results),
        )
        yield PaperTable("table4-differences", deviations.CAPTION, deviations.deviations(results))
        caption = (
            "Table IV's three hxover columns against the print, by reading. The error in success is the mean "
            "difference. The others are the mean of the difference over the sum, from 0 to 1."
        )
        yield PaperTable("table4-sensitivity", caption, deviations.fit_by_reading(results))
        caption = f"Those columns, in the paper's order. Gaps are in %. Distinct means {DISTINCT.about}."
        yield PaperTable("table4-hxover", caption, _hxover_by_reading(results))
    yield PaperTable(
        "table5", "Table V. Budgets for large OCST instances.", _budgets({"any mu": printed.TABLE_5})
    )
    if "encodings" in results:
        yield PaperTable("encodings", side_by_side.CAPTION, side_by_side.table(results))
