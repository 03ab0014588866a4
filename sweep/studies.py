"""The public functions that work on a whole study: tuning, ablation, replays, and joining stores."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sweep.api import StorageOptions, location_of

if TYPE_CHECKING:
    import pandas as pd

    from sweep.analysis.replays import Replay
    from sweep.execution.clusters import ClusterLike
    from sweep.explorer.server import Explorer
    from sweep.planning.spec import SpecLike
    from sweep.store.location import StoreLike
    from sweep.tuning.outcome import Tuning


def tune(
    spec: SpecLike,
    store: StoreLike | None = None,
    *,
    budget: int,
    metric: str | None = None,
    seed: int = 0,
    client: Any = None,
    cluster: ClusterLike | None = None,
    workers: int | None = None,
    wait: float | None = None,
    progress: bool = True,
    storage_options: StorageOptions = None,
) -> Tuning:
    """Search the spec's ranges and lists with at most `budget` runs.

    `metric` is "cost" (the default), "gap", "gap_to_mst", "success" or "ert". The answer depends only on the
    spec, the budget, the metric and `seed`.
    """
    from sweep.execution.runner import Options
    from sweep.planning.spec import as_spec
    from sweep.tuning.tuner import tune_spec

    options = Options.choose(client, cluster, workers, progress=progress, wait=wait)
    return tune_spec(
        as_spec(spec), location_of(store, storage_options, required=False), options, budget, metric, seed
    )


def tunings(store: StoreLike, *, storage_options: StorageOptions = None) -> list[Tuning]:
    """What the tunings in a store found."""
    from sweep.tuning.outcome import stored_tunings

    return stored_tunings(location_of(store, storage_options))


def ablation(
    spec: SpecLike,
    source: str | Mapping[str, Any],
    target: str | Mapping[str, Any],
    store: StoreLike | None = None,
    *,
    metric: str | None = None,
    client: Any = None,
    cluster: ClusterLike | None = None,
    workers: int | None = None,
    progress: bool = True,
    storage_options: StorageOptions = None,
) -> pd.DataFrame:
    """Go from one operator to another on the spec's instances, by the change that helps most each time.

    `source` and `target` are each a label in the spec, a preset's name or a table. The result has a row for
    each step, whose `effect` is "helps" or "hurts" only where a paired test says so, after a correction for
    every change that was tried. `attrs["caveats"]` has what must be said beside it.
    """
    from sweep.execution.runner import Options
    from sweep.planning.spec import as_spec
    from sweep.tuning.ablation import ablate

    options = Options.choose(client, cluster, workers, progress=progress)
    return ablate(
        as_spec(spec), source, target, location_of(store, storage_options, required=False), options, metric
    )


def replay(
    store: StoreLike,
    instance: str | Iterable[str] | None = None,
    operator: str | Iterable[str] | None = None,
    seed: int | Iterable[int] | None = None,
    *,
    trust_code: bool = False,
    client: Any = None,
    cluster: ClusterLike | None = None,
    workers: int | None = None,
    progress: bool = True,
    storage_options: StorageOptions = None,
) -> Replay:
    """Run done cells again from the store alone, and record every improvement. None means all."""
    from sweep.analysis.replays import Replay
    from sweep.execution.replay import replay_cells
    from sweep.execution.runner import Options
    from sweep.store.reader import open_dataset

    location, options = (
        location_of(store, storage_options),
        Options.choose(client, cluster, workers, progress=progress),
    )
    wanted = {"instance": instance, "operator": operator, "seed": seed}
    ds = open_dataset(location)  # first, so that it has no cell that the replay lacks
    labels = {dim: _listed(value) for dim, value in wanted.items()}
    return Replay.of_cells(replay_cells(location, labels, options, trust_code), ds, labels)


def _listed(value: Any) -> Any:
    return (
        list(value)
        if isinstance(value, Iterable) and not isinstance(value, str)
        else None
        if value is None
        else [value]
    )


def merge(
    stores: Iterable[StoreLike], out: StoreLike, *, storage_options: StorageOptions = None
) -> list[str]:
    """Join stores by content into `out`, which may exist. Returns sentences on what was done."""
    from sweep.store.joining import merge_stores

    return merge_stores([_at(store, storage_options) for store in _listed(stores)], _at(out, storage_options))


def drop(
    store: StoreLike,
    out: StoreLike,
    *,
    instance: str | Iterable[str] = (),
    operator: str | Iterable[str] = (),
    seed: int | Iterable[int] = (),
    storage_options: StorageOptions = None,
) -> list[str]:
    """Write a new store without these. A label that ends in * stands for all that start so."""
    from sweep.store.joining import drop_from

    unwanted = {"instance": _listed(instance), "operator": _listed(operator), "seed": _listed(seed)}
    return drop_from(_at(store, storage_options), _at(out, storage_options), unwanted)


def _at(store: StoreLike, options: StorageOptions) -> Any:
    """Of several stores, only the remote ones get the options."""
    from sweep.paths import is_remote

    return location_of(store, options if is_remote(str(store)) else None)


def explore(
    store: StoreLike,
    *,
    port: int = 0,
    host: str = "127.0.0.1",
    token: bool | None = None,
    storage_options: StorageOptions = None,
) -> Explorer:
    """Serve the explorer in the background, until `.close()`. In a notebook, the result shows it.

    Its `url` has a secret token, without which it serves nothing. If you name a `port`, it has one only with
    `token=True`, and warns unless you say `token=False`.
    """
    from sweep.explorer.server import Explorer

    return Explorer(location_of(store, storage_options), host, port, token)
