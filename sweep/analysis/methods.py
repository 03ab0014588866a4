"""A paragraph that says how a sweep was made and analysed, for a paper."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep import __version__
from sweep.analysis.comparison import Comparison
from sweep.analysis.cube import along, asked_for, on_grid
from sweep.analysis.findings import listed
from sweep.analysis.metrics import METRICS, has_optimum
from sweep.analysis.panels import Panel
from sweep.analysis.tables import number

_BOOKKEEPING = (
    "operator",
    "operator_digest",
    "operator_index",
    "instance",
    "instance_digest",
    "instance_index",
    "graph_digest",
)
_WEIGHTS = {
    "random": "weights uniform in (0, 10]",
    "euclidean": "Euclidean weights in a 10 x 10 square",
    "given": "given weights",
}
_MOST_OPERATORS = 8


def _table(ds: xr.Dataset, dim: str) -> pd.DataFrame:
    names = [str(name) for name, c in ds.coords.items() if c.dims == (dim,) and name not in _BOOKKEEPING]
    table = pd.DataFrame({name: along(ds, name, dim) for name in names}, ds[dim].values).replace("", np.nan)
    table = table.assign(mu=table.mu.where(table.mu > 0)) if "mu" in table else table
    return table.rename(columns=lambda name: name.removesuffix("_rule").removeprefix("built_in_"))


def _values(values: Any) -> str:
    distinct = pd.Series(values).dropna().drop_duplicates().sort_values().tolist()
    is_long = len(distinct) > 6 and not isinstance(distinct[0], str)
    return (
        f"{_exact(distinct[0])} to {_exact(distinct[-1])}"
        if is_long
        else listed(list(map(_exact, distinct)), 8)
    )


def _exact(value: Any) -> str:
    return (
        f"{value:,.12g}"
        if isinstance(value, float)
        else str(value).lower()
        if isinstance(value, bool)
        else number(value)
    )


def _settings(table: pd.DataFrame) -> str:
    return ", ".join(f"{name} = {_values(values)}" for name, values in table.items() if values.notna().any())


def _instances(ds: xr.Dataset) -> Iterator[str]:
    table = _table(ds, "instance")
    for (problem, weights), rows in (
        table.groupby(["problem", "weights"], sort=False) if {"problem", "weights"} <= set(table) else []
    ):
        names = f" ({listed(rows.index.tolist(), 8)})" if weights == "given" else ""
        kind = _WEIGHTS.get(str(weights), f"{weights} weights")
        settings = _settings(rows.drop(columns=["problem", "weights"]))
        yield f"{len(rows):,} {problem} instance{'s' * (len(rows) > 1)} with {kind}{names}, {settings}"


def _operators(ds: xr.Dataset) -> str:
    table = _table(ds, "operator")
    if len(table) > _MOST_OPERATORS:
        return f"The {len(table):,} operators had {_settings(table)}."
    is_shared = (table.nunique(dropna=False) == 1).to_numpy()
    own = [
        f"{label} ({_settings(table.iloc[[k], ~is_shared])})".removesuffix(" ()")
        for k, label in enumerate(table.index)
    ]
    shared = f" Throughout, {_settings(table.loc[:, is_shared])}." * bool(is_shared.any())
    return f"The operators were {listed(own, _MOST_OPERATORS, '; ')}.{shared}"


def _optima(ds: xr.Dataset) -> str:
    if not has_optimum(ds):
        return ""
    known = int(ds.optimum_cost.notnull().sum())
    proved = int((ds.optimum_proven == 1).sum()) if "optimum_proven" in ds else 0
    return (
        f"Optima were proved for {proved:,} instances"
        + f", and best known or stated for {known - proved:,}" * (known > proved)
        + "."
    )


def _tests(panels: Sequence[Panel]) -> str:
    comparisons = [panel.comparison for panel in panels if isinstance(panel.comparison, Comparison)]
    measures = listed(list(dict.fromkeys(METRICS[panel.metric].label for panel in panels)))
    sentence = (
        f"We report the mean {measures}, with 95% intervals that take instances as the units, "
        "or seeds where there is one instance."
    )
    if not comparisons:
        return sentence
    blocks = " or ".join(
        dict.fromkeys("instances" if " instances, each" in c.design else "runs" for c in comparisons)
    )
    where = f" within each of {len(panels)} groups of instances" * (len(panels) > 1)
    return (
        f"{sentence} Each pair of operators was compared{where} by Wilcoxon's signed-rank test on paired "
        f"{blocks}, with Holm's correction over the pairs, at a level of {comparisons[0].alpha}."
    )


def methods(ds: xr.Dataset, panels: Sequence[Panel], store: str) -> str:
    if not panels:
        return ""
    runs = [run for run in json.loads(ds.attrs.get("provenance", "[]")) if run.get("versions")]
    versions = [
        f"{name} {' or '.join(dict.fromkeys(run['versions'][name] for run in runs))}"
        for name in ("treesweep", "python", "numba", "numpy")
        if runs
    ]
    budgets = _values(np.unique(on_grid(ds, "steps")[asked_for(ds)]))
    sentences = [
        f"We used {'; '.join(_instances(ds))}.",
        _optima(ds),
        _operators(ds),
        f"Each was run on each instance with {ds.sizes['seed']:,} seeds and a budget of {budgets} "
        "evaluations after its first population; for one instance and seed, all operators had the same "
        "random stream.",
        _tests(panels),
        f"The runs were made with {listed(versions) if versions else f'treesweep {__version__}'}.",
        f"`sweep run spec.toml --store {store}` with the spec below reproduces them, and `sweep verify "
        f"--all {store}` replays them bit for bit.",
    ]
    return " ".join(filter(None, sentences))
