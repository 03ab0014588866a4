"""Splitting a sweep's instances into panels: the groups that a reader would look at apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sweep.analysis.cube import parameter_table, texts_along
from sweep.analysis.digits import setting
from sweep.analysis.pairing import FEWEST_GRAPHS
from sweep.analysis.run_table import RunTable
from sweep.definitions import DIRECTION, REEVALUATIONS
from sweep.types import Integers, Scalar

MOST_PANELS = 12
_FEWEST_GIVEN_GRAPHS = 3  # in a typical panel
_FIRST = ("problem", "weights", "target", "demands", "n")


@dataclass(frozen=True)
class Panel:
    """A group of instances that gets a finding of its own."""

    traits: tuple[str, ...]  # what sets it apart, in words; nothing if it is the only one
    runs: RunTable
    pooled: list[str]  # what varies within it, in words


def _budgets(runs: RunTable) -> Integers | list[str]:
    """Return each instance's budget, or the range of its operators' budgets as text."""
    steps = np.where(
        runs.asked & ((runs.budget_seconds == 0) & ~runs.is_imported)[:, None], runs.steps, np.nan
    )
    least, most = (
        np.nan_to_num(extreme.reduce(steps, axis=(1, 2))).astype(int) for extreme in (np.fmin, np.fmax)
    )
    if (least == most).all():
        return most
    return [" to ".join(dict.fromkeys(map(setting, ends))) for ends in zip(least, most, strict=True)]


def _facts(runs: RunTable) -> pd.DataFrame:
    """Return the coordinates that vary between instances, the weightiest first, and the budgets."""
    facts = parameter_table(runs.ds, "instance").drop(
        columns=["root", DIRECTION, REEVALUATIONS], errors="ignore"
    )
    order = [*(name for name in _FIRST if name in facts), *(name for name in facts if name not in _FIRST)]
    facts = facts[order].assign(steps=_budgets(runs))
    return facts.loc[:, facts.nunique(dropna=False) > 1]


def _splitting(facts: pd.DataFrame, runs: RunTable) -> list[str]:
    """Return the coordinates to split by: always the problem, and others as far as the panels stay few."""
    # A set of benchmark files has about one graph of each size, and is more telling as a whole.
    is_benchmark_set = (texts_along(runs.ds, "weights", "instance") == "given").all() and (
        len(np.unique(runs.graph)) >= FEWEST_GRAPHS
    )
    chosen: list[str] = []
    count = 1
    for name in facts.columns:
        panel = facts.groupby([*chosen, name], dropna=False).ngroup()
        graphs = pd.Series(runs.graph).groupby(panel).nunique()
        is_too_fine = is_benchmark_set and graphs.median() < _FEWEST_GIVEN_GRAPHS
        if name == "problem" or (count < len(graphs) <= MOST_PANELS and not is_too_fine):
            chosen, count = [*chosen, name], len(graphs)
    return chosen


def _shown(name: str, value: Scalar) -> str:
    if name == "problem":
        return str(value)
    return f"{setting(value)} {name}" if name in ("weights", "steps") else f"{name} = {setting(value)}"


def _pooled(facts: pd.DataFrame) -> list[str]:
    """Return each coordinate that varies among these instances, with its values in words."""
    spans = []
    for name, values in facts.loc[:, facts.nunique(dropna=False) > 1].items():
        known = values.dropna()
        if pd.api.types.is_numeric_dtype(values):
            shown = [" to ".join(dict.fromkeys(map(setting, (known.min(), known.max()))))]
        else:
            shown = list(known.unique()[:5])
        spans.append(f"{name} ({', '.join([*shown, 'unset'] if len(known) < len(values) else shown)})")
    return spans


def panels_of(runs: RunTable) -> list[Panel]:
    """Return the panels of the instances on which some run has ended."""
    runs = runs.select(instance=runs.ended.any(axis=(1, 2)))
    if not runs.ds.sizes["instance"]:
        return []
    facts = _facts(runs)
    if not (names := _splitting(facts, runs)):
        return [Panel((), runs, _pooled(facts))]
    panels = []
    for _, rows in facts.groupby(names, dropna=False, sort=False):
        values = {name: rows[name].iloc[0] for name in names if pd.notna(rows[name].iloc[0])}
        traits = tuple(_shown(name, value) for name, value in values.items()) or ("the other instances",)
        panels.append(Panel(traits, runs.select(instance=np.asarray(rows.index)), _pooled(rows)))
    return panels
