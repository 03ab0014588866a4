import platform
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import click
import pandas as pd

from benchmarks import (
    driver,
    experiments,
    explorer,
    fronts,
    kernels,
    large_graphs,
    many_workers,
    paper_sample,
    quality,
    readers,
    regressions,
    snapshots,
    start_up,
    summaries,
    system,
    tuning,
)
from benchmarks.reference import Reference
from sweep.analysis.tables import to_markdown

_PATH = click.Path(exists=True, resolve_path=True, path_type=Path)


@click.command()
@click.argument("parts", nargs=-1)
@click.option("--reference", type=_PATH, help="The plain C version's source.")
@click.option(
    "--instances", type=_PATH, help="The folder of public instances, for the parts that solve them."
)
@click.option("--baseline", type=_PATH, help="Another checkout, with which some parts take turns.")
@click.option("--quick", is_flag=True, help="Tiny sizes, to see that everything runs.")
def main(
    parts: tuple[str, ...], reference: Path | None, instances: Path | None, baseline: Path | None, quick: bool
) -> None:
    """Run the named parts, or all of them, which takes about an hour."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        benchmarks: dict[str, Callable[[], Iterator[kernels.Row]]] = {
            "kernels": lambda: kernels.against_c(Reference(reference, folder) if reference else None, quick),
            "catalogue": lambda: kernels.catalogue(quick),
            "experiments": lambda: experiments.costs(quick),
            "paper": lambda: paper_sample.against(baseline, quick),
            "regressions": lambda: regressions.against(baseline, folder, quick),
            "growth": lambda: large_graphs.growth(folder, quick),
            "tenfold": lambda: large_graphs.tenfold(baseline, folder, quick),
            "largest": lambda: large_graphs.largest(baseline, instances, folder, quick),
            "deap": lambda: kernels.against_deap(quick),
            "plugins": lambda: kernels.plugins(quick),
            "solver": lambda: kernels.solver(quick),
            "bounding": lambda: kernels.bounding(quick),
            "readers": lambda: readers.reading(quick),
            "tuned": lambda: quality.tuned(instances, quick),
            "bounds": lambda: quality.bounds(instances, quick),
            "fronts": lambda: fronts.tuned(instances, folder, quick),
            "pymoo": lambda: fronts.against_pymoo(quick),
            "tuning": lambda: tuning.quality(quick),
            "tuning-utilisation": lambda: tuning.utilisation(quick),
            "explorer": lambda: explorer.views(folder, quick),
            "summaries": lambda: summaries.against(baseline, folder, quick),
            "start-up": lambda: start_up.waits(baseline, folder, quick),
            "utilisation": lambda: system.utilisation(folder, quick),
            "snapshots": lambda: snapshots.share_of_a_run(folder, quick),
            "futures": lambda: driver.one_future_per_run(quick),
            "capacity": lambda: driver.capacity(folder, quick),
            "workers": lambda: many_workers.busy_workers(folder, quick),
            "scale": lambda: system.scale(folder, quick),
        }
        if set(parts) - benchmarks.keys():
            raise click.UsageError(f"the parts are {', '.join(benchmarks)}")
        print(f"{platform.platform()}, Python {platform.python_version()}")
        for part in parts or benchmarks:
            print(f"\n## {part}\n\n{to_markdown(pd.DataFrame(benchmarks[part]()))}", flush=True)


if __name__ == "__main__":
    main()
