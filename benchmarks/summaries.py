"""Summaries of a million runs, by this checkout and by another in turn."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import sweep
from benchmarks.kernels import Row
from benchmarks.system import tiny_runs

_TURNS = 3
# It uses only the public interface, so that any release can run it.
_TIMING = """
import json, sys, timeit, warnings
warnings.simplefilter("ignore")
seconds = {}
def timed(name, work, repeats=3):
    seconds[name] = min(timeit.repeat(work, number=1, repeat=repeats))
timed("import, open and summarize", lambda: (s := __import__("sweep")).summarize(s.open(sys.argv[1])), 1)
import sweep
ds = sweep.open(sys.argv[1])
timed("summarize", lambda: sweep.summarize(ds))
timed("summarize cost by instance", lambda: sweep.summarize(ds, "cost", by=["instance", "operator"]))
timed("quantiles", lambda: sweep.quantiles(ds))
timed("compare", lambda: sweep.compare(ds))
print(json.dumps(seconds))
"""


def against(baseline: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    """Yield each call's median seconds, and their ratio to the baseline's."""
    spec, store = tiny_runs(200 if quick else 1_000_000), folder / "summaries"
    groups = [group | {"optimum": "solve"} for group in spec["instances"]]
    sweep.run(spec | {"instances": groups, "steps": 10}, store, progress=False)
    checkouts = {"seconds": Path(__file__).parent.parent} | ({"baseline": baseline} if baseline else {})
    turns: dict[str, list[dict[str, float]]] = {name: [] for name in checkouts}
    for _ in range(1 if quick else _TURNS):
        for name, checkout in checkouts.items():
            printed = subprocess.check_output([sys.executable, "-c", _TIMING, store], cwd=checkout)
            turns[name].append(json.loads(printed))
    medians = pd.DataFrame({name: pd.DataFrame(own).median() for name, own in turns.items()})
    if baseline:
        medians["ratio"] = medians.seconds / medians.baseline
    for call, row in medians.iterrows():
        yield {"call": call, **row}
