"""Digests of what each built-in part computes, and of the identities of its cells.

digests.json holds them, with the instance groups and operator tables that gave them. After adding a part, run
`python -m tests.released.digests`: it records what the file lacks, and never changes an entry.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import sweep
from sweep.planning.presets import PRESETS
from sweep.search.catalogue import built_in
from sweep.search.parts import VARIATION
from tests.support import RESULTS, run_here

RECORD = Path(__file__).with_name("digests.json")
SEEDS, STEPS = [7], 400
REFERENCES = ["mst_cost", "mst_tree", "optimum_cost", "optimum_tree", "optimum_proven"]

# A ring with chords, whose weights tie. 0 is no edge.
_SPARSE = [
    [(u * v + u + v) % 7 + 1 if min((u - v) % 11, (v - u) % 11) in (1, 3) else 0 for v in range(11)]
    for u in range(11)
]
_ON_SPARSE = {"graphs": {"sparse": {"weights": _SPARSE}}, "zero": "no-edge"}
INSTANCES = {
    "ocst": {"generate": "euclidean", "n": 12, "optimum": "solve"},
    "ocst, large": {"generate": "random", "n": 40, "demands": "zipf", "demand_seed": 3},
    "ocst, sparse": _ON_SPARSE | {"demands": "unit", "optimum": "solve"},
    "one-max": {"generate": "random", "n": 14, "problem": "one-max"},
    "one-max, star": {"generate": "random", "n": 9, "problem": "one-max", "target": "star"},
    "one-max, mst": {"generate": "random", "n": 10, "problem": "one-max", "target": "mst"},
    "dcmst": {"generate": "random", "n": 16, "problem": "dcmst", "max_degree": 3},
    "dcmst, sparse": _ON_SPARSE | {"problem": "dcmst", "max_degree": 3},
    "cmst": {"generate": "euclidean", "n": 17, "problem": "cmst", "capacity": 4},
    "cmst, sparse": _ON_SPARSE | {"problem": "cmst", "capacity": 5},
    "bdmst": {"generate": "euclidean", "n": 18, "problem": "bdmst", "max_diameter": 5},
    "momst": {"generate": "correlated", "n": 12, "problem": "momst", "correlation": -0.3},
    "momst, three": {
        "generate": "correlated",
        "n": 9,
        "problem": "momst",
        "weight_count": 3,
        "archive_limit": 40,
    },
    "bdmst, sparse": _ON_SPARSE | {"problem": "bdmst", "max_diameter": 6},
    "steiner": {"generate": "grid", "n": 60, "problem": "steiner", "terminals": 14},
    "steiner, clustered": {"generate": "clustered", "n": 15, "problem": "steiner", "terminals": 5},
    "dcmst, by node": _ON_SPARSE | {"problem": "dcmst", "node_data": {"max_degree": [1, 2, 3] * 3 + [3, 4]}},
    "ocst, delaunay": {"generate": "delaunay", "n": 13},
    "ocst, with a tree": _ON_SPARSE | {"demands": "unit", "start_tree": [[v, v + 1] for v in range(10)]},
}
# Parameters that send a search down another path than its defaults do.
_VARIANTS = [
    {"mu": 8, "selection_size": 3, "duplicates": "drop", "crossover_rate": 0.6},
    {"mu": 8, "mutation_mode": "per-offspring", "mutation_rate": 0.5},
    {"mu": "2*n", "mutation_mode": "once"},
    {"mu": 8, "stop": "optimum"},
    {"mu": 8, "init": "heuristic", "alpha": 0.5, "crossover": "heuristic", "tournament": 4},
    {"mu": 8, "crossover": "heuristic", "tournament": 3, "distinct": True},
    {"algorithm": "generational", "mu": 12, "elite": 2, "duplicates": "drop"},
    {"mu": 8, "local_steps": 5, "local_rate": 0.5, "restart_after": 60},
    {"algorithm": "generational", "mu": 6, "local_steps": 3, "restart_after": 60},
    {"algorithm": "annealing", "temperature": 30, "final_temperature": 0.5},
    {"algorithm": "local-search", "patience": 25},
    {"algorithm": "tuned", "start": "mst"},
    {"algorithm": "nsga-ii", "mu": 8, "mutation": "subforest", "crossover": "none", "mutation_mode": "once"},
    {"algorithm": "sms-emoa", "mu": 8, "mutation": "subgraph", "extent": 5},
    {"algorithm": "moead", "mu": 12, "neighbours": 4, "encoding": "netkey"},
    {"algorithm": "gsemo", "population_limit": 5},
    {"encoding": "link-node-biased", "link_bias": 0, "node_bias": 2, "mu": 8},
    {"encoding": "determinant", "repair": "lightest", "mu": 8},
    {"encoding": "weighted", "gamma": 0.5, "mu": 8},
    {"algorithm": "construct", "heuristic": "star-search", "improve": True},
    {"algorithm": "construct", "heuristic": "ahuja-murty", "improve": False},
    {"algorithm": "construct", "heuristic": "low-stretch", "draws": 2},
]


def tables_of_all_parts():
    """Return operator tables that together use every built-in part and preset."""
    tables = [{"preset": name} for name in PRESETS]
    tables += [{"algorithm": name} for name in built_in("algorithm") if name != "construct"]
    for name in built_in("heuristic"):
        tables += [{"algorithm": "construct", "heuristic": name}, {"start": name, "mu": 8}]
    for name, encoding in built_in("encoding").items():
        tables.append({"encoding": name, "mu": 8, "seed_mst": True})
        for role in VARIATION:
            tables += [{"encoding": name, "mu": 8, role: part} for part in built_in(role, encoding)]
    return tables + _VARIANTS


def name_of(table):
    return ", ".join(f"{key}={value}" for key, value in table.items())


def spec_of(groups, tables):
    """Return a spec whose labels start with the names of `groups` and of `tables`."""
    instances = [group | {"prefix": f"{name}: "} for name, group in groups.items()]
    return {"seeds": SEEDS, "steps": STEPS, "instances": instances, "operators": tables}


def _digest(ds, names):
    n, digest = int(ds.n), hashlib.sha256()
    for name in names:
        values = ds[name].isel(node=slice(n), missing_dims="ignore")
        for array in values.values.flat if values.dtype == object else [values.values]:
            digest.update(array.astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def measure(group_name, group, tables):
    """Run the tables on one instance group, and return its digests and those of each table."""
    with tempfile.TemporaryDirectory() as folder:
        run_here(spec_of({group_name: group}, tables), folder)
        ds = sweep.open(folder).load().isel(instance=0)
    of_instance = {"identity": ds.instance_digest.item(), "references": _digest(ds, REFERENCES)}
    results = [*RESULTS, "front", "front_tree", "front_trace"] if "front" in ds else RESULTS
    of_tables = {
        name: (ds.operator_digest.sel(operator=name).item(), _digest(ds.sel(operator=name), results))
        for name in tables
    }
    return of_instance, of_tables


def _can_run(group, table):
    try:
        sweep.plan(spec_of({"it": group}, {"it": table}))
    except sweep.InputError:
        return False
    return True


def record_what_is_missing():
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {"instances": {}, "operators": {}}
    for group_name, group in INSTANCES.items():
        for table in tables_of_all_parts():
            known = record["operators"].get(name := name_of(table), {"results": {}})["results"]
            if group_name in known or not _can_run(group, table):
                continue
            of_instance, of_tables = measure(group_name, group, {name: table})
            identity, results = of_tables[name]
            if "stop" not in table:  # which makes the optimum a part of the instance's identity
                record["instances"].setdefault(group_name, {"group": group, **of_instance})
            entry = record["operators"].setdefault(
                name, {"table": table, "identity": identity, "results": {}}
            )
            entry["results"][group_name] = results
    sections = (
        f'"{kind}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for kind, entries in record.items()
    )
    RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    record_what_is_missing()
