"""Cells on lattices of several hundred nodes, where union-find and the other forms of demands come in.

`python lattices.py > lattices.json` records them. It was run with a832fa1 on the path.
"""

import hashlib
import json

import numpy as np

SIDE = 24
N = SIDE * SIDE


def _graph():
    rng, nodes = np.random.default_rng(0), np.arange(N).reshape(SIDE, SIDE)
    lower, upper = np.append(nodes[:, :-1], nodes[:-1]), np.append(nodes[:, 1:], nodes[1:])
    weights, demands = np.full((N, N), np.inf), np.zeros((N, N))
    weights[lower, upper] = weights[upper, lower] = rng.integers(1, 6, len(lower)) / 10
    demands[tuple(np.sort(rng.integers(N, size=(2, N)), axis=0))] = rng.random(N)
    return {"weights": weights, "demands": demands}


def spec():
    groups = {
        "listed": {},
        "unit": {"demands": "unit"},
        "dcmst": {"problem": "dcmst", "max_degree": 3},
        "bdmst": {"problem": "bdmst", "max_diameter": 3 * SIDE + 1},
        "cmst": {"problem": "cmst", "capacity": N // 2, "root": N // 2 + SIDE // 2},
    }
    operators = {
        "ea": {"mu": 6, "crossover": ["kruskal*", "prim*", "kruskal", "heuristic"]},
        "keys": {"mu": 6, "encoding": ["netkey", "link-node-biased"], "steps": 30},
        "annealing": {"algorithm": "annealing"},
        "tuned": {"preset": "tuned"},
    }
    instances = [{"graphs": {label: _graph()}, **group} for label, group in groups.items()]
    instances.append({"generate": "euclidean", "n": 300, "problem": "dcmst", "max_degree": 3})
    return {"seeds": 1, "steps": 200, "instances": instances, "operators": operators}


def digests(ds):
    def of(cell):
        arrays = (cell[name].values.astype("<f8") for name in ("best_tree", "cost_trace", "distance_trace"))
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]

    ds = ds.load()
    return {
        f"{i}, {o}": of(ds.sel(instance=i, operator=o))
        if (ds.status.sel(instance=i, operator=o) == 1).all()
        else None
        for i in ds.instance.values
        for o in ds.operator.values
    }


if __name__ == "__main__":
    import sweep

    print(json.dumps(digests(sweep.run(spec(), workers=1, progress=False)), indent=0))
