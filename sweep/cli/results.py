"""Commands that turn a store into something else."""

import contextlib
from typing import Literal

import click

import sweep
from sweep.cli import options
from sweep.redaction import shown_url


@click.command()
@options.existing_store
@click.option("--out", metavar="FILE.html", required=True, help="The page to write.")
@click.option("--figures", metavar="DIR", help="Also save each figure there.")
@click.option(
    "--figure-format",
    type=click.Choice(["pdf", "svg", "png"]),
    default="pdf",
    show_default=True,
    help="Of the files that --figures saves.",
)
def report(
    store: str,
    storage_options: dict[str, object],
    out: str,
    figures: str | None,
    figure_format: Literal["pdf", "svg", "png"],
) -> None:
    """Write one self-contained HTML page of results."""
    name = shown_url(store).rstrip("/").rpartition("/")[2]
    sweep.report(
        sweep.open(store, storage_options=storage_options),
        out,
        title=f"Sweep report: {name}",
        store=name,
        figures=figures,
        figure_format=figure_format,
    )
    options.say(f"Wrote {out}")


@click.command()
@options.existing_store
@click.option(
    "--format",
    metavar="F",
    help="csv, parquet, netcdf, latex, markdown, ioh, edges, fronts, graphml or geojson.",
)
@click.option("--out", metavar="PATH", required=True, help="Its suffix gives the default format.")
@click.option("--metric", multiple=True, help="For latex and markdown, such as gap or success. Repeatable.")
@click.option("--by", multiple=True, help="For latex and markdown: a coordinate to group by. Repeatable.")
@click.option("--instance", multiple=True, help="Only this label. Repeatable.")
@click.option("--operator", multiple=True, help="Only this label. Repeatable.")
def export(
    store: str,
    storage_options: dict[str, object],
    format: str | None,
    out: str,
    metric: tuple[str, ...],
    by: tuple[str, ...],
    instance: tuple[str, ...],
    operator: tuple[str, ...],
) -> None:
    """Write results for other tools."""
    ds = sweep.open(store, storage_options=storage_options)
    if wanted := {dim: labels for dim, labels in (("instance", instance), ("operator", operator)) if labels}:
        ds = sweep.select(ds, **wanted)
    sweep.export(ds, out, format, metric=metric or None, by=by or "operator")
    options.say(f"Wrote {out}")


@click.command()
@options.existing_store
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Default: a free one.")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--token/--no-token",
    default=None,
    help="Ask for a secret in the address. Default: unless --port is given.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(
    store: str, storage_options: dict[str, object], port: int, host: str, token: bool | None, no_browser: bool
) -> None:
    """Filter, group and click through a store in the browser."""
    import webbrowser

    explorer = sweep.explore(store, port=port, host=host, token=token, storage_options=storage_options)
    options.say(f"The explorer is at {explorer.url} until Ctrl-C.")
    if not no_browser:
        webbrowser.open(explorer.url)
    with contextlib.suppress(KeyboardInterrupt):
        explorer.wait()


COMMANDS = (report, explore, export)
