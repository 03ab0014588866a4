"""This checkout's time over another's, for each kernel and for whole sweeps. The two take turns."""

import statistics
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from benchmarks import kernels, system
from benchmarks.kernels import Row
from benchmarks.paper_sample import Checkout

_HERE = Path(__file__).parent.parent
_SECONDS_A_TURN = 0.05
_TURNS = 9


def _cases(baseline: Path) -> Iterator[tuple[str, dict[str, Any], dict[str, Any], int]]:
    """Yield a name, an instance group, an operator and a budget for each row of `kernels` and `catalogue`."""
    for case in kernels.CASES:
        yield f"{case.name}, n = {case.n}", {"n": case.n, "problem": case.problem}, case.settings, case.steps
    its_parts = (baseline / "docs/parts.md").read_text(encoding="utf-8")
    for problem, settings in kernels.CATALOGUE:
        if any(f"`{name}`" not in its_parts for name in {problem, *settings} - {"algorithm", "encoding"}):
            continue  # the baseline is older than this part
        group = {"n": 100, "problem": problem} | kernels.PROBLEMS[problem]
        yield f"{problem}, {next(iter(settings.values()))}", group, settings, 10_000


def of_kernels(baseline: Path, quick: bool) -> Iterator[Row]:
    """Yield the ratio for each kernel. Both checkouts must give the same bits."""
    checkouts = [Checkout(_HERE), Checkout(baseline)]
    for name, group, settings, steps in list(_cases(baseline))[: 1 if quick else None]:
        instances = [{"generate": "euclidean"} | group]
        spec = {"seeds": 1, "steps": steps, "instances": instances, "operators": {"it": settings}}
        spec["seeds"] = 1 + int(_SECONDS_A_TURN / min(checkout.time(spec)[0] for checkout in checkouts))
        ratios = []
        for _ in range(_TURNS):
            (ours, our_bits), (theirs, their_bits) = (checkout.time(spec) for checkout in checkouts)
            assert our_bits == their_bits, f"other bits for {name}"
            ratios.append(ours / theirs)
        yield {"work": name, "time over the baseline's": statistics.median(ratios)}
    for checkout in checkouts:
        checkout.close()


def of_sweeps(baseline: Path, folder: Path, quick: bool) -> Iterator[Row]:
    """Yield the ratio for whole commands, from the start of Python to the closing table."""
    grids = {"tiny runs": system.tiny_runs(200 if quick else 40_000), "mixed grid": system.mixed_grid(quick)}
    for name, spec in grids.items():
        (path := folder / f"{name}.toml").write_text(tomli_w.dumps(spec))
        ratios = []
        for turn in range(2 if quick else 4):
            ours, theirs = (
                system.timed(
                    *("-P", "-m", "sweep", "run", path, "--store", folder / f"{name}-{turn}-{k}"),
                    PYTHONPATH=str(checkout),
                ).seconds
                for k, checkout in enumerate((_HERE, baseline))
            )
            ratios.append(ours / theirs)
        yield {"work": name, "time over the baseline's": statistics.median(ratios[1:])}  # the first compiles


def against(baseline: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    if baseline:
        yield from of_kernels(baseline, quick)
        yield from of_sweeps(baseline, folder, quick)
