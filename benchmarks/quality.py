"""The preset "tuned" against the known values of the public instances."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.kernels import Row

_OCST = {
    **{"Palmer_6": 693180, "Palmer_12": 3428509, "Palmer_24": 1086656, "Raidl_10": 53674, "Raidl_20": 157570},
    **{"Raidl_50": 806864, "Raidl_75": 1732801, "Raidl_100": 2552459},
    **{"Berry_6": 534, "Berry_35": 16915, "Berry_35u": 16167},
}
Group = dict[str, Any]


def _known(file: Path, cost: float, label: str = "", **keys: Any) -> Group:
    return {"files": file, "optimum": cost, "prefix": label, **keys}


def _capacitated(folder: Path, family: str) -> Iterator[Group]:
    """The values are those in the tables of the folder's README."""
    for line in (folder / "README.md").read_text().splitlines():
        name, *cells = [cell.strip() for cell in line.strip("|").split("|")]
        if not re.fullmatch(family, name):
            continue
        if name.startswith("cm"):
            for capacity, cost in zip((200, 400, 800), cells, strict=False):
                yield _known(
                    folder / f"{name}.dat", int(cost), f"Q={capacity} ", problem="cmst", capacity=capacity
                )
        else:
            for k, cost in enumerate(cells[1:6], 1):
                keys = {"graph": f"{name}-{k}", "problem": "cmst", "capacity": int(cells[0])}
                yield _known(folder / "capmst1.txt", int(cost), f"Q={cells[0]} ", **keys)


def _degree_constrained(folder: Path) -> Iterator[Group]:
    for name, degree, cost, *mark in map(str.split, (folder / "bestSolutions.txt").read_text().splitlines()):
        if mark == ["*"] and (folder / name).exists():
            yield _known(folder / name, float(cost), f"d={degree} ", problem="dcmst", max_degree=int(degree))


def _communication(folder: Path) -> Iterator[Group]:
    yield from (_known(folder / f"ocst/{name}.txt", cost) for name, cost in _OCST.items())
    for path in sorted((folder / "ocst-with-solutions").glob("*.txt")):
        yield _known(path, float(path.read_text().split()[-1]), "solved ")
    for path in sorted((folder / "ocst-sparse").glob("*.sol")):
        (graph,) = set(path.parent.glob(f"{path.stem}*")) - {path}
        yield _known(graph, float(path.read_text().split()[0]), "sparse ")


def tuned(instances: Path | None, quick: bool, only: str = "") -> Iterator[Row]:
    """The better of two seeds."""
    if instances is None:
        return
    sets = {
        "OCST": (_communication(instances), 10_000_000),
        "degree-constrained": (_degree_constrained(instances / "dcmst"), 10_000_000),
        "tc and te, 40 nodes": (_capacitated(instances / "cmst", "t[ce]40"), 3_000_000),
        "tc and te, 80 nodes": (_capacitated(instances / "cmst", "t[ce]80"), 30_000_000),
        "cm": (_capacitated(instances / "cmst", r"cm\d+r1"), 30_000_000),
    }
    for name, (groups, steps) in sets.items():
        if only in name:
            spec = {
                "seeds": 2,
                "steps": 100 if quick else steps,
                "instances": list(groups),
                "operators": ["tuned"],
            }
            ds = sweep.run(spec, progress=False)
            gaps = sweep.metric(ds, "gap").min(["operator", "seed"]).to_pandas()
            misses = ", ".join(f"{label} {gap:.2f}" for label, gap in gaps[gaps != 0].items())
            row = {
                "set": name,
                "steps": steps,
                "reached": f"{np.sum(gaps <= 0)} of {len(gaps)}",
                "mean gap, %": gaps.mean(),
            }
            yield row | {"longest run, s": float(ds.seconds.max()), "gaps, %": "" if quick else misses}
