"""Commands that plan, start, follow and stop sweeps."""

import atexit
import sys
from typing import TYPE_CHECKING, Unpack

import click

from sweep import api
from sweep.cli import options
from sweep.cli.options import say
from sweep.cli.shortcuts import skip_last_collection, without_dask_arrays
from sweep.errors import IncompleteRun, SweepError
from sweep.paths import local_path
from sweep.run_keywords import RunKeywords
from sweep.wording import counted

if TYPE_CHECKING:
    from sweep.planning.grid import Grid
    from sweep.store.location import Location

_OPERATORS_SHOWN = 40


@click.command()
@click.argument("spec")
@click.option("--store", metavar="PATH_OR_URL", help="Default: the spec's name with .zarr, in this folder.")
@options.replace
@options.where_to_run
@options.fail_fast
@options.storage_options
def run(spec: str, store: str | None, replace: tuple[str, ...], **keywords: Unpack[RunKeywords]) -> None:
    """Compute what the store lacks."""
    from sweep.execution.forking import head_start

    atexit.register(skip_last_collection)
    with head_start(keywords):
        from sweep.execution.driver import StoppedOnRequest, run_grid
        from sweep.execution.options import RunOptions
        from sweep.execution.replacing import Replacement
        from sweep.planning.grid import make_grid

        grid, run_options = make_grid(spec), RunOptions.of(**keywords)
    location = run_options.location(f"{local_path(spec).stem}.zarr" if store is None else store)
    try:
        tally = run_grid(grid, location, run_options, Replacement.of(replace, grid))
    except StoppedOnRequest as stop:
        raise IncompleteRun(f"{stop}{_how_to_debug(spec, stop.failed_cell)}") from None
    with without_dask_arrays():
        _show_overview(grid, location)
    say(f"Results are in {location.name}")
    if failures := tally.failures():
        raise IncompleteRun(failures + _how_to_debug(spec, tally.first_failed_cell))


def _show_overview(grid: "Grid", location: "Location") -> None:
    from sweep.analysis.caveats import of_means
    from sweep.analysis.overview import overview
    from sweep.analysis.run_table import RunTable
    from sweep.analysis.tables import to_text
    from sweep.store.reader import open_dataset

    ds = open_dataset(location).sel(grid.labels)
    say(to_text(overview(ds.isel(operator=slice(_OPERATORS_SHOWN)))))
    if len(grid.operators) > _OPERATORS_SHOWN:
        say(f"... and {len(grid.operators) - _OPERATORS_SHOWN:,} more operators")
    runs = RunTable.of(ds)
    metrics = [] if runs.has_only_fronts else ["cost", "gap"]
    for sentence in of_means(runs, [*metrics, "hypervolume"] if runs.has_front.any() else metrics):
        say(sentence)


def _how_to_debug(spec: str, cell: tuple[str, str, int] | None) -> str:
    from sweep.execution.debugging import debug_command

    return f"\nTo repeat it in plain Python, with a traceback: {debug_command(spec, *cell)}" if cell else ""


@click.command()
@click.argument("spec")
@click.option("--instance", metavar="LABEL", help="Default: the spec's first.")
@click.option("--operator", metavar="LABEL", help="Default: the spec's first.")
@click.option("--seed", type=click.IntRange(0), help="Default: the spec's first.")
@click.option("--pdb", "post_mortem", is_flag=True, help="Open the debugger where it raises.")
@click.option("--profile", is_flag=True, help="Show where your functions spend their time.")
def debug(
    spec: str, instance: str | None, operator: str | None, seed: int | None, post_mortem: bool, profile: bool
) -> None:
    """Run one cell here, in plain Python, with your traceback."""
    from sweep.analysis.tables import to_text
    from sweep.execution.debugging import DebuggedCell, formatted, users_traceback

    try:
        say((cell := DebuggedCell(spec, instance, operator, seed)).name)
        outputs, times = cell.profiled() if profile else (cell.run(), None)
    except SweepError as error:
        if error.__cause__:
            options.remark(formatted(error.__cause__))
            if post_mortem:
                import pdb

                pdb.post_mortem(users_traceback(error.__cause__))
        raise
    options.show(
        {f"{name} ": value for name, value in outputs.items() if not getattr(value, "ndim", 0)}, False
    )
    if times is not None:
        say(to_text(times) if len(times) else "No function of yours ran; the built-in parts are compiled.")


@click.command()
@click.argument("spec")
@click.option("--store", metavar="PATH_OR_URL", help="Leave out the cells that it has.")
@options.workers
@options.storage_options
@options.as_json
def plan(
    spec: str, store: str | None, workers: int | None, storage_options: dict[str, object], as_json: bool
) -> None:
    """Count cells and estimate time and size. Runs nothing."""
    planned = api.plan(spec, store, workers=workers, storage_options=storage_options)
    if as_json:
        options.show(vars(planned), as_json)
    else:
        say(planned)


@click.command()
@options.existing_store
@options.as_json
def status(store: str, storage_options: dict[str, object], as_json: bool) -> None:
    """Show progress and failures, also during a run."""
    state = api.status(store, storage_options=storage_options)
    if as_json:
        options.show(state, as_json)
        return
    from sweep.store.status import progress_line

    for sentence in progress_line(state):
        say(sentence)
    for failure in state["failures"]:
        say("{count:,} failed with {operator}, such as on {instance}: {message}".format(**failure))


@click.command()
@options.existing_store
@click.option("--sample", type=click.IntRange(0), default=50, show_default=True, help="Cells to replay.")
@click.option("--all", "everything", is_flag=True, help="Replay every cell.")
@click.option("--repair", is_flag=True, help="First recompute what damaged chunks held.")
@options.trust_code
@options.where_to_run
def verify(
    store: str, sample: int, everything: bool, repair: bool, trust_code: bool, **keywords: Unpack[RunKeywords]
) -> None:
    """Check every chunk, and replay cells from the store alone."""
    result = api.verify(
        store, sample=None if everything else sample, repair=repair, trust_code=trust_code, **keywords
    )
    if result.repaired:
        say(f"{result.repaired:,} cells were recomputed.")
    for key in result.damaged:
        say(f"{key} is missing or damaged; --repair computes its content again.")
    for difference in result.different[:20]:
        say(difference)
    trees = f" and {result.reevaluated:,} solvers' trees evaluated again" if result.reevaluated else ""
    replayed = counted(result.replayed, "cell")
    say(f"{replayed} replayed{trees}; {len(result.different):,} differ from the store.")
    if result.untrusted:
        say(f"{result.untrusted:,} cells need plug-in code from the store; --trust-code includes them.")
    for name in result.untrusted_measures:
        say(f"The measure {name} is code from the store, and was not compared; --trust-code includes it.")
    if result.unrepeatable:
        say(
            f"{result.unrepeatable:,} cells were left out, since they were imported or do not repeat "
            "bit for bit."
        )
    sys.exit(0 if result.ok else 1)


@click.command()
@click.argument("spec")
@click.option("--store", metavar="PATH_OR_URL", required=True, help="Both you and the cluster must reach it.")
@click.option("--cluster", metavar="ADDRESS_OR_PROFILE", required=True, help="A running scheduler.")
@options.replace
@options.wait
@options.fail_fast
@options.storage_options
def submit(spec: str, store: str, replace: tuple[str, ...], **keywords: Unpack[RunKeywords]) -> None:
    """Hand a sweep to a running cluster, and return."""
    api.submit(spec, store, replace=replace, **keywords)
    say("Submitted. `sweep status` on the store follows it, and `sweep cancel` stops it.")


@click.command()
@options.existing_store
def cancel(store: str, storage_options: dict[str, object]) -> None:
    """Stop the run that is writing a store."""
    stopped = api.cancel(store, storage_options=storage_options)
    say("Stopped. What had finished is kept." if stopped else "Nothing is running on this store.")


@click.command()
@click.option("--store", metavar="PATH_OR_URL", help="Also check that it can be written.")
@click.option("--detached", is_flag=True, help="Check for `sweep submit`, where workers write the store.")
@options.where_to_run
@options.storage_options
def check(store: str | None, detached: bool, **keywords: Unpack[RunKeywords]) -> None:
    """Find out whether a sweep will work on a cluster."""
    result = api.check(store=store, detached=detached, **keywords)
    for line in str(result).splitlines():
        say(line)
    sys.exit(0 if result.ok else 1)


COMMANDS = (run, debug, plan, status, verify, submit, cancel, check)
