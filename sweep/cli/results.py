"""Commands that turn a store into something else."""

from typing import Any

import click

import sweep
from sweep.cli import options
from sweep.redaction import shown_url


@click.command()
@options.existing_store
@click.option("--out", metavar="FILE.html", required=True)
def report(store: str, storage_options: Any, out: str) -> None:
    """Write one self-contained HTML page of results."""
    name = shown_url(store).rstrip("/").rpartition("/")[2]
    sweep.report(sweep.open(store, storage_options=storage_options), out, title=f"Sweep report: {name}")
    options.say(f"Wrote {out}")


@click.command()
@options.existing_store
@click.option(
    "--format", metavar="F", help="csv, parquet, netcdf, latex, markdown, ioh or edges. Default: by suffix."
)
@click.option("--out", metavar="PATH", required=True)
@click.option("--metric", multiple=True, help="For latex and markdown, such as gap or success. Repeatable.")
@click.option("--by", multiple=True, help="For latex and markdown: a coordinate to group by. Repeatable.")
def export(
    store: str,
    storage_options: Any,
    format: str | None,
    out: str,
    metric: tuple[str, ...],
    by: tuple[str, ...],
) -> None:
    """Write results for other tools."""
    ds = sweep.open(store, storage_options=storage_options)
    sweep.export(ds, out, format, metric=metric or None, by=by or "operator")
    options.say(f"Wrote {out}")


COMMANDS = (report, export)
