"""`sweep tune`. Each round is decided from the rounds before the last, so timing never changes the answer."""

import hashlib
import json
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis import intervals
from sweep.analysis.metrics import METRICS
from sweep.errors import IncompleteRun, InputError
from sweep.execution.clusters import Connection
from sweep.execution.interrupts import deferred_interrupts
from sweep.execution.managers.lifetime import Stopped
from sweep.execution.progress import Progress
from sweep.execution.runner import Options, Stopping, compute_into, prepare, recorded_run, warm_up
from sweep.planning.compatibility import check_compatible
from sweep.planning.grid import Grid, budgets, default_steps, grid_with, plugins_of
from sweep.planning.spec import Spec, is_integer, plain
from sweep.store.catalogue import RESERVED_NAMES
from sweep.store.location import Location
from sweep.store.schema import MSTS, OPTIMA
from sweep.store.writer import Writer, writing
from sweep.tuning import scores
from sweep.tuning.blocks import split
from sweep.tuning.ledger import Cell, Ledger
from sweep.tuning.outcome import Tuning
from sweep.tuning.proposals import Proposer, quiet_optuna
from sweep.tuning.racing import Entrant, Job, Race
from sweep.tuning.rounds import Result, Rounds
from sweep.tuning.space import Candidate, Space

_LEAST_BUDGET = 20
_SMALLEST_ROUND, _ROUND_SHARE = 24, 8  # a round is an eighth of all before it
_FEWEST_HELD_OUT, _MOST_HELD_OUT, _HELD_OUT_SHARE = 2, 100, 40
_UNITS = {"cost": "%", "gap": " points", "gap_to_mst": " points", "success": "", "ert": " steps"}
# A race fills few cells of many operators, and chunks of this shape keep its writes small.
_CHUNKS = {"instance": 16, "operator": 32, "seed": 4}


class _Tuner:
    def __init__(self, spec: Spec, budget: int, metric: str | None, seed: int) -> None:
        self.spec, self.budget, self.seed = spec, budget, seed
        plugins = plugins_of(spec, RESERVED_NAMES)
        self.space, self.race = Space(spec, plugins), Race()
        self.defaults = self.space.parts[0].defaults()
        parts = [part for table in self.space.tables for choice in table.choices for part in choice.values()]
        self.sources = {part.code for part in parts if part.code}
        stops = any(table.own_key("stop") in table.written for table in self.space.tables)
        grid = grid_with(
            spec, plugins, [self.defaults.planned], [name for part in parts for name in part.data], stops
        )
        self.grid: Grid = replace(grid, seeds=grid.seeds[:1], spare_sources=frozenset(self.sources))
        has_optima = all(entry.solve or entry.known_cost is not None for entry in grid.instances)
        self.metric = scores.checked_metric(metric or "cost")
        if self.metric in scores.NEEDS_OPTIMUM and not has_optima:
            raise InputError(
                f'metric: {metric} needs optima. Add optimum = "solve", or known costs, to each group'
            )
        streams = [entry.instance.stream for entry in grid.instances]
        self.blocks, self.held_out, self.held_kind = split(streams, grid.seeds.tolist(), seed)
        self.proposer = Proposer(self.space, self.race, seed, self._check)
        self.references: dict[int, float] = {}
        self.runs = 0

    def _check(self, candidate: Candidate) -> None:
        check_compatible(self.grid.instances, [candidate.planned])
        self.ledger.enter(
            candidate.planned,
            budgets(default_steps(self.spec), self.grid.instances, [candidate.planned])[:, 0],
        )

    def _read_references(self, writer: Writer) -> None:
        if self.metric == "cost":
            return
        table, name = (OPTIMA, "optimum_cost") if self.metric in scores.NEEDS_OPTIMUM else (MSTS, "mst_cost")
        rows = {label: row for row, label in enumerate(writer.catalogue.instances)}
        costs = writer.blocks(table).read(np.array([[rows[entry.label]] for entry in self.grid.instances]))[
            name
        ]
        for i in np.flatnonzero(~np.isfinite(costs) | ((costs == 0) & self.metric.startswith("gap")))[:1]:
            raise InputError(
                f"metric: {self.metric} is undefined on {self.grid.instances[i].label}, where {name} is "
                f"{costs[i]}. "
                'Use "cost"'
            )
        self.references = dict(enumerate(costs.tolist()))

    def _score(self, cell: Cell, result: Result) -> tuple[float, float]:
        """Costs are relative to the first that the instance gave, so that no instance outweighs the rest."""
        is_count = self.grid.instances[cell.instance].counts_edges
        scale = self.grid.instances[cell.instance].instance.n - 1 if is_count else result.cost
        reference = self.references.setdefault(cell.instance, scale)
        budget = self.ledger.steps[cell.operator][cell.instance]
        return scores.score_of(self.metric, result.cost, result.step, budget, reference)

    def _cells(self, jobs: Sequence[Job]) -> list[Cell]:
        return [
            Cell(i, entrant.candidate.label, seed)
            for entrant, block in jobs
            for i, seed in [self.blocks[block]]
        ]

    def _learn(self, jobs: Sequence[Job], results: Sequence[Result]) -> None:
        for (entrant, _), cell, result in zip(jobs, self._cells(jobs), results, strict=True):
            entrant.failure = entrant.failure or result.error
            if not entrant.failure:
                entrant.runs = np.vstack([entrant.runs, self._score(cell, result)])

    def _race(self, rounds: Rounds, allowed: int, tick: Callable[[], None]) -> None:
        under_way: deque[list[Job]] = deque()
        for number in range(allowed + 2):
            jobs: list[Job] = []
            if self.runs < allowed:
                self.proposer.begin_round(number)
                size = max(_SMALLEST_ROUND, self.runs // _ROUND_SHARE)
                jobs = self.race.next_round(size, self.proposer)[: allowed - self.runs]
            if not jobs and not under_way:
                return
            if jobs:
                self.runs += len(jobs)
                rounds.start(self._cells(jobs))
                under_way.append(jobs)
                rounds.ledger.flush(only_if_due=True)
            if len(under_way) > 1 or not jobs:
                oldest = under_way.popleft()
                self._learn(oldest, rounds.wait_for(self._cells(oldest), tick))

    def _validate(
        self, rounds: Rounds, winner: Entrant, count: int, tick: Callable[[], None]
    ) -> tuple[pd.DataFrame, str]:
        labels = [winner.candidate.label, self.defaults.label]
        cells = [
            [Cell(i, label, s) for i, s in map(self.held_out.__getitem__, range(count))] for label in labels
        ]
        self.runs += 2 * count
        rounds.start([*cells[0], *cells[1]])
        results = [rounds.wait_for(own, tick) for own in cells]
        fine = [k for k in range(count) if not (results[0][k].error or results[1][k].error)]
        runs = [
            np.array([self._score(c[k], r[k]) for k in fine]).reshape(-1, 2)
            for c, r in zip(cells, results, strict=True)
        ]
        instances = np.array([cells[0][k].instance for k in fine], int)
        sign = -1 if METRICS[self.metric].higher_is_better else 1
        table = pd.DataFrame(
            {self.metric: [sign * scores.mean(own) if fine else np.nan for own in runs]},
            pd.Index(labels, name="operator"),
        )
        if self.metric == "cost" and fine:
            table["cost"] = [np.mean([own[k].cost for k in fine]) for own in results]
        table = table.assign(runs=len(fine), failed=[sum(bool(r.error) for r in own) for own in results])
        return table, self._verdict(runs, instances)

    def _verdict(self, runs: list[Any], instances: Any) -> str:
        if not len(instances):
            return f"No run on the held-out {self.held_kind} finished for both."
        ahead, unit = scores.linearised(runs[1]) - scores.linearised(runs[0]), _UNITS[self.metric]
        is_by_seed = self.held_kind == "seeds" or len(set(instances)) < 2
        units = np.arange(len(ahead)) if is_by_seed else instances
        found = intervals.mean(
            intervals.Clusters(np.zeros(len(ahead), int), units, np.arange(len(ahead)), 1), ahead, 0.95
        )
        interval = (
            "too few data for an interval"
            if np.isnan(found.low[0])
            else f"95%: {found.low[0]:.3g} to {found.high[0]:.3g}"
        )
        return (
            f"On {len(ahead)} paired runs with {self.held_kind} that the race did not see, the winner's "
            "lead over the "
            f"defaults in {self.metric} is {ahead.mean():.3g}{unit} ({interval})."
        )

    def _history(self, winner: Entrant) -> pd.DataFrame:
        ranked = dict.fromkeys(
            [winner, *self.race.standings(), *(e for e in self.race.entrants if len(e.runs) or e.failure)]
        )
        rows = {
            entrant.candidate.label: {
                "round": entrant.round,
                "runs": len(entrant.runs),
                "behind_winner": scores.lead(entrant.runs, winner.runs).behind
                if len(entrant.runs)
                else np.nan,
                "outcome": self.race.reason(entrant, winner, _UNITS[self.metric]),
                "settings": plain(entrant.candidate.tuned),
            }
            for entrant in ranked
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("operator")

    def _search(self, rounds: Rounds, progress: Progress) -> Tuning:
        def tick() -> None:
            progress.update(len(rounds.results), 0, len(rounds.results) / self.budget, None)

        held = min(max(self.budget // _HELD_OUT_SHARE, _FEWEST_HELD_OUT), _MOST_HELD_OUT)
        self._check(self.defaults)
        # The third share stays unspent: it stands for what a smaller budget's winner has used of this store.
        self._race(rounds, self.budget - 3 * held, tick)
        if not (winner := self.race.winner()):
            if not self.race.entrants and self.proposer.refusal:
                raise self.proposer.refusal
            raise IncompleteRun(f"every candidate failed, the first with: {self.race.entrants[0].failure}")
        held_out, verdict = self._validate(rounds, winner, held, tick)
        tick()
        candidate, counts = winner.candidate, (self.budget, self.runs, rounds.computed)
        return Tuning(
            candidate.table, candidate.label, self.metric, *counts, held_out, verdict, self._history(winner)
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
                self._read_references(writer)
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
                        tuning = self._search(rounds, progress)
                    finally:
                        progress.finish()
            name = hashlib.sha256(json.dumps([self.grid.spec, self.metric, self.seed]).encode()).hexdigest()[
                :16
            ]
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
        return tuner.run(writer, options)
