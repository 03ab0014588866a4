"""The versions of what a run depends on, for its record, and warnings when they change."""

import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata

from sweep import __version__
from sweep.capture.loading import package_versions
from sweep.compiled.version import kernel_version
from sweep.store.provenance import RunRecord

_LIBRARIES = ("numba", "llvmlite", "numpy", "dask", "distributed", "zarr", "xarray")


def own_versions() -> dict[str, str]:
    ours = {"treesweep": __version__, "kernels": kernel_version(), "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def plugin_packages(sources: Iterable[str]) -> dict[str, str]:
    return {name: version for source in sources for name, version in package_versions(source).items()}


def changed_packages(packages: Mapping[str, str], provenance: list[RunRecord]) -> Iterator[str]:
    """Yield a sentence for each package of which the stored cells used another version."""
    for name, version in sorted(packages.items()):
        earlier = {
            run.get("plugin_packages", run["versions"]).get(name, version)
            for run in provenance
            if run.get("done", 1)
        }
        if others := sorted(earlier - {version}):
            yield (
                f"A plug-in uses {name}, which is now {version}, but the store has cells from "
                f"{', '.join(others)}. If that changes results, as `sweep verify` shows, use a new store."
            )
