"""The versions of what a run depends on, for its record, and warnings when they change."""

import platform
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from importlib import metadata

from sweep import __version__
from sweep.capture.loading import package_versions
from sweep.compiled.version import kernel_version
from sweep.definitions import SOLVER_VERSION
from sweep.planning.grid import Grid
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


def solver_code(grid: Grid) -> dict[str, str]:
    """Return a digest of the text of each of the grid's solvers, by its name and version."""
    operators = (entry.operator for entry in grid.operators)
    return {f"{o.solver.name} {o.text(SOLVER_VERSION)}": o.solver.code_digest for o in operators if o.solver}


def changed_solvers(grid: Grid, provenance: list[RunRecord], replaced: Collection[str]) -> Iterator[str]:
    """Yield a sentence for each solver that has been edited since it last ran, and has kept its version."""
    kept = replace(grid, operators=[entry for entry in grid.operators if entry.label not in replaced])
    earlier = {
        name: digest
        for run in provenance
        if run.get("done", 1)
        for name, digest in run.get("solver_code", {}).items()
    }
    for name, digest in solver_code(kept).items():
        if earlier.get(name, digest) != digest:
            solver, _, version = name.partition(" ")
            yield (
                f"The solver {solver} has been edited, but its version is still {version!r}, so its "
                "stored cells "
                "are kept. If the edit changes results, run with --replace and its label."
            )
