"""Commands that tune, explain, replay and join."""

import json
from typing import Any

import click

import sweep
from sweep.cli import options
from sweep.cli.options import say

_plot = click.option("--plot", metavar="FILE", help="Also draw it, as .pdf, .svg or .png.")
_out = click.option("--out", metavar="PATH_OR_URL", required=True, help="The store to write.")


def _show(table: Any, as_json: bool, plot: str | None, draw: str) -> None:
    from sweep.analysis.tables import to_text

    say(table.reset_index().to_json(orient="records", indent=2) if as_json else to_text(table))
    for sentence in [] if as_json else table.attrs.get("caveats", []):
        say(sentence)
    if plot:
        from sweep.analysis.pages import figure_of, save

        save(figure_of(lambda ax: getattr(sweep.plot, draw)(table, ax=ax)), plot)


@click.command()
@click.argument("spec")
@click.option("--store", metavar="PATH_OR_URL", required=True)
@click.option("--budget", type=int, metavar="RUNS", required=True, help="A larger one continues a tuning.")
@click.option("--metric", help="cost (the default), gap, gap_to_mst, success or ert.")
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="Of the proposals and the order of instances."
)
@options.workers
@options.cluster
@options.wait
@options.storage_options
@options.as_json
def tune(as_json: bool, **choices: Any) -> None:
    """Search a spec's ranges and lists within a budget of runs."""
    tuning = sweep.tune(**choices)
    say(json.dumps(tuning.as_json(), indent=2) if as_json else tuning)


@click.command()
@options.existing_store
@click.option("--metric")
@_plot
@options.as_json
def importance(store: str, storage_options: Any, metric: str | None, plot: str | None, as_json: bool) -> None:
    """Show which parameters matter."""
    _show(
        sweep.importance(sweep.open(store, storage_options=storage_options), metric),
        as_json,
        plot,
        "importance",
    )


@click.command()
@click.argument("spec")
@click.argument("source")
@click.argument("target")
@click.option("--store", metavar="PATH_OR_URL", help="Keep its runs there.")
@click.option("--metric")
@_plot
@options.workers
@options.cluster
@options.storage_options
@options.as_json
def ablation(plot: str | None, as_json: bool, **choices: Any) -> None:
    """Go from one of a spec's operators to another, one change at a time."""
    _show(sweep.ablation(**choices), as_json, plot, "ablation")


@click.command()
@options.existing_store
@click.option("--instance", multiple=True, help="Default: all. Repeatable, like the next two.")
@click.option("--operator", multiple=True)
@click.option("--seed", type=int, multiple=True)
@click.option("--target", "targets", type=float, multiple=True, help="Show the time to this. Repeatable.")
@click.option(
    "--at", "steps", type=click.IntRange(0), multiple=True, help="Show the best at this step. Repeatable."
)
@click.option("--unit", type=click.Choice(["cost", "gap"]), default="cost", show_default=True)
@click.option("--out", metavar="FILE", help="Write the improvements, as .csv or .parquet.")
@click.option("--ioh", metavar="DIR", help="Write exact IOHprofiler data.")
@click.option("--trust-code", is_flag=True, help="Run the store's plug-ins even if you have never run them.")
@options.workers
@options.cluster
def replay(targets: Any, steps: Any, unit: str, out: str | None, ioh: str | None, **choices: Any) -> None:
    """Run cells again, and record every improvement."""
    from sweep.analysis.tables import to_text

    choices.update({key: None for key, value in choices.items() if value == ()})
    replayed = sweep.replay(**choices)
    if targets:
        say(to_text(replayed.fixed_target(targets, unit)))
    if steps:
        say(to_text(replayed.fixed_budget(steps, unit)))
    if out:
        sweep.export(replayed.improvements, out)
    if ioh:
        replayed.to_ioh(ioh)
    if not (targets or steps or out or ioh):
        say(replayed.improvements.to_csv(index=False, lineterminator="\n").rstrip())


@click.command()
@click.argument("stores", nargs=-1, required=True)
@_out
@options.storage_options
def merge(**choices: Any) -> None:
    """Join stores by content. Cells that disagree are refused."""
    say("\n".join(sweep.merge(**choices)))


@click.command()
@options.existing_store
@_out
@click.option("--instance", multiple=True, help="A label, or its start and *. Repeatable, like the next two.")
@click.option("--operator", multiple=True)
@click.option("--seed", type=int, multiple=True)
def drop(**choices: Any) -> None:
    """Write a new store without some instances, operators or seeds."""
    say("\n".join(sweep.drop(**choices)))


COMMANDS = (tune, importance, ablation, replay, merge, drop)
