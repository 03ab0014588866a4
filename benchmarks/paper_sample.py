"""A sample of each of the paper's grids at full scale, timed on one core.

It uses only what the first release has too, so that it can time another checkout, in a process of its own.
"""

import hashlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

# Minutes on two cores that the first release planned for them.
WEIGHTS = {"fig7": 258, "fig1": 88, "fig4": 60, "fig6": 53, "fig2": 31, "fig5": 14}


def serve() -> None:
    """For each line with a spec, times its one cell, or its optimum."""
    from sweep import Spec
    from sweep.planning.grid import make_grid
    from sweep.search.batch import OPTIMUM, Batch, compute

    for line in sys.stdin:
        spec = json.loads(line)
        grid, solves = make_grid(Spec(**spec)), "optimum" in spec["instances"][0]
        (entry,), (planned,) = grid.instances, grid.operators
        items = np.array([[0, OPTIMUM if solves else 0, seed, grid.steps[0, 0]] for seed in grid.seeds])
        if not solves:  # so that loading its kernels is not timed
            compute(Batch({0: entry.instance}, {0: planned.operator}, np.array([[0, 0, 0, 1]]), np.inf))
        began = time.process_time()
        outcome: Any = compute(Batch({0: entry.instance}, {0: planned.operator}, items, np.inf))
        seconds = (time.process_time() - began) / len(items)
        assert not outcome.errors, outcome.errors
        if hasattr(outcome, "columns"):
            arrays = outcome.columns.arrays
        else:  # a checkout from before declared outputs
            arrays = {name: [value] for name, value in outcome.references.get(0, {}).items()} or outcome.cells
        stored = [
            np.asarray(arrays[name], float)
            for name in sorted(arrays)
            if name not in ("seconds", "time_trace")
        ]
        digest = hashlib.sha256(b"".join(values.tobytes() for values in stored)).hexdigest()
        print(json.dumps([seconds, digest]), flush=True)


def sample(name: str, largest_n: int) -> Iterator[tuple[dict[str, Any], int]]:
    """A spec for each size and operator, and the cells that it stands for. Kinds of instances take turns."""
    from sweep.paper.experiments import SCALES, sweeps
    from sweep.planning.expansion import expand
    from sweep.planning.presets import OF_THE_PAPER

    spec: dict[str, Any] = dict(sweeps(SCALES["full"], {})[name].spec)
    turn = 0
    tables = [
        ({"preset": label} if label in OF_THE_PAPER else {}) | settings
        for label, table in spec["operators"].items()
        for settings in expand(table)
    ]
    for group in (group for group in spec["instances"] if group["n"] <= largest_n):
        kinds = list(expand({"generate": group["generate"]} | {k: spec[k] for k in spec.keys() & {"target"}}))
        for table in tables * (8 if name == "fig5" else 1):
            turn += 1
            instance = kinds[(turn + turn // 2) % len(kinds)] | {"n": group["n"], "indices": [turn]}
            instance |= {"optimum": "solve"} if name == "fig5" else {}
            seeds = 1 if name == "fig5" or group["n"] > 25 else min(spec["seeds"], 10)
            one = {key: spec[key] for key in spec.keys() & {"problem", "steps"}} | {"seeds": seeds}
            cells = group["count"] * len(kinds) * spec["seeds"]
            yield (
                one | {"instances": [instance], "operators": {"it": table}},
                cells // (8 if name == "fig5" else 1),
            )


class Checkout:
    def __init__(self, folder: Path) -> None:
        code = f"import runpy, sys; sys.path.insert(0, sys.argv[1]); runpy.run_path({__file__!r})['serve']()"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", code, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        warm_up = {"generate": "random", "n": 14, "optimum": "solve"}
        self.time({"seeds": 1, "steps": 0, "instances": [warm_up], "operators": {"it": {}}})

    def time(self, spec: dict[str, Any]) -> tuple[float, str]:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(spec), file=self.process.stdin, flush=True)
        seconds, digest = json.loads(self.process.stdout.readline())
        return seconds, digest

    def close(self) -> None:
        self.process.communicate()


def against(baseline: Path | None, quick: bool) -> Iterator[dict[str, Any]]:
    """The two checkouts take turns cell by cell, and must give the same bits."""
    checkouts = [Checkout(folder) for folder in (Path(__file__).parent.parent, baseline) if folder]
    shares = []
    for name, weight in list(WEIGHTS.items())[: 1 if quick else None]:
        minutes = np.zeros(len(checkouts))
        for spec, cells in sample(name, 10 if quick else 200):
            seconds, digests = zip(*(checkout.time(spec) for checkout in checkouts), strict=True)
            assert len(set(digests)) == 1, f"other bits for {spec}"
            minutes += np.array(seconds) * cells / 120
        row = {"grid": name, "minutes on two cores": minutes[0]}
        shares.append((weight, minutes[0] / minutes[-1]))
        yield row | ({"baseline": minutes[-1], "ratio": minutes[-1] / minutes[0]} if baseline else {})
    if baseline:
        yield {"grid": "weighted", "ratio": sum(w for w, _ in shares) / sum(w * share for w, share in shares)}
    for checkout in checkouts:
        checkout.close()
