"""The most that one driver and its writer can absorb, from workers that return at once."""

import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np

import sweep
from benchmarks.kernels import Row
from benchmarks.system import tiny_runs
from sweep.execution import dispatch, work
from sweep.execution.clusters import Connection
from sweep.paper.experiments import SCALES, sweeps
from sweep.planning.operators import resolve
from sweep.search.batch import Batch, Outcome, compute
from sweep.search.cells import Instance, Operator

_CORES = 1000


@cache
def _samples() -> Outcome:
    """Real results, so that compressing them costs what it should."""
    instance = Instance(problem="ocst", n=10, generator="euclidean", index=0)
    operator = resolve({})[0]
    return compute(
        Batch({0: instance}, {0: operator}, np.array([[0, 0, seed, 1000] for seed in range(500)]), np.inf)
    )


def answer_at_once(batch: Batch) -> Outcome:
    count = len(batch.items)
    cells = {name: values[np.arange(count) % len(values)] for name, values in _samples().cells.items()}
    mst = {"mst_cost": 1.0, "mst_tree": cells["best_tree"][0]}
    references = dict.fromkeys(np.flatnonzero(batch.items[:, 1] < 0).tolist(), mst)
    return Outcome(cells | {"seconds": np.zeros(count)}, count, references)


def one_run(instance: Instance, operator: Operator, seed: int) -> Outcome:
    return compute(Batch({0: instance}, {0: operator}, np.array([[0, 0, seed, 1000]]), np.inf))


def one_future_per_run(quick: bool) -> Iterator[Row]:
    count, instance = 200 if quick else 10_000, Instance(problem="ocst", n=10, generator="euclidean", index=0)
    operator = resolve({})[0]
    with Connection(workers=2).open(lambda _: None) as client:
        client.run(one_run, instance, operator, 0)
        began = time.perf_counter()
        client.gather(client.map(one_run, [instance] * count, [operator] * count, range(count)))
        futures, began = count / (time.perf_counter() - began), time.perf_counter()
        sweep.run(tiny_runs(count), client=client, progress=False)
        batched = count / (time.perf_counter() - began)
    yield {"runs a second, one future each": futures, "batched": batched, "ratio": batched / futures}


def capacity(folder: Path, quick: bool) -> Iterator[Row]:
    """Time is a cost for each task plus one for each run. Two task sizes give both."""
    rates = []
    with (
        Connection(workers=1).open(lambda _: None) as client,
        mock.patch.object(dispatch, "compute", answer_at_once),
    ):
        client.run(_samples)
        for runs, per_task in ((200, 1), (20_000, 1000)) if quick else ((5000, 1), (1_000_000, 1000)):
            with mock.patch.multiple(work, _MOST_ITEMS=per_task, TASK_SECONDS=1e6):
                began = time.perf_counter()
                sweep.run(tiny_runs(runs), folder / f"capacity-{per_task}", client=client, progress=False)
            rates.append(runs / (time.perf_counter() - began))
    tasks_a_second, runs_a_second = rates
    for name, experiment in sweeps(SCALES["full"], {}).items():
        plan = sweep.plan(experiment.spec, workers=_CORES)
        busy = plan.core_seconds / work.task_seconds(_CORES) / tasks_a_second + plan.cells / runs_a_second
        row = {"tasks a second": tasks_a_second, "runs a second": runs_a_second, "grid": name}
        yield row | {"ms a run": 1e3 * plan.core_seconds / plan.cells, "cores fed": plan.core_seconds / busy}
