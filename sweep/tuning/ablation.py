"""Ablation: going from one operator to another, each time by the one change that helps most."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sweep.analysis import caveats
from sweep.analysis.comparison import narrow_scope, too_few_blocks
from sweep.analysis.metrics import has_several_problems, main_metric, metric_named
from sweep.analysis.pairing import Pairing
from sweep.analysis.ranks import holm
from sweep.analysis.run_table import RunTable
from sweep.analysis.summaries import best_first, summary_tables
from sweep.definitions import digest_of
from sweep.errors import IncompleteRun, InputError, suggest, warn
from sweep.execution.driver import run_grid
from sweep.execution.options import RunOptions
from sweep.planning.budgets import Steps, check_steps
from sweep.planning.compatibility import check_compatible
from sweep.planning.expansion import label_suffix
from sweep.planning.grid import Grid, grid_with, plugins_of
from sweep.planning.measures import plan_measures
from sweep.planning.operators import PlannedOperator, open_table, tables_of, with_seconds_of_spec
from sweep.planning.presets import PRESETS
from sweep.planning.spaces import is_range
from sweep.planning.spec import Spec, Written, at_key, is_list, plain
from sweep.planning.tables import OperatorTable
from sweep.store.location import Location
from sweep.store.reader import open_dataset

Settings = dict[str, object]  # of an operator, as its table in a spec has them
_ALPHA = 0.05


class _Path:
    """Plans the operators between the two ends, on the instances of a spec."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.plugins = spec, plugins_of(spec)

    def settings(self, end: str | Written, key: str) -> Settings:
        """Return the settings of one end of the path, with its preset spelled out."""
        tables = {name: {"preset": name} for name in PRESETS} | dict(tables_of(self.spec))
        if isinstance(end, str) and end not in tables:
            raise InputError(f"{key}: the spec has no operator {end!r}; {suggest(end, tables)}")
        with at_key(key):
            label, written = (end, tables[end]) if isinstance(end, str) else (key, end)
            table = open_table(label, with_seconds_of_spec(self.spec, written), self.plugins)
            if varied := [name for name, value in table.written.items() if is_list(value) or is_range(value)]:
                raise InputError(f"{varied[0]}: should be one value, for an ablation")
        return dict(table.preset) | table.written

    def planned(self, settings: Settings) -> PlannedOperator:
        table = open_table("ablation", settings, self.plugins)
        resolved = table.resolve(table.written)
        suffix = label_suffix({}, {key: value for key, value in settings.items() if key in resolved.used})
        return PlannedOperator(
            "ablation" + suffix, "operators", resolved.operator, check_steps(settings.get("steps"))
        )

    def grid(self, tables: Mapping[str, Settings]) -> Grid:
        """Return the spec's grid with these operators, which its record in the store then names."""
        grid = grid_with(self.spec, self.plugins, list(map(self.planned, tables.values())))
        return replace(grid, spec=grid.spec | {"operators": plain(tables)})

    def changes(self, now: Settings, goal: Settings, grid: Grid) -> dict[str, Settings]:
        """Return the single changes towards the goal that have an effect and can run, by their descriptions.

        If there is none, all that are left are made at once.
        """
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
        """Return the settings without the parameters of parts that are no longer used."""
        table = OperatorTable(settings, self.plugins)
        return {key: value for key, value in settings.items() if key in table.resolve(settings).used}


def _identity(planned: PlannedOperator) -> tuple[str, Steps | None]:
    return digest_of(planned.operator.definition), planned.steps


@dataclass(frozen=True)
class Step:
    change: str
    operator: str  # its label
    tried: int  # changes, of which this one was the best


def best_of(runs: RunTable, labels: Sequence[str], metric: str) -> str:
    """Return the label of the best of these operators; the first, if several are as good."""
    return str(best_first(summary_tables(runs, [metric])[metric].loc[list(labels)], metric, runs.ds).index[0])


def steps_table(runs: RunTable, steps: Sequence[Step], metric: str) -> pd.DataFrame:
    """Return a row for each step, against one reference, with a test of the change that it made.

    A step is the best of several changes, which flatters it, so the correction counts every change tried.
    """
    labels = [step.operator for step in steps]
    summary = summary_tables(runs, [metric])[metric].loc[labels]
    pairing = Pairing.of(runs, metric)
    places = list(map(runs.operators.index, labels))
    p, lean = np.array([pairing.test(new, old) for old, new in itertools.pairwise(places)]).reshape(-1, 2).T
    tests = sum(step.tried for step in steps[1:])
    p_holm = holm(np.append(p, np.ones(tests - len(p))))[: len(p)]
    table = pd.DataFrame({"change": [step.change for step in steps]})
    table = table.assign(
        **{name: summary[name].to_numpy() for name in ("mean", "low", "high")}, operator=labels
    )
    table["p_holm"] = np.append(np.nan, p_holm)
    table["effect"] = ["", *np.where(p_holm >= _ALPHA, "unclear", np.where(lean < 0, "helps", "hurts"))]
    if summary.failed.any():
        table["failed"] = summary.failed.to_numpy()
    on_path = runs.select(operator=list(dict.fromkeys(places)))
    sentences = [
        *too_few_blocks(pairing, tests, _ALPHA),
        *narrow_scope(pairing),
        *caveats.of_pooling(on_path, metric),
        *caveats.of_comparison(on_path),
    ]
    table.attrs |= {"metric": metric, "caveats": sentences if tests else []}
    return table.rename_axis("step")


def ablate(
    spec: Spec,
    source: str | Written,
    target: str | Written,
    location: Location,
    options: RunOptions,
    metric: str | None,
) -> pd.DataFrame:
    """Run every single change at each step, take the best, and return the table of the steps."""
    path = _Path(spec)
    now, goal = path.settings(source, "source"), path.settings(target, "target")
    if metric and metric not in (measure.name for measure in plan_measures(spec, path.plugins)):
        metric_named(metric)  # before anything runs
    last = path.planned(goal)
    tried = {path.planned(settings).label: settings for settings in (now, goal)}
    steps: list[Step] = []
    with options.on_one_cluster() as options:
        changes = {"start": now}
        while changes:
            change_of = {path.planned(settings).label: change for change, settings in changes.items()}
            tried |= {label: changes[change] for label, change in change_of.items()}
            grid = path.grid(tried)
            tally = run_grid(grid, location, options)
            runs = RunTable.of(RunTable.labelled(open_dataset(location)).ds.sel(grid.labels))
            if tally.failed_references or runs.missing.any() or not runs.done.any():
                raise IncompleteRun(tally.failures())
            metric = metric or main_metric(runs)
            if metric_named(metric, runs.ds).is_by_problem and has_several_problems(runs.ds):
                raise InputError(
                    f"metric: {metric} cannot be averaged over several problems; use gap, or one problem"
                )
            label = best_of(runs, list(change_of), metric)
            steps.append(Step(change_of[label], label, len(changes)))
            is_there = _identity(path.planned(tried[label])) == _identity(last)
            changes = {} if is_there else path.changes(tried[label], goal, grid)
    assert metric
    warn(*caveats.failures(runs))
    return steps_table(runs, steps, metric)
