"""Reading the largest instance, against pandas.read_csv on the same file."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep.graphs.generators import generate
from sweep.graphs.graph import node_pairs
from sweep.sizes import MAX_NODES

# In a fresh process, whose peak memory is the reader's. Unlike ru_maxrss, VmHWM leaves out its parent's.
_MEASURE = """
import re, sys, time, pandas, sweep
read = {reader}
began = time.perf_counter()
read(sys.argv[1])
seconds, status = time.perf_counter() - began, open("/proc/self/status").read()
print(seconds, 1024 * int(re.search("VmHWM:[^0-9]*([0-9]+)", status)[1]))
"""


def _measure(reader: str, path: Path) -> Any:
    shown = subprocess.check_output([sys.executable, "-c", _MEASURE.format(reader=reader), path], text=True)
    return list(map(float, shown.split()))


def reading(quick: bool) -> Iterator[dict[str, Any]]:
    """A complete graph with named nodes."""
    n = 60 if quick else MAX_NODES
    weights, (u, v) = generate("euclidean", n, 0).weights, node_pairs(n)
    names = np.array([f"town{k}" for k in range(n)], object)
    edges = pd.DataFrame({"source": names[u], "target": names[v], "weight": weights[u, v]})
    tables = {
        "edge list": edges.set_index("source"),
        "edge list, 2 decimals": edges.round(2).set_index("source"),
        "matrix": pd.DataFrame(weights, names, names),
        "matrix, whole numbers": pd.DataFrame(np.ceil(10 * np.asarray(weights)).astype(int), names, names),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in list(tables.items())[: 1 if quick else None]:
            table.to_csv(path := Path(folder, "net.csv"))
            readers = ("sweep.read_graph", "pandas.read_csv")
            ours, theirs = np.median(
                [[_measure(r, path) for r in readers] for _ in range(1 if quick else 3)], axis=0
            )
            yield {
                "file": name,
                "seconds": ours[0],
                "pandas": theirs[0],
                "ratio": ours[0] / theirs[0],
                "MB": ours[1] / 1e6,
            }
