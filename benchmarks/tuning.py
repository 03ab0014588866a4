"""`sweep tune` against plain Optuna with the same budget, and how busy it keeps its workers."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna
from scipy import stats

import sweep
from benchmarks.kernels import Row
from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress
from sweep.planning.grid import make_grid
from sweep.planning.plugins import Plugins
from sweep.planning.spec import Spec
from sweep.search.batch import Batch, compute
from sweep.search.cells import Operator
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.tuning.proposals import quiet_optuna
from sweep.tuning.space import Space

_MU = {"from": 2, "to": 300, "log": True}
SPACES: dict[str, dict[str, Any]] = {
    "edge-sets": {
        "mu": _MU,
        "init": ["kruskal", "heuristic"],
        "crossover": ["kruskal*", "heuristic", "none"],
        "mutation": ["insert-delete", "heuristic"],
        "beta": {"from": 0.1, "to": 20, "log": True},
        "mutation_rate": {"from": 0.002, "to": 0.5, "log": True},
    },
    "generational": {
        "algorithm": "generational",
        "mu": {"from": 10, "to": 300, "log": True},
        "selection_size": {"from": 1, "to": 10},
        "elite": {"from": 0, "to": 9},
        "crossover_rate": {"from": 0, "to": 1},
        "mutation_rate": {"from": 0.002, "to": 0.5, "log": True},
    },
    "annealing": {
        "algorithm": "annealing",
        "temperature": {"from": 0.01, "to": 10_000, "log": True},
        "final_temperature": {"from": 0.001, "to": 1000, "log": True},
        "mutation": "heuristic",
        "beta": {"from": 0.1, "to": 20, "log": True},
    },
}
PROBLEMS: dict[str, dict[str, Any]] = {"ocst": {}, "dcmst": {"max_degree": 3}}
_INSTANCES, _RUNS_EACH, _FRESH = 40, 20, 300  # plain Optuna gives each candidate a fixed number of runs


class _Bench:
    def __init__(self, problem: str, indices: range) -> None:
        group = {"generate": "euclidean", "n": 20, "indices": indices, **PROBLEMS[problem]}
        self.spec = {"problem": problem, "seeds": 3, "steps": 600, "instances": [group]}
        self.instances = [
            entry.instance for entry in make_grid(self.spec | {"operators": {"a": {}}}).instances
        ]

    def costs(self, operators: list[Operator], count: int, seed: int) -> Any:
        items = np.array(
            [(i, o, seed, self.spec["steps"]) for i in range(count) for o in range(len(operators))]
        )
        batch = Batch(dict(enumerate(self.instances)), dict(enumerate(operators)), items, np.inf)
        return compute(batch).columns["best_cost"].reshape(count, -1)


def _plain_optuna(bench: _Bench, space: Space, budget: int, seed: int) -> Operator:
    """Return the winner of one sequential study with Optuna's defaults, which holds nothing out."""
    study, tried = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), []
    scale = bench.costs([next(space.parts[0].baselines()).planned.operator], _RUNS_EACH, seed)
    for _ in range(budget // _RUNS_EACH):
        tried.append(space.propose(trial := study.ask()).planned.operator)
        study.tell(trial, float((bench.costs(tried[-1:], _RUNS_EACH, seed) / scale).mean()))
    return tried[study.best_trial.number]


def _row(problem: str, space: str, above: Any) -> Row:
    """Return the means of `above` [tuning seed, ours or the defaults], with a 95% interval for ours."""
    margin = stats.t.ppf(0.975, len(above) - 1) * stats.sem(above[:, 0])
    mean, defaults = above.mean(axis=0)
    interval = {"sweep tune": mean, "low": mean - margin, "high": mean + margin}
    return {"problem": problem, "space": space, **interval, "defaults": defaults}


def quality(quick: bool) -> Iterator[Row]:
    """Yield the winner's mean cost on fresh instances, in percent above that of plain Optuna's winner."""
    budget, seeds = (60, range(2)) if quick else (2000, range(20))
    everywhere = []
    with Connection(workers=2).open(Progress()) as (client, _, _), quiet_optuna():
        for problem, name in list(itertools.product(PROBLEMS, SPACES))[: 1 if quick else None]:
            bench, fresh = _Bench(problem, range(_INSTANCES)), _Bench(problem, range(1000, 1000 + _FRESH))
            spec: dict[str, Any] = bench.spec | {"operators": {"it": SPACES[name]}}
            space, above = Space(Spec(**spec), Plugins()), []
            for seed in seeds:
                best = sweep.tune(spec, budget=budget, seed=seed, client=client, progress=False).best
                winners = [
                    _plain_optuna(bench, space, budget, seed),
                    make_grid(spec | {"operators": {"it": best}}).operators[0].operator,
                    next(space.parts[0].baselines()).planned.operator,
                ]
                costs = fresh.costs(winners, 10 if quick else _FRESH, 99)
                above.append(100 * (costs[:, 1:].mean(axis=0) / costs[:, 0].mean() - 1))
            everywhere.append(above)
            yield _row(problem, name, np.array(above))
    yield _row("both", "all", np.mean(everywhere, axis=0))


def utilisation(quick: bool) -> Iterator[Row]:
    """With runs of about 10 ms, into a store on disk, on a cluster that is running."""
    space = {"mu": {"from": 10, "to": 60}, "mutation": "heuristic", "beta": {"from": 0.5, "to": 9}}
    instances = [{"generate": "euclidean", "n": 30, "count": 20}]
    spec = {"seeds": 5, "steps": 100 if quick else 18_000, "instances": instances, "operators": {"it": space}}
    with Connection(workers=2).open(Progress()) as (client, _, _), tempfile.TemporaryDirectory() as folder:
        sweep.tune(spec, budget=60, client=client, progress=False)
        began = time.perf_counter()
        runs = sweep.tune(spec, folder, budget=60 if quick else 2000, client=client, progress=False).runs
        seconds, busy = (
            time.perf_counter() - began,
            Manifest.of_existing(Location(folder)).provenance[-1]["seconds"],
        )
    yield {
        "runs": runs,
        "ms a run": 1000 * busy / runs,
        "seconds": seconds,
        "share of two workers' time": busy / 2 / seconds,
    }
