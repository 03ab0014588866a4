"""The preset "tuned" and the lower bounds, against the known values of the public instances."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.kernels import Row
from sweep.graphs.graph import euclidean_distances
from sweep.planning.grid import make_grid
from sweep.sizes import MAX_NODES

_OCST = {
    **{"Palmer_6": 693180, "Palmer_12": 3428509, "Palmer_24": 1086656, "Raidl_10": 53674, "Raidl_20": 157570},
    **{"Raidl_50": 806864, "Raidl_75": 1732801, "Raidl_100": 2552459},
    **{"Berry_6": 534, "Berry_35": 16915, "Berry_35u": 16167},
}
_MINIZINC = {
    **{"c_v15_a105_d7": 303, "c_v20_a190_d5": 414},
    **{"s_v20_a50_d4": 442, "s_v20_a50_d5": 381, "s_v40_a100_d5": 729},
}
_SOLVE_SECONDS = 10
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


def _minizinc(folder: Path) -> Iterator[Group]:
    for name, cost in _MINIZINC.items():
        fields = re.findall(r"(\w+) = ([^;]*);", (folder / f"{name}.dzn").read_text())
        numbers = {key: np.array(re.findall(r"\d+", text), int) for key, text in fields}
        weights = np.full(numbers["nbV"].repeat(2), np.inf)
        u, v = numbers["en"].reshape(-1, 2).T - 1
        weights[u, v] = weights[v, u] = numbers["ws"]
        keys = {"problem": "bdmst", "max_diameter": int(numbers["diameter"][0])}
        yield {"graphs": {name: weights}, "optimum": cost, **keys}


def _points(folder: Path, n: int) -> Iterator[Group]:
    """The values are those in the folder's README, plus half of their last digit, since they are rounded."""
    row = re.search(rf"^\| {n}, (\d+) \|(.*)", (folder / "README.md").read_text(), re.MULTILINE)
    assert row
    instances = np.array((folder / f"estein{n}.txt").read_text().split()[1:], float).reshape(-1, 2 * n + 1)
    for k, text in enumerate(map(str.strip, row[2].split("|")[:5])):
        graphs = {f"estein{n}-{k + 1}": euclidean_distances(instances[k, 1:].reshape(n, 2))}
        cost = float(text + "5")
        yield {"graphs": graphs, "optimum": cost, "problem": "bdmst", "max_diameter": int(row[1])}


def _steiner(folder: Path, family: str) -> Iterator[Group]:
    for line in (folder / "README.md").read_text().replace(",", "").splitlines():
        name, *cells = [cell.strip() for cell in line.strip("|").split("|")]
        if re.fullmatch(family, name) and int(cells[0]) <= MAX_NODES:
            yield _known(next(folder.glob(f"{name}.*")), int(cells[-1]), problem="steiner")


def _sets(instances: Path) -> dict[str, tuple[Iterator[Group], int]]:
    """Each set, with the budget for `tuned`."""
    return {
        "OCST": (_communication(instances), 10_000_000),
        "degree-constrained": (_degree_constrained(instances / "dcmst"), 10_000_000),
        "tc and te, 40 nodes": (_capacitated(instances / "cmst", "t[ce]40"), 3_000_000),
        "tc and te, 80 nodes": (_capacitated(instances / "cmst", "t[ce]80"), 30_000_000),
        "cm": (_capacitated(instances / "cmst", r"cm\d+r1"), 30_000_000),
        "bounded diameter, MiniZinc": (_minizinc(instances / "bdmst"), 3_000_000),
        "bounded diameter, estein50": (_points(instances / "bdmst", 50), 3_000_000),
        "bounded diameter, estein100": (_points(instances / "bdmst", 100), 3_000_000),
        "Steiner, SteinLib": (_steiner(instances / "steiner", r"[bcd]\d\d"), 100_000),
        "Steiner, PACE": (_steiner(instances / "steiner", r"track.*"), 100_000),
    }


def bounds(instances: Path | None, quick: bool, only: str = "") -> Iterator[Row]:
    """What `sweep solve` proves in ten seconds, and how far its bounds are below the known values."""
    for name, (groups, _) in _sets(instances).items() if instances else ():
        if only not in name:
            continue
        spec = {
            "seeds": 1,
            "steps": 0,
            "instances": list(groups)[: 1 if quick else None],
            "operators": ["tuned"],
        }
        proved, gaps = [], []
        for entry in make_grid(spec).instances:
            instance, known = entry.instance, entry.known_cost or np.nan
            keys: Group = {key: instance.get(key) for key in ("max_degree", "max_diameter", "capacity")}
            keys = {key: value for key, value in keys.items() if value}
            seconds = 0.1 if quick else _SOLVE_SECONDS
            found = sweep.solve(instance.given, problem=instance.problem, seconds=seconds, **keys)
            proved.append(found.proven)
            gaps.append(100 * (1 - (found.lower_bound or 0) / known))
        row = {"set": name, "proved": f"{sum(proved)} of {len(proved)}"}
        yield row | {"mean gap, %": np.mean(gaps), "least": min(gaps), "most": max(gaps)}


def tuned(instances: Path | None, quick: bool, only: str = "") -> Iterator[Row]:
    """The better of two seeds."""
    if instances is None:
        return
    for name, (groups, steps) in _sets(instances).items():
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
