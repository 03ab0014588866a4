"""All encodings on one scale, with construction heuristics as a yardstick. The paper has no such table."""

import textwrap
from collections.abc import Collection

import pandas as pd
import xarray as xr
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
PROFILES = "encodings-bias"  # in the place of a sweep's name
_PROFILED_N, _PROFILED_INSTANCES, _UNIFORM = 25, 30, "uniform trees"
# By a measure's name in a profile: its column in the evidence, and its heading.
_MEASURES = {
    "initialisation: distance to the MST": ("first_distance", "distance to the MST"),
    "initialisation: distance to a star": ("first_distance_to_star", "distance to a star"),
    "mutation: edges changed": ("edges_changed", "edges changed by a mutation"),
    "crossover: share of edges inherited": ("share_inherited", "share of edges inherited"),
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


def profiles(names: Collection[str] = ()) -> pd.DataFrame:
    """Return the bias profiles of these encodings, or of all. No drift is measured, so one step will do."""
    tables = {name: table for name, table in _encodings().items() if not names or name in names}
    return bias(tables, n=_PROFILED_N, instances=_PROFILED_INSTANCES, steps=1)


def profile_rows(profiled: pd.DataFrame) -> pd.DataFrame:
    """Return profiles as rows of evidence: one for each encoding, and one for uniform trees."""
    means = profiled["mean"].unstack("measure")
    means.loc[_UNIFORM] = profiled.unbiased.groupby("measure").first()
    columns = {key: column for key, (column, _) in _MEASURES.items()}
    labels = {"sweep": PROFILES, "instance": "", "weights": "random", "target": "mst", "n": _PROFILED_N}
    counts = {"instance_index": 0, "first_seed": 0, "runs": _PROFILED_INSTANCES, "steps": 1, "checksum": 0}
    return means[list(columns)].rename(columns=columns).reset_index().assign(**labels, **counts)


def replayed_profile(label: str) -> pd.DataFrame:
    """Return one of the `profile_rows`, computed alone. Uniform trees come with any encoding."""
    rows = profile_rows(profiles(["edge-set" if label == _UNIFORM else label]))
    return rows[rows.operator == label]


def _in_order(euclidean_gaps: pd.Series) -> pd.Index:
    """Return the encodings by their gaps, and then the heuristics by theirs."""
    by_gap = euclidean_gaps.sort_values(kind="stable")
    return by_gap.sort_index(key=lambda labels: labels.str.startswith("construct "), kind="stable").index


def table(results: Results) -> pd.DataFrame:
    gaps = results.scores("encodings", "gap").groupby("weights").mean().T
    profiled = results.sweeps[PROFILES].set_index("operator")
    columns = {heading: profiled[column].astype(float) for column, heading in _MEASURES.values()}
    means = pd.DataFrame(columns | {heading: gaps[weights] for weights, heading in _GAPS.items()})
    return means.loc[[*_in_order(gaps[WEIGHTS[0]]), _UNIFORM]].rename_axis("encoding or heuristic")


def figure(ds: xr.Dataset, profiled: pd.DataFrame) -> bytes:
    gaps = summary_tables(RunTable.of(ds), ["gap"], ["weights", "operator"])["gap"]
    estimates = {
        **{name: profiled.xs(key, level="measure") for key, (_, name) in _MEASURES.items()},
        **{name: gaps.loc[weights] for weights, name in _GAPS.items()},
    }
    labels = _in_order(gaps.loc[WEIGHTS[0]]["mean"])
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
        if not is_gap and pd.notna(unbiased := rows.unbiased.max()):
            ax.axvline(unbiased, color="0.5", linestyle=":")
        if is_gap:
            style.from_zero(ax, "x", rows["mean"].to_numpy())
    ax.set_yticks(places, labels)
    ax.invert_yaxis()
    return pages.png(drawn)
