"""How long a user waits for a small sweep, in this checkout and in another. The two take turns."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.kernels import Row
from benchmarks.paper_sample import Checkout
from benchmarks.system import OPERATORS, SWEEP, saved, timed, tiny_runs

_HERE = Path(__file__).parent.parent
_TINY = {"seeds": 5, "steps": 1000, "instances": [{"generate": "euclidean", "n": 10, "count": 2}]}
_PLAIN = _TINY | {"operators": {"it": {}}}
_WITH_PLUGIN = _TINY | {
    "plugins": [str(_HERE / "examples/my_operators.py")],
    "operators": {"it": {"mutation": "swap_edge"}},
}
_SCRIPT = "import sys, sweep; sweep.run(*sys.argv[1:])"


def _row(what: str, unit: str, values: list[float]) -> Row:
    """Return a row for this checkout's value, which the baseline's may follow."""
    row: Row = {"what": what, "unit": unit, "here": values[0]}
    if len(values) > 1:
        row |= {"baseline": values[1], "over the baseline's": values[0] / values[1]}
    return row


def _tiny_sweeps(checkouts: list[Path], folder: Path, quick: bool) -> Iterator[Row]:
    """Time ten short cells, from the start of Python to its end. The first turn fills the caches."""
    plain, with_plugin = saved(_PLAIN, folder / "plain.toml"), saved(_WITH_PLUGIN, folder / "plugin.toml")
    commands = {
        "a tiny sweep": (*SWEEP, "run", plain, "--store"),
        "the same with an unchanged plug-in": (*SWEEP, "run", with_plugin, "--store"),
        "a tiny sweep in a script": ("-c", _SCRIPT, plain),
    }
    times: dict[str, list[list[float]]] = {what: [[] for _ in checkouts] for what in commands}
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    for turn in range(1 if quick else 8):
        for number, (what, command) in enumerate(commands.items()):
            for side, checkout in enumerate(checkouts):
                store = folder / f"tiny-{turn}-{number}-{side}"
                run = timed("-P", *command, store, watched=None, PYTHONPATH=str(checkout), **bytecode)
                times[what][side].append(run.seconds)
    medians = {what: [statistics.median(own[1:] or own) for own in sides] for what, sides in times.items()}
    for what, values in medians.items():
        yield _row(what, "seconds", values)
    without, with_it, _ = medians.values()
    yield _row("with a plug-in over without", "ratio", [a / b for a, b in zip(with_it, without, strict=True)])


def _short_cell(folders: list[Path], quick: bool) -> Row:
    """Time a cell that is short enough for its fixed cost to show, by processor time."""
    spec = _PLAIN | {"seeds": 10 if quick else 500, "instances": [{"generate": "euclidean", "n": 10}]}
    checkouts = list(map(Checkout, folders))
    turns = [[checkout.time(spec)[0] for checkout in checkouts] for _ in range(1 if quick else 9)]
    for checkout in checkouts:
        checkout.close()
    medians = [1e6 * statistics.median(own) for own in zip(*turns, strict=True)]
    return _row("a cell of n = 10 and 1,000 steps", "microseconds", medians)


def _first_results(folder: Path, quick: bool) -> Iterator[Row]:
    yield _row("sweep --help", "seconds", [min(timed(*SWEEP, "--help").seconds for _ in range(5))])
    if quick:
        return
    spec = saved(tiny_runs(200) | {"operators": [*OPERATORS, "NetKey (MST)"]}, folder / "small.toml")
    for name in ("cold cache", "warm cache"):
        run = timed(
            *SWEEP,
            "run",
            spec,
            "--store",
            folder / name,
            watched=folder / name,
            SWEEP_CACHE_DIR=str(folder / "cache"),
        )
        yield _row(f"first results, {name}", "seconds", [run.first_result])
    spec = saved(tiny_runs(200) | {"instances": [{"generate": "random", "n": 14, "optimum": "solve"}]}, spec)
    run = timed(*SWEEP, "run", spec, "--store", folder / "solved", SWEEP_CACHE_DIR=str(folder / "cache"))
    yield _row("a whole sweep that has to compile the solver", "seconds", [run.seconds])
    for encoding, steps in (("edge-set", 50_000), ("netkey", 500)):
        large = {"seeds": 2, "steps": steps, "instances": [{"generate": "euclidean", "n": 1000}]}
        spec = saved(large | {"operators": {"ea": {"encoding": encoding}}}, folder / "large.toml")
        run = timed(*SWEEP, "run", spec, "--store", folder / encoding, watched=folder / encoding)
        row = _row(f"n = 1,000, {encoding}, {steps:,} steps", "seconds", [run.seconds])
        yield row | {"worker MB": run.worker_megabytes}


def waits(baseline: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    checkouts = [_HERE, baseline] if baseline else [_HERE]
    yield from _tiny_sweeps(checkouts, folder, quick)
    yield _short_cell(checkouts, quick)
    yield from _first_results(folder, quick)
