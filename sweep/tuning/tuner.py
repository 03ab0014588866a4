"""`sweep tune`. Each round is decided from the rounds before the last, so timing never changes the answer."""

import hashlib
import itertools
import json
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.analysis.cube import ABSENT
from sweep.analysis.indicators import HYPERVOLUME
from sweep.analysis.run_table import RunTable
from sweep.definitions import sign_of
from sweep.errors import IncompleteRun, InputError, warn
from sweep.execution.clusters import Connection
from sweep.execution.driver import StoppedOnRequest, compile_kernels, compute_into
from sweep.execution.interrupts import Stopped, deferred_interrupts
from sweep.execution.options import RunOptions
from sweep.execution.preparation import prepare
from sweep.execution.progress import Progress
from sweep.execution.recording import recorded_run
from sweep.planning.budgets import check_steps
from sweep.planning.compatibility import check_compatible
from sweep.planning.grid import Grid, budgets, default_steps, grid_with, plugins_of
from sweep.planning.operators import PlannedOperator
from sweep.planning.spec import Spec, is_integer, plain
from sweep.search.cells import Operator
from sweep.store.location import Location
from sweep.store.provenance import CANCELLED, RunRecord
from sweep.store.reader import open_dataset
from sweep.store.schema import GRID
from sweep.store.writer import Writer, writing
from sweep.tuning import verdict
from sweep.tuning.blocks import split
from sweep.tuning.fronts import FrontScorer
from sweep.tuning.outcome import Tuning
from sweep.tuning.proposals import Proposer, quiet_optuna
from sweep.tuning.results import Cell, TuningResults
from sweep.tuning.rounds import Rounds, RunOutcome
from sweep.tuning.scores import UNITS, Conditions, check_suits_objectives, score_rows, tuned_metric
from sweep.tuning.space import Candidate, Space
from sweep.tuning.stages import Assignment, Stages
from sweep.types import Floats
from sweep.wording import listed

_LEAST_BUDGET = 20
_SMALLEST_ROUND, _ROUND_SHARE = 24, 32  # a round is that share of all before it
_FEWEST_HELD_OUT, _MOST_HELD_OUT, _HELD_OUT_SHARE = 2, 100, 40
# A race fills few cells of many operators, and chunks of this shape keep its writes small.
_CHUNKS = {"instance": 16, "operator": 32, "seed": 4}
# It runs on any instance, so the instances can be planned before a candidate that runs on them is known.
_PLACEHOLDER = PlannedOperator("placeholder", "operators", Operator(algorithm="tuned"), check_steps(0))


class _Tuner:
    """One tuning: it races candidates in rounds, and then tries the winner on runs that were held out."""

    def __init__(self, spec: Spec, budget: int, metric: str | None, seed: int) -> None:
        self.spec, self.budget, self.seed = spec, budget, seed
        plugins = plugins_of(spec)
        self.space, self.stages = Space(spec, plugins), Stages()
        parts = [part for table in self.space.tables for choice in table.choices for part in choice.values()]
        stops = any(table.built_in_key("stop") in table.written for table in self.space.tables)
        grid = grid_with(spec, plugins, [_PLACEHOLDER], [name for part in parts for name in part.data], stops)
        has_front = [bool(entry.instance.objectives) for entry in grid.instances]
        self.metric = metric or (HYPERVOLUME if all(has_front) else "cost")
        self.measure = tuned_metric(self.metric, grid.measures)
        check_suits_objectives(self.metric, self.measure, has_front)
        if self.measure.needs_optimum and not all(
            e.solve or e.known_cost is not None for e in grid.instances
        ):
            raise InputError(
                f'metric: {metric} needs optima. Add optimum = "solve", or known costs, to each group'
            )
        if self.measure.needs_bound and not all(entry.solve for entry in grid.instances):
            raise InputError(f'metric: {metric} needs lower bounds. Add optimum = "solve" to each group')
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
        self.fronts = FrontScorer(self.grid, self.metric)
        self.scales: dict[int, float] = {}  # of each instance's costs
        self.runs = 0
        self.warnings: list[str] = []

    def _steps(self, candidate: Candidate) -> NDArray[np.int64]:
        """Return a candidate's budget on each instance, or raise InputError if it cannot run there."""
        check_compatible(self.grid.instances, [candidate.planned])
        if candidate.planned.operator.solver and any(
            m.along and m.name == self.metric for m in self.grid.measures
        ):
            raise InputError(f"metric: {self.metric} is a measure of the population, and a solver has none")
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
        self.results.enter(candidate.planned, self._steps(candidate))

    def _read_references(self, location: Location) -> None:
        ds = RunTable.labelled(open_dataset(location)).ds.sel(instance=self.grid.labels["instance"])
        self.references = {name: ds[name].values for name in ("optimum_cost", "mst_cost")}
        self.references["lower_bound"] = RunTable(ds).known_bounds
        if self.metric == "cost" or self.metric not in UNITS or self.measure.needs_front:
            return
        name = "optimum_cost" if self.measure.needs_optimum else "mst_cost"
        name = "lower_bound" if self.measure.needs_bound else name
        costs = self.references[name]
        if (is_undefined := ~np.isfinite(costs) | ((costs == 0) & bool(self.measure.reference))).any():
            i = int(is_undefined.argmax())
            raise InputError(
                f"metric: {self.metric} is undefined on {self.grid.instances[i].label}, where {name} is "
                f'{costs[i]}. Use "cost"'
            )

    def _score(self, cells: Sequence[Cell], results: Sequence[RunOutcome]) -> Floats:
        """Score runs. A cost is relative to its instance's first, so that no instance outweighs the rest."""
        if self.measure.needs_front:
            return self.fronts.rows([cell.instance for cell in cells], [result.front for result in results])
        conditions = []
        for cell, result in zip(cells, results, strict=True):
            i, entry = cell.instance, self.grid.instances[cell.instance]
            if i not in self.scales and not result.error:
                self.scales[i] = entry.instance.n - 1 if entry.counts_edges else abs(result.cost) or 1
            optimum, mst_cost = self.references["optimum_cost"][i], self.references["mst_cost"][i]
            steps = self.results.steps[cell.operator][i] or int(np.nan_to_num(result.steps_taken))
            sign, bound = sign_of(entry.instance.definition), self.references["lower_bound"][i]
            conditions.append(Conditions(steps, optimum, mst_cost, self.scales.get(i, 1), sign, bound))
        return score_rows(self.metric, self.measure, results, conditions)

    def _cells(self, assignments: Sequence[Assignment]) -> list[Cell]:
        return [
            Cell(i, assignment.entrant.candidate.label, seed)
            for assignment in assignments
            for i, seed in map(self.blocks.__getitem__, assignment.blocks)
        ]

    def _learn(self, assignments: Sequence[Assignment], rounds: Rounds, tick: Callable[[], None]) -> None:
        results = rounds.wait_for(cells := self._cells(assignments), tick)
        rows, start = self._score(cells, results), 0
        for assignment in assignments:
            entrant, end = assignment.entrant, start + len(assignment.blocks)
            entrant.scores = entrant.scores.extended(rows[start:end])
            entrant.failure = entrant.failure or next((r.error for r in results[start:end] if r.error), None)
            start = end

    def _next_round(self, number: int, allowed: int) -> tuple[list[Assignment], bool]:
        """Return the assignments of a round, and whether the budget has room for more."""
        self.proposer.begin_round(number)
        assignments: list[Assignment] = []
        full = self.runs + max(_SMALLEST_ROUND, self.runs // _ROUND_SHARE)
        for assignment in self.stages.assignments(self.proposer):
            if self.runs + len(assignment.blocks) > allowed:
                return assignments, False
            assignments.append(assignment)
            self.runs += len(assignment.blocks)
            if self.runs >= full:
                break
        return assignments, True

    def _race(self, rounds: Rounds, allowed: int, tick: Callable[[], None]) -> None:
        """Run rounds until the budget is spent. Two are under way at once, so that workers need not wait."""
        under_way: deque[list[Assignment]] = deque()
        has_room = True
        for number in itertools.count():
            assignments, has_room = self._next_round(number, allowed) if has_room else ([], False)
            if assignments:
                rounds.start(self._cells(assignments))
                under_way.append(assignments)
                rounds.results.flush(only_if_due=True)
            elif not under_way and not (has_room and self.stages.begin_stage()):
                return
            if len(under_way) > 1 or (under_way and not assignments):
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
        rounds.results.flush()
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
            for entrant, behind, reason in self.stages.outcomes(UNITS.get(self.metric, ""))
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("operator")

    def _unequal_budgets(self) -> list[str]:
        """Return a sentence if the tables that were raced have different budgets."""
        operators = [entrant.candidate.planned.operator for entrant in self.stages.standings()]
        if len({operator.seconds for operator in operators if not operator.get("heuristic")}) > 1:
            return ["The race's tables have different budgets of seconds or steps, and more tends to win."]
        by_table = {
            entrant.candidate.planned.key.removeprefix("operators."): self.results.steps[
                entrant.candidate.label
            ]
            for entrant in self.stages.standings()
            if not entrant.candidate.planned.operator.get("heuristic")
        }
        steps = np.array(list(by_table.values()))
        if not len(steps) or not (differs := (steps != steps[0]).any(axis=0)).any():
            return []
        spans = listed([f"{label} {budget[differs.argmax()]:,}" for label, budget in by_table.items()], 6)
        return [f"The race's tables have different budgets ({spans} steps), and more steps tend to win."]

    def _search(self, rounds: Rounds, location: Location, progress: Progress) -> Tuning:
        def tick() -> None:
            progress.update(len(rounds.outcomes), 0, len(rounds.outcomes) / self.budget, None)

        held = min(max(self.budget // _HELD_OUT_SHARE, _FEWEST_HELD_OUT), _MOST_HELD_OUT)
        self._enter(self.defaults)
        # The winner and the defaults each get `held` runs. As many again are kept back: if this tuning
        # continues a smaller one, the store also holds the held-out runs of that one's winner.
        self._race(rounds, self.budget - 3 * held, tick)
        if not (standings := self.stages.standings()):
            raise self.proposer.refusal or InputError("operators: no point of this space can run")
        if all(result.error for result in rounds.outcomes.values()):
            raise IncompleteRun(f"every candidate failed, the first with: {self.stages.entrants[0].failure}")
        winner = standings[0]
        runs = self._held_out_runs(rounds, location, winner.candidate, held, tick)
        tick()
        self.warnings = self._unequal_budgets()
        if winner.failure:
            self.warnings.append(f"The winner failed on some runs of the race, first with: {winner.failure}.")
        sentences = [
            verdict.verdict(runs, self.metric, self.holds_out_graphs),
            *self.fronts.sentences(),
            *self.warnings,
        ]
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

    def _recorded_search(self, writer: Writer, rounds: Rounds, progress: Progress) -> Tuning:
        about = RunRecord(
            cells=self.budget, tuning={"budget": self.budget, "metric": self.metric, "seed": self.seed}
        )
        progress.start(self.budget, 0)
        with recorded_run(writer, self.grid, about) as record:
            try:
                with closing(rounds), quiet_optuna():
                    return self._search(rounds, writer.location, progress)
            finally:
                progress.finish()
                record["done"], record["seconds"] = rounds.computed, rounds.seconds

    def run(self, writer: Writer, options: RunOptions) -> Tuning:
        """Compute the instances' MSTs and optima, search, and keep what was found in the store."""
        progress, connection = options.progress, options.connection
        references = prepare(writer, self.grid, progress.notice, _CHUNKS).only_references()
        self.results = TuningResults(writer, self.grid)
        with deferred_interrupts() as interrupted, suppress(Stopped):

            def should_stop() -> bool:
                return interrupted.is_set() or writer.lock.cancelled

            meanwhile = partial(compile_kernels, references, options, should_stop)
            with connection.open(progress, meanwhile, should_stop) as cluster:
                quietly = RunOptions(Connection(cluster.client, wait=connection.wait))
                compute_into(writer, references, quietly, self.grid)
                self._read_references(writer.location)
                rounds = Rounds(self.results, self.grid, cluster, should_stop, self.metric)
                tuning = self._recorded_search(writer, rounds, progress)
            # Released tunings were named without the plug-ins' files.
            keys = {key: value for key, value in self.grid.spec.items() if key != "plugins"}
            name = hashlib.sha256(json.dumps([keys, self.metric, self.seed]).encode()).hexdigest()[:16]
            tuning.write(writer.location, name)
            return tuning
        raise StoppedOnRequest(CANCELLED)


def tune_spec(
    spec: Spec, location: Location, options: RunOptions, budget: int, metric: str | None, seed: int
) -> Tuning:
    """Do the work of `sweep.tune`."""
    if not is_integer(budget) or budget < _LEAST_BUDGET:
        raise InputError(f"budget: should be a number of runs from {_LEAST_BUDGET} up, not {budget!r}")
    if not is_integer(seed) or seed < 0:
        raise InputError(f"seed: should be a whole number from 0 up, not {seed!r}")
    tuner = _Tuner(spec, int(budget), metric, int(seed))
    with writing(location) as writer:
        tuning = tuner.run(writer, options)
    warn(*tuner.warnings)
    return tuning
