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
from sweep.execution import batching, dispatch, pending
from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress
from sweep.outputs import OF_MSTS, Columns
from sweep.paper.experiments import SCALES, sweeps
from sweep.planning.operators import resolve
from sweep.search.batch import Batch, BatchResult, compute
from sweep.search.cells import Instance, Operator

_CORES = 1000
_LARGE_TASK = 4000


@cache
def _samples() -> BatchResult:
    """Real results, so that compressing them costs what it should."""
    instance = Instance(problem="ocst", n=10, generator="euclidean", index=0)
    operator = resolve({})[0]
    return compute(
        Batch({0: instance}, {0: operator}, np.array([[0, 0, seed, 1000] for seed in range(500)]), np.inf)
    )


def answer_at_once(batch: Batch) -> BatchResult:
    count = len(batch.items)
    samples = _samples().columns.take(np.arange(count) % _samples().attempted)
    mst = Columns.of_arrays({OF_MSTS[0]: np.ones(count), OF_MSTS[1]: samples["best_tree"]})
    both = Columns(
        {**samples.outputs, **mst.outputs},
        {**samples.arrays, **mst.arrays},
        {**samples.present, **mst.present},
    )
    return BatchResult(np.zeros(count), both)


def one_run(instance: Instance, operator: Operator, seed: int) -> BatchResult:
    return compute(Batch({0: instance}, {0: operator}, np.array([[0, 0, seed, 1000]]), np.inf))


def one_future_per_run(quick: bool) -> Iterator[Row]:
    count, instance = 200 if quick else 10_000, Instance(problem="ocst", n=10, generator="euclidean", index=0)
    operator = resolve({})[0]
    with Connection(workers=2).open(Progress()) as (client, _, _):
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
        Connection(workers=1).open(Progress()) as (client, _, _),
        mock.patch.object(dispatch, "compute", answer_at_once),
    ):
        client.run(_samples)
        for runs, size in zip((200, 20_000) if quick else (2000, 1_000_000), (1, _LARGE_TASK), strict=True):
            with (
                mock.patch.multiple(batching, _MOST_ITEMS=size, TASK_SECONDS=1e6, SHORT_CELL_SECONDS=1e6),
                mock.patch.object(pending, "SHORT_CELL_SECONDS", 1e6),
            ):
                began = time.perf_counter()
                sweep.run(tiny_runs(runs), folder / f"capacity-{size}", client=client, progress=False)
            rates.append(runs / (time.perf_counter() - began))
    per_run = (1 / rates[1] - 1 / rates[0] / _LARGE_TASK) / (1 - 1 / _LARGE_TASK)
    per_task = 1 / rates[0] - per_run
    plans = {
        name: [sweep.plan(experiment.spec)]
        for name, experiment in sweeps(SCALES["smoke" if quick else "full"], {}).items()
    }
    for name, parts in (plans | {"all": [plan for (plan,) in plans.values()]}).items():
        seconds, runs = sum(plan.core_seconds for plan in parts), sum(plan.cells for plan in parts)
        busy = seconds / batching.task_seconds(_CORES) * per_task + runs * per_run
        row = {"tasks a second": 1 / per_task, "runs a second": 1 / per_run, "grid": name}
        yield row | {"core seconds": seconds, "ms a run": 1e3 * seconds / runs, "cores fed": seconds / busy}
