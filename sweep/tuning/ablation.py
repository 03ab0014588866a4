"""From one operator to another, one change at a time, and always the change that helps most."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis.metrics import METRICS, main_metric
from sweep.analysis.summaries import summary_tables
from sweep.errors import IncompleteRun, InputError, suggest
from sweep.execution.clusters import Connection
from sweep.execution.runner import Options, run_grid
from sweep.planning.budgets import check_steps
from sweep.planning.compatibility import check_compatible
from sweep.planning.expansion import label_suffix
from sweep.planning.grid import Grid, grid_with, plugins_of
from sweep.planning.operators import PlannedOperator, open_table, tables_of
from sweep.planning.presets import PRESETS
from sweep.planning.spaces import is_range
from sweep.planning.spec import Spec, at_key, is_list, plain
from sweep.planning.tables import Table
from sweep.store.catalogue import RESERVED_NAMES, digest_of
from sweep.store.location import Location
from sweep.store.reader import open_dataset

Settings = dict[str, Any]


class _Path:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.plugins = spec, plugins_of(spec, RESERVED_NAMES)

    def settings(self, end: str | Mapping[str, Any], key: str) -> Settings:
        """With its preset spelled out."""
        tables = {name: {"preset": name} for name in PRESETS} | dict(tables_of(self.spec.operators))
        if isinstance(end, str) and end not in tables:
            raise InputError(f"{key}: the spec has no operator {end!r}; {suggest(end, tables)}")
        with at_key(key):
            table = open_table(*((end, tables[end]) if isinstance(end, str) else (key, end)), self.plugins)
            for name in (name for name, value in table.written.items() if is_list(value) or is_range(value)):
                raise InputError(f"{name}: should be one value, for an ablation")
        return dict(table.preset) | table.written

    def planned(self, settings: Settings) -> PlannedOperator:
        table = open_table("ablation", settings, self.plugins)
        resolved = table.resolve(table.written)
        suffix = label_suffix({}, {key: value for key, value in settings.items() if key in resolved.used})
        return PlannedOperator(
            "ablation" + suffix, "operators", resolved.operator, check_steps(settings.get("steps"))
        )

    def changes(self, now: Settings, goal: Settings, grid: Grid) -> dict[str, Settings]:
        """Those that have an effect and can run. If there is none, all that are left are made at once."""
        found, here = {}, self.planned(now)
        for key in sorted(key for key in {*now, *goal} if now.get(key) != goal.get(key)):
            changed = {
                name: value for name, value in (now | {key: goal.get(key)}).items() if value is not None
            }
            with suppress(InputError):
                changed = self._without_orphans(changed)
                check_compatible(grid.instances, [planned := self.planned(changed)])
                if _identity(planned) != _identity(here):
                    found[f"{key} = {plain(goal[key])}" if key in goal else f"{key}: the default"] = changed
        return found or {"the remaining changes, which need each other": goal}

    def _without_orphans(self, settings: Settings) -> Settings:
        """A part that goes takes its parameters with it."""
        table = Table(settings, self.plugins)
        return {key: value for key, value in settings.items() if key in table.resolve(settings).used}


def _identity(planned: PlannedOperator) -> tuple[str, Any]:
    return digest_of(planned.operator.definition), planned.steps


def ablate(
    spec: Spec, source: Any, target: Any, location: Location, options: Options, metric: str | None
) -> pd.DataFrame:
    path = _Path(spec)
    now, goal = path.settings(source, "source"), path.settings(target, "target")
    ends = list({planned.label: planned for planned in map(path.planned, (now, goal))}.values())
    grid, rows = grid_with(spec, path.plugins, ends), []
    with options.connection.open(options.progress.notice) as client:
        options = replace(options, connection=Connection(client, wait=options.connection.wait))
        changes = {"start": now}
        while changes:
            planned = {change: path.planned(settings) for change, settings in changes.items()}
            tried = grid_with(
                spec, path.plugins, list({p.label: p for p in (*ends, *planned.values())}.values())
            )
            if failures := run_grid(tried, location, options).failures():
                raise IncompleteRun(failures)
            ds = open_dataset(location).sel(tried.labels)
            metric = metric or main_metric(ds)
            if metric in ("cost", "gap_to_mst") and len(set(ds.problem.values)) > 1:
                raise InputError(
                    f"metric: {metric} cannot be averaged over several problems; use gap, or one problem"
                )
            table = summary_tables(ds, [metric], ["operator"])[metric].loc[
                [p.label for p in planned.values()]
            ]
            best = int(np.argmin(table["mean"].to_numpy() * (-1 if METRICS[metric].higher_is_better else 1)))
            change, now = list(changes.items())[best]
            rows.append(
                {"change": change, **table.iloc[best][["mean", "low", "high"]], "operator": table.index[best]}
            )
            is_there = _identity(planned[change]) == _identity(ends[-1])
            changes = {} if is_there else path.changes(now, goal, grid)
    result = pd.DataFrame(rows).rename_axis("step")
    result.attrs["metric"] = metric
    return result
