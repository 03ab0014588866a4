"""Whole sweeps: how busy the workers are, and what a million runs cost the driver."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import tomli_w

import sweep
from benchmarks.kernels import Row
from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress
from sweep.paper.printed import TABLE_5

OPERATORS = ["nohxover, nohmut", "hxover, hmut (beta=1), hini"]
SWEEP = ("-m", "sweep")


def tiny_runs(count: int) -> dict[str, Any]:
    group = {"generate": "euclidean", "n": 10, "count": max(1, count // 200)}
    return {"seeds": 100, "steps": 1000, "instances": [group], "operators": OPERATORS}


def mixed_grid(quick: bool) -> dict[str, Any]:
    group = {"generate": ["euclidean", "random"], "n": list(TABLE_5)[: 2 if quick else None], "count": 2}
    steps = {str(n): budget for n, budget in TABLE_5.items()}
    return {"seeds": 1 if quick else 4, "steps": steps, "instances": [group], "operators": OPERATORS}


class Timed(NamedTuple):
    seconds: float
    megabytes: float  # the most that the process held, without its children
    worker_megabytes: float
    first_result: float
    said: str
    printed: str


def timed(*arguments: Any, watched: Path | None = None, **environment: str) -> Timed:
    began, own, of_worker, first = time.perf_counter(), 0, 0, float("nan")
    command = [sys.executable, *map(str, arguments)]
    with (
        tempfile.TemporaryFile("w+") as printed,
        subprocess.Popen(
            command, stdout=printed, stderr=subprocess.PIPE, text=True, env=os.environ | environment
        ) as process,
    ):
        measured = psutil.Process(process.pid)
        while process.poll() is None:
            waiting = watched is not None and first != first
            if waiting and any((watched or Path()).glob("status/c.*")):
                first = time.perf_counter() - began
            try:
                own = max(own, measured.memory_info().rss)
                if watched and not waiting:
                    of_worker = max(
                        [of_worker, *(c.memory_info().rss for c in measured.children(recursive=True))]
                    )
                process.wait(0.5 if watched and not waiting else 0.02)
            except (psutil.Error, subprocess.TimeoutExpired):
                pass
        seconds, said = time.perf_counter() - began, process.communicate()[1]
        printed.seek(0)
        output = printed.read()
    if process.returncode:
        raise RuntimeError(said)
    return Timed(seconds, own / 1e6, of_worker / 1e6, first, said, output)


def saved(spec: dict[str, Any], path: Path) -> Path:
    path.write_text(tomli_w.dumps(spec))
    return path


def utilisation(folder: Path, quick: bool) -> Iterator[Row]:
    """On a running cluster, so start-up is left out; planning and creating the store are not."""
    tiny, mixed = tiny_runs(200 if quick else 100_000), mixed_grid(quick)
    for workers, grids in ((2, {"tiny runs": tiny, "mixed grid": mixed}), (1, {"mixed grid": mixed})):
        with Connection(workers=workers).open(Progress()) as (client, _, _):
            sweep.run(tiny_runs(1000), client=client, progress=False)
            for name, spec in grids.items():
                estimate, began = (
                    sweep.plan(spec, workers=workers).core_seconds / workers,
                    time.perf_counter(),
                )
                ds = sweep.run(spec, folder / f"{name}-{workers}", client=client, progress=False)
                seconds = time.perf_counter() - began
                row = {"grid": name, "runs": ds.status.size, "workers": workers, "seconds": seconds}
                yield row | {
                    "planned": estimate,
                    "share in replicates": float(ds.seconds.sum()) / seconds / workers,
                }


def scale(folder: Path, quick: bool) -> Iterator[Row]:
    for count in (200,) if quick else (100_000, 1_000_000):
        spec, store = saved(tiny_runs(count), folder / "scale.toml"), folder / f"scale-{count}"
        run = timed(*SWEEP, "run", spec, "--store", store, "--workers", 2, watched=store)
        files = [path for path in store.rglob("*") if path.is_file()]
        summary = timed("-c", "import sys, sweep; sweep.summarize(sweep.open(sys.argv[1]))", store)
        yield {
            "runs": count,
            "us a run": 1e6 * run.seconds / count,
            "first result s": run.first_result,
            "driver MB": run.megabytes,
            "files": len(files),
            "store MB": sum(path.stat().st_size for path in files) / 1e6,
            "plan s": timed(*SWEEP, "plan", spec).seconds,
            "resume s": timed(*SWEEP, "run", spec, "--store", store).seconds,
            "summary s": summary.seconds,
            "summary MB": summary.megabytes,
        }
