"""`sweep tune`. Each round is decided from the rounds before the last, so timing never changes the answer."""

import hashlib
import itertools
import json
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from sweep.analysis.cube import ABSENT
from sweep.analysis.metrics import METRICS
from sweep.analysis.run_table import Floats, RunTable
from sweep.analysis.wording import listed
from sweep.errors import IncompleteRun, InputError, SweepWarning
from sweep.execution.clusters import Connection
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.progress import Progress
from sweep.execution.runner import Options, Stopping, compute_into, prepare, recorded_run, warm_up
from sweep.planning.compatibility import check_compatible
from sweep.planning.grid import Grid, budgets, default_steps, grid_with, plugins_of
from sweep.planning.operators import PlannedOperator
from sweep.planning.spec import Spec, is_integer, plain
from sweep.search.cells import Operator
from sweep.store.location import Location
from sweep.store.reader import open_dataset
from sweep.store.schema import GRID
from sweep.store.writer import Writer, writing
from sweep.tuning import verdict
from sweep.tuning.blocks import split
from sweep.tuning.ledger import Cell, Ledger
from sweep.tuning.outcome import Tuning
from sweep.tuning.proposals import Proposer, quiet_optuna
from sweep.tuning.rounds import Result, Rounds
from sweep.tuning.scores import UNITS, Conditions, checked_metric, score_rows
from sweep.tuning.space import Candidate, Space
from sweep.tuning.stages import Job, Stages

_LEAST_BUDGET = 20
_SMALLEST_ROUND, _ROUND_SHARE = 24, 32  # a round is that share of all before it
_FEWEST_HELD_OUT, _MOST_HELD_OUT, _HELD_OUT_SHARE = 2, 100, 40
# A race fills few cells of many operators, and chunks of this shape keep its writes small.
_CHUNKS = {"instance": 16, "operator": 32, "seed": 4}
# It runs on any instance, so the instances can be planned before a candidate that runs on them is known.
_PLACEHOLDER = PlannedOperator(
    "placeholder", "operators", Operator(algorithm="construct", heuristic="mst"), None
)


class _Tuner:
    def __init__(self, spec: Spec, budget: int, metric: str | None, seed: int) -> None:
        self.spec, self.budget, self.seed = spec, budget, seed
        self.metric = checked_metric(metric or "cost")
        plugins = plugins_of(spec)
        self.space, self.stages = Space(spec, plugins), Stages()
        parts = [part for table in self.space.tables for choice in table.choices for part in choice.values()]
        stops = any(table.built_in_key("stop") in table.written for table in self.space.tables)
        grid = grid_with(spec, plugins, [_PLACEHOLDER], [name for part in parts for name in part.data], stops)
        if METRICS[self.metric].needs_optimum and not all(
            e.solve or e.known_cost is not None for e in grid.instances
        ):
            raise InputError(
                f'metric: {metric} needs optima. Add optimum = "solve", or known costs, to each group'
            )
        self.blocks, self.held_out, self.holds_out_graphs = split(
            [entry.instance for entry in grid.instances], grid.seeds.tolist(), seed
        )
        self.grid: Grid = grid
        self.defaults = self._baseline()
        self.grid = replace(
            grid,
            operators=[self.defaults.planned],
            seeds=grid.seeds[:1],
            steps=self._steps(self.defaults)[:, None],
            spare_sources=frozenset(part.code for part in parts if part.code),
        )
        self.proposer = Proposer(self.space, self.stages, seed, self._enter)
        self.scales: dict[int, float] = {}  # of each instance's costs
        self.runs = 0
        self.warnings: list[str] = []

    def _steps(self, candidate: Candidate) -> np.ndarray:
        """Return a candidate's budget on each instance, or raise InputError if it cannot run there."""
        check_compatible(self.grid.instances, [candidate.planned])
        return np.asarray(budgets(default_steps(self.spec), self.grid.instances, [candidate.planned])[:, 0])

    def _baseline(self) -> Candidate:
        """Return the defaults, or else the first point of the space that can run."""
        for candidate in (candidate for part in self.space.parts for candidate in part.baselines()):
            with suppress(InputError):
                self._steps(candidate)
                return candidate
        with quiet_optuna():
            proposer = Proposer(self.space, Stages(), self.seed, self._steps)
            proposer.begin_round(0)
            if not (entrant := proposer()):
                raise proposer.refusal or InputError("operators: no point of this space can run")
        planned = entrant.candidate.planned
        label = f"{planned.key.removeprefix('operators.')} (a random point)"
        return replace(entrant.candidate, planned=replace(planned, label=label))

    def _enter(self, candidate: Candidate) -> None:
        self.ledger.enter(candidate.planned, self._steps(candidate))

    def _read_references(self, location: Location) -> None:
        ds = RunTable.labelled(open_dataset(location)).ds.sel(instance=self.grid.labels["instance"])
        self.references = {name: ds[name].values for name in ("optimum_cost", "mst_cost")}
        if self.metric == "cost":
            return
        name = "optimum_cost" if METRICS[self.metric].needs_optimum else "mst_cost"
        costs = self.references[name]
        if (
            is_undefined := ~np.isfinite(costs) | ((costs == 0) & bool(METRICS[self.metric].reference))
        ).any():
            i = int(is_undefined.argmax())
            raise InputError(
                f"metric: {self.metric} is undefined on {self.grid.instances[i].label}, where {name} is "
                f'{costs[i]}. Use "cost"'
            )

    def _score(self, cells: Sequence[Cell], results: Sequence[Result]) -> Floats:
        """Score runs. A cost is relative to its instance's first, so that no instance outweighs the rest."""
        conditions = []
        for cell, result in zip(cells, results, strict=True):
            i, entry = cell.instance, self.grid.instances[cell.instance]
            if i not in self.scales and not result.error:
                self.scales[i] = entry.instance.n - 1 if entry.counts_edges else abs(result.cost) or 1
            optimum, mst_cost = self.references["optimum_cost"][i], self.references["mst_cost"][i]
            steps = self.ledger.steps[cell.operator][i]
            conditions.append(Conditions(steps, optimum, mst_cost, self.scales.get(i, 1)))
        return score_rows(self.metric, results, conditions)

    def _cells(self, jobs: Sequence[Job]) -> list[Cell]:
        return [
            Cell(i, job.entrant.candidate.label, seed)
            for job in jobs
            for i, seed in map(self.blocks.__getitem__, job.blocks)
        ]

    def _learn(self, jobs: Sequence[Job], rounds: Rounds, tick: Callable[[], None]) -> None:
        results = rounds.wait_for(cells := self._cells(jobs), tick)
        rows, start = self._score(cells, results), 0
        for job in jobs:
            own, entrant = slice(start, start := start + len(job.blocks)), job.entrant
            entrant.scores = entrant.scores.extended(rows[own])
            entrant.failure = entrant.failure or next((r.error for r in results[own] if r.error), None)

    def _next_round(self, number: int, allowed: int) -> tuple[list[Job], bool]:
        """Return the jobs of a round, and whether the budget has room for more."""
        self.proposer.begin_round(number)
        jobs: list[Job] = []
        full = self.runs + max(_SMALLEST_ROUND, self.runs // _ROUND_SHARE)
        for job in self.stages.jobs(self.proposer):
            if self.runs + len(job.blocks) > allowed:
                return jobs, False
            jobs.append(job)
            self.runs += len(job.blocks)
            if self.runs >= full:
                break
        return jobs, True

    def _race(self, rounds: Rounds, allowed: int, tick: Callable[[], None]) -> None:
        """Run rounds until the budget is spent. Two are under way at once, so that workers need not wait."""
        under_way: deque[list[Job]] = deque()
        has_room = True
        for number in itertools.count():
            jobs, has_room = self._next_round(number, allowed) if has_room else ([], False)
            if jobs:
                rounds.start(self._cells(jobs))
                under_way.append(jobs)
                rounds.ledger.flush(only_if_due=True)
            elif not under_way and not (has_room and self.stages.begin_stage()):
                return
            if len(under_way) > 1 or (under_way and not jobs):
                self._learn(under_way.popleft(), rounds, tick)

    def _held_out_runs(
        self, rounds: Rounds, location: Location, winner: Candidate, count: int, tick: Callable[[], None]
    ) -> RunTable:
        """Run the winner and the defaults on the first held-out blocks, and return just those runs."""
        labels, blocks = [winner.label, self.defaults.label], [self.held_out[k] for k in range(count)]
        cells = [Cell(i, label, seed) for label in labels for i, seed in blocks]
        self.runs += len(cells)
        rounds.start(cells)
        rounds.wait_for(cells, tick)
        rounds.ledger.flush()
        is_held_out = pd.crosstab(*map(np.array, zip(*blocks, strict=True))) > 0
        ds = RunTable.labelled(open_dataset(location)).ds.sel(
            instance=[self.grid.instances[i].label for i in is_held_out.index],
            operator=labels,
            seed=is_held_out.columns.to_numpy(),
        )
        return RunTable.of(
            ds.assign(status=(GRID, np.where(is_held_out.to_numpy()[:, None], ds.status, ABSENT)))
        )

    def _history(self) -> pd.DataFrame:
        rows = {
            entrant.candidate.label: {
                "round": entrant.round,
                "runs": len(entrant.scores),
                "behind_winner": behind,
                "outcome": reason,
                "settings": plain(entrant.candidate.tuned),
            }
            for entrant, behind, reason in self.stages.outcomes(UNITS[self.metric])
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("operator")

    def _unequal_budgets(self) -> list[str]:
        """Return a sentence if the tables that were raced have different budgets."""
        by_table = {
            entrant.candidate.planned.key.removeprefix("operators."): self.ledger.steps[
                entrant.candidate.label
            ]
            for entrant in self.stages.standings()
            if not entrant.candidate.planned.operator.get("heuristic")
        }
        steps = np.array(list(by_table.values()))
        if not len(steps) or not (differs := (steps != steps[0]).any(axis=0)).any():
            return []
        spans = listed([f"{label} {own[differs.argmax()]:,}" for label, own in by_table.items()], 6)
        return [f"The race's tables have different budgets ({spans} steps), and more steps tend to win."]

    def _search(self, rounds: Rounds, location: Location, progress: Progress) -> Tuning:
        def tick() -> None:
            progress.update(len(rounds.results), 0, len(rounds.results) / self.budget, None)

        held = min(max(self.budget // _HELD_OUT_SHARE, _FEWEST_HELD_OUT), _MOST_HELD_OUT)
        self._enter(self.defaults)
        # The winner and the defaults each get `held` runs. As many again are kept back: if this tuning
        # continues a smaller one, the store also holds the held-out runs of that one's winner.
        self._race(rounds, self.budget - 3 * held, tick)
        if not (standings := self.stages.standings()):
            raise self.proposer.refusal or InputError("operators: no point of this space can run")
        if all(result.error for result in rounds.results.values()):
            raise IncompleteRun(f"every candidate failed, the first with: {self.stages.entrants[0].failure}")
        winner = standings[0]
        runs = self._held_out_runs(rounds, location, winner.candidate, held, tick)
        tick()
        self.warnings = self._unequal_budgets()
        if winner.failure:
            self.warnings.append(f"The winner failed on some runs of the race, first with: {winner.failure}.")
        sentences = [verdict.verdict(runs, self.metric, self.holds_out_graphs), *self.warnings]
        if not self.defaults.label.endswith(" (defaults)"):
            sentences.append(f"The table's defaults cannot run, so {self.defaults.label} stands for them.")
        self.warnings += verdict.failures(runs)
        return Tuning(
            best=winner.candidate.table,
            label=winner.candidate.label,
            metric=self.metric,
            budget=self.budget,
            runs=self.runs,
            computed=rounds.computed,
            held_out=verdict.held_out_table(runs, self.metric),
            verdict=" ".join(sentences),
            history=self._history(),
        )

    def run(self, writer: Writer, options: Options) -> Tuning:
        progress, connection = options.progress, options.connection
        work = prepare(writer, self.grid, progress.notice, _CHUNKS)
        is_reference = work.items[:, 1] < 0
        references = replace(work, items=work.items[is_reference], seconds=work.seconds[is_reference])
        self.ledger = Ledger(writer, self.grid)
        with deferred_interrupts() as interrupted, suppress(Stopped):

            def should_stop() -> bool:
                return interrupted.is_set() or writer.lock.cancelled

            def compile_defaults() -> None:
                warm_up(references, options, should_stop)

            with connection.watched(progress.notice, compile_defaults, should_stop) as (client, watch):
                compute_into(
                    writer,
                    references,
                    Options(Connection(client, wait=connection.wait), Progress()),
                    self.grid,
                )
                self._read_references(writer.location)
                rounds = Rounds(self.ledger, self.grid, (client, watch, connection.may_grow), should_stop)
                progress.start(self.budget, 0)
                about = {
                    "cells": self.budget,
                    "tuning": {"budget": self.budget, "metric": self.metric, "seed": self.seed},
                }
                with (
                    recorded_run(
                        writer, self.grid, about, lambda: {"done": rounds.computed, "seconds": rounds.seconds}
                    ),
                    closing(rounds),
                    quiet_optuna(),
                ):
                    try:
                        tuning = self._search(rounds, writer.location, progress)
                    finally:
                        progress.finish()
            # Released tunings were named without the plug-ins' files.
            keys = {key: value for key, value in self.grid.spec.items() if key != "plugins"}
            name = hashlib.sha256(json.dumps([keys, self.metric, self.seed]).encode()).hexdigest()[:16]
            tuning.write(writer.location, name)
            return tuning
        raise Stopping("cancelled")


def tune_spec(
    spec: Spec, location: Location, options: Options, budget: int, metric: str | None, seed: int
) -> Tuning:
    if not is_integer(budget) or budget < _LEAST_BUDGET:
        raise InputError(f"budget: should be a number of runs from {_LEAST_BUDGET} up, not {budget!r}")
    if not is_integer(seed) or seed < 0:
        raise InputError(f"seed: should be a whole number from 0 up, not {seed!r}")
    tuner = _Tuner(spec, int(budget), metric, int(seed))
    with writing(location) as writer:
        tuning = tuner.run(writer, options)
    for sentence in tuner.warnings:
        warnings.warn(sentence, SweepWarning, stacklevel=3)
    return tuning
