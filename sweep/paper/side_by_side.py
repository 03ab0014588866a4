"""All encodings on one scale, with construction heuristics as a yardstick. The paper has no such table."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from sweep.analysis import pages
from sweep.analysis.plots import style
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import summary_tables
from sweep.paper import printed
from sweep.paper.experiments import WEIGHTS, Scale, Settings, Sweep, SweepSpec, groups
from sweep.paper.results import Results
from sweep.profiling.bias import bias
from sweep.search.catalogue import built_in
from sweep.search.parts import Heuristic

_MU = 50
_MEASURES = {
    "initialisation: distance to the MST": "distance to the MST",
    "initialisation: distance to a star": "distance to a star",
    "mutation: edges changed": "edges changed by a mutation",
    "crossover: share of edges inherited": "share of edges inherited",
}
_GAPS = {weights: f"gap, {weights} weights" for weights in WEIGHTS}
CAPTION = (
    "Every encoding with its default operators. Bias is the distance of first populations, locality the "
    "edges that a mutation changes, and heritability the share of a child's edges that a parent has, on 25 "
    f"nodes with random weights. Gaps are to proved OCST optima, in %, with mu = {_MU} and Table III's "
    "budget."
)


def _encodings() -> dict[str, Settings]:
    return {name: {"encoding": name} for name in built_in("encoding")}


def on_proved_optima(scale: Scale) -> Sweep:
    searches: dict[str, Settings] = {
        name: table | {"mu": _MU, "steps": printed.TABLE_3[_MU]} for name, table in _encodings().items()
    }
    constructions: dict[str, Settings] = {
        f"construct {name}": {"algorithm": "construct", "heuristic": name, "steps": 0}
        for name, heuristic in built_in("heuristic").items()
        if isinstance(heuristic, Heuristic) and not heuristic.problems and name != "given"
    }
    instances = groups(scale.side_by_side, WEIGHTS, optimum="solve")
    spec: SweepSpec = {"seeds": 1, "instances": instances, "operators": searches | constructions}
    return Sweep(
        "All encodings and heuristics on Fig. 5's instances.", "small-ocst", spec, shares_optima=True
    )


def profiles() -> pd.DataFrame:
    """Return the encodings' bias profiles. No drift is measured, so one step will do."""
    return bias(_encodings(), steps=1)


def _estimates(results: Results) -> dict[str, pd.DataFrame]:
    """Return, for each column, the mean and interval by encoding or heuristic."""
    gaps = summary_tables(RunTable.of(results["encodings"]), ["gap"], ["weights", "operator"])["gap"]
    return {
        **{name: results["encodings-bias"].xs(key, level="measure") for key, name in _MEASURES.items()},
        **{name: gaps.loc[weights] for weights, name in _GAPS.items()},
    }


def table(results: Results) -> pd.DataFrame:
    estimates = _estimates(results)
    means = pd.DataFrame({name: rows["mean"] for name, rows in estimates.items()})
    means = means.sort_values(_GAPS[WEIGHTS[0]])
    means = means.sort_index(key=lambda labels: labels.str.startswith("construct "), kind="stable")
    means.loc["uniform trees"] = {
        name: rows.unbiased.iloc[0] for name, rows in estimates.items() if "unbiased" in rows
    }
    return means.rename_axis("encoding or heuristic")


def figure(results: Results) -> bytes:
    means, estimates = table(results), _estimates(results)
    labels = means.index.drop("uniform trees")
    drawn = Figure(figsize=(13, 1.2 + 0.24 * len(labels)), layout="constrained")
    for ax, (name, rows) in zip(
        drawn.subplots(1, len(estimates), sharey=True), estimates.items(), strict=True
    ):
        rows, places = rows.reindex(labels), range(len(labels))
        colours = [style.colour(int(label.startswith("construct "))) for label in labels]
        style.axes(ax).hlines(places, rows.low, rows.high, color=colours)
        ax.scatter(rows["mean"], places, 16, colours)
        ax.grid(axis="y", color="0.93")
        is_gap = name in _GAPS.values()
        ax.set(xlabel=textwrap.fill(f"{name} (%)" if is_gap else name, 20), axisbelow=True)
        if pd.notna(unbiased := means[name]["uniform trees"]):
            ax.axvline(unbiased, color="0.5", linestyle=":")
        if is_gap:
            style.from_zero(ax, "x", rows["mean"].to_numpy())
    ax.set_yticks(places, labels)
    ax.invert_yaxis()
    return pages.png(drawn)
