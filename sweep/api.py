"""The functions that run sweeps and open stores. Imports are local where they are slow."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, SweepWarning

if TYPE_CHECKING:
    import xarray as xr

    from sweep.execution.checkup import Check
    from sweep.execution.clusters import ClusterLike
    from sweep.execution.plan import Plan
    from sweep.execution.verification import Verification
    from sweep.planning.spec import SpecLike
    from sweep.search.plugins.registry import Custom
    from sweep.solvers import Solution
    from sweep.store.location import Location, StoreLike

StorageOptions = Mapping[str, Any] | None


def location_of(store: StoreLike | None, options: StorageOptions, *, required: bool = True) -> Location:
    from sweep.store.location import Location

    if not isinstance(store, str | PathLike) and (required or store is not None):
        raise InputError(f"store: should be a path or a URL, not a {type(store).__name__}")
    return Location(store, options)


def run(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    client: Any = None,
    cluster: ClusterLike | None = None,
    workers: int | None = None,
    fail_fast: bool = False,
    progress: bool = True,
    storage_options: StorageOptions = None,
    wait: float | None = None,
) -> xr.Dataset:
    """Compute what the store lacks of the spec, and return the whole store.

    `spec` is a path, a dict or a Spec. Without `store`, results are kept in memory only. The work goes to
    `client`, to `cluster` (an address or a profile), or else to a local cluster that lasts for this call.
    It may be without a worker for `wait` seconds.
    Failed cells give a SweepWarning; a run that is cut short raises IncompleteRun.
    """
    from sweep.execution.runner import Options, run_grid
    from sweep.planning.grid import make_grid
    from sweep.store.reader import open_dataset

    grid, location = make_grid(spec), location_of(store, storage_options, required=False)
    options = Options.choose(client, cluster, workers, progress=progress, fail_fast=fail_fast, wait=wait)
    if failures := run_grid(grid, location, options).failures():
        warnings.warn(failures, SweepWarning, stacklevel=2)
    return open_dataset(location)


def plan(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    workers: int | None = None,
    storage_options: StorageOptions = None,
) -> Plan:
    """What `run` would do, on `workers` cores. It computes and writes nothing."""
    from sweep.execution.clusters import checked_workers, local_cores
    from sweep.execution.plan import Placement, Plan
    from sweep.planning.grid import make_grid
    from sweep.store.writer import Snapshot

    grid, location = make_grid(spec), location_of(store, storage_options, required=False)
    return Plan.of(Placement.of(grid, Snapshot(location)), checked_workers(workers) or local_cores())


def open(store: StoreLike, *, storage_options: StorageOptions = None) -> xr.Dataset:
    """The results that are done now, read when they are used. It works during a run."""
    from sweep.store.reader import open_dataset

    return open_dataset(location_of(store, storage_options))


def status(store: StoreLike, *, storage_options: StorageOptions = None) -> dict[str, Any]:
    """Counts of cells, who is writing, and the failures."""
    from sweep.store.status import read_status

    return read_status(location_of(store, storage_options))


def verify(
    store: StoreLike,
    *,
    sample: int | None = 50,
    repair: bool = False,
    trust_code: bool = False,
    client: Any = None,
    cluster: ClusterLike | None = None,
    workers: int | None = None,
    progress: bool = True,
    storage_options: StorageOptions = None,
    wait: float | None = None,
) -> Verification:
    """Check every chunk, and replay `sample` random cells (None for all) from the store alone.

    `repair` first recomputes what damaged chunks held. Plug-ins that you have never run on this
    machine are run only with `trust_code`.
    """
    from sweep.execution.runner import Options
    from sweep.execution.verification import verify_store

    options = Options.choose(client, cluster, workers, progress=progress, wait=wait)
    return verify_store(
        location_of(store, storage_options), options, sample, repair=repair, trust_code=trust_code
    )


def submit(
    spec: SpecLike,
    store: StoreLike,
    *,
    client: Any = None,
    cluster: ClusterLike | None = None,
    fail_fast: bool = False,
    progress: bool = True,
    storage_options: StorageOptions = None,
    wait: float | None = None,
) -> None:
    """Hand the sweep to a running cluster that can reach the store, and return once it has started."""
    from sweep.execution.detached import submit_grid
    from sweep.execution.runner import Options
    from sweep.planning.grid import make_grid

    options = Options.choose(client, cluster, progress=progress, fail_fast=fail_fast, wait=wait)
    submit_grid(make_grid(spec), location_of(store, storage_options), options)


def check(
    cluster: ClusterLike | None = None,
    store: StoreLike | None = None,
    *,
    client: Any = None,
    workers: int | None = None,
    detached: bool = False,
    wait: float | None = None,
    progress: bool = True,
    storage_options: StorageOptions = None,
) -> Check:
    """Whether a sweep will work there. With `detached`, workers too must be able to write the store."""
    from sweep.execution.checkup import check_cluster
    from sweep.execution.runner import Options

    options = Options.choose(client, cluster, workers, progress=progress, wait=wait)
    location = None if store is None else location_of(store, storage_options)
    return check_cluster(options.connection, location, detached, options.progress.notice)


def cancel(store: StoreLike, *, storage_options: StorageOptions = None) -> bool:
    """Stop the run that is writing the store, keeping its results. False if there is none."""
    from sweep.store.submission import stop_run

    return stop_run(location_of(store, storage_options))


def solve(
    graph: Any,
    *,
    method: str = "auto",
    problem: str | Custom | None = None,
    steps: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **parameters: Any,
) -> Solution:
    """The best tree of a file, a `read_graph` result, a dict of arrays or a NetworkX graph.

    `problem` is "ocst" unless given, and `parameters` are its own, such as `capacity`. Where there is no
    proof, the preset "tuned" searches for `steps` or `seconds`. Only the latter depends on timing.
    """
    from sweep.execution.progress import make_progress
    from sweep.execution.solving import solve_graph
    from sweep.graphs.readers.files import read_graph
    from sweep.graphs.readers.objects import as_graph

    graph = read_graph(graph) if isinstance(graph, str | PathLike) else as_graph(graph)
    keys = parameters | {"problem": problem or "sweep.ocst"}
    return solve_graph(graph, method, keys, (steps, seconds), seed, make_progress(progress))
