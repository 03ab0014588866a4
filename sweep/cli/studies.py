"""Commands that tune, explain, replay and join."""

import json
from typing import TYPE_CHECKING, Unpack

import click

import sweep
from sweep.cli import options
from sweep.cli.options import say
from sweep.run_keywords import RunKeywords

if TYPE_CHECKING:
    import pandas as pd

_plot = click.option("--plot", metavar="FILE", help="Also draw it, as .pdf, .svg or .png.")
_out = click.option("--out", metavar="PATH_OR_URL", required=True, help="The store to write.")


def _show(table: "pd.DataFrame", as_json: bool, plot: str | None, draw: str) -> None:
    """Print a table with its caveats. If `plot` names a file, draw it there with `sweep.plot.<draw>`."""
    from sweep.analysis.tables import to_text

    say(table.reset_index().to_json(orient="records", indent=2) if as_json else to_text(table))
    for sentence in [] if as_json else table.attrs.get("caveats", []):
        say(sentence)
    if plot:
        from sweep.analysis.pages import figure_of, save

        save(figure_of(lambda ax: getattr(sweep.plot, draw)(table, ax=ax)), plot)


@click.command()
@click.argument("spec")
@click.option("--store", metavar="PATH_OR_URL", required=True, help="Where its runs are kept.")
@click.option("--budget", type=int, metavar="RUNS", required=True, help="A larger one continues a tuning.")
@click.option(
    "--metric",
    help="cost (the default), gap, gap_to_bound, gap_to_mst, success, ert or a measure. "
    "For fronts, hypervolume (the default), igd_plus or epsilon.",
)
@click.option(
    "--seed", type=click.IntRange(0), default=0, help="Of the proposals and the order of instances."
)
@options.where_to_run
@options.storage_options
@options.as_json
def tune(
    spec: str,
    store: str,
    budget: int,
    metric: str | None,
    seed: int,
    as_json: bool,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Search a spec's ranges and lists within a budget of runs."""
    tuning = sweep.tune(spec, store, budget=budget, metric=metric, seed=seed, **keywords)
    say(json.dumps(tuning.as_json(), indent=2) if as_json else tuning)


@click.command()
@options.existing_store
@click.option("--metric", help="What to judge the runs by, such as cost, gap or success.")
@_plot
@options.as_json
def importance(
    store: str, storage_options: dict[str, object], metric: str | None, plot: str | None, as_json: bool
) -> None:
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
@click.option("--metric", help="What to judge the runs by, such as cost, gap or success.")
@_plot
@options.where_to_run
@options.storage_options
@options.as_json
def ablation(
    spec: str,
    source: str,
    target: str,
    store: str | None,
    metric: str | None,
    plot: str | None,
    as_json: bool,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Go from one of a spec's operators to another, one change at a time.

    SOURCE and TARGET are the labels of the two operators.
    """
    _show(sweep.ablation(spec, source, target, store, metric=metric, **keywords), as_json, plot, "ablation")


@click.command()
@options.existing_store
@click.option("--instance", multiple=True, help="Default: all. Repeatable.")
@click.option("--operator", multiple=True, help="Default: all. Repeatable.")
@click.option("--seed", type=int, multiple=True, help="Default: all. Repeatable.")
@click.option("--target", "targets", type=float, multiple=True, help="Show the time to this. Repeatable.")
@click.option(
    "--at", "steps", type=click.IntRange(0), multiple=True, help="Show the best at this step. Repeatable."
)
@click.option(
    "--unit",
    type=click.Choice(["cost", "gap"]),
    default="cost",
    show_default=True,
    help="Of --target, and of what --at shows.",
)
@click.option("--out", metavar="FILE", help="Write the improvements, as .csv or .parquet.")
@click.option("--ioh", metavar="DIR", help="Write exact IOHprofiler data.")
@options.trust_code
@options.where_to_run
def replay(
    store: str,
    instance: tuple[str, ...],
    operator: tuple[str, ...],
    seed: tuple[int, ...],
    targets: tuple[float, ...],
    steps: tuple[int, ...],
    unit: str,
    out: str | None,
    ioh: str | None,
    trust_code: bool,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Run cells again, and record every improvement."""
    from sweep.analysis.tables import to_text

    replayed = sweep.replay(
        store, instance or None, operator or None, seed or None, trust_code=trust_code, **keywords
    )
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
def merge(stores: tuple[str, ...], out: str, storage_options: dict[str, object]) -> None:
    """Join stores by content. Cells that disagree are refused."""
    say("\n".join(sweep.merge(stores, out, storage_options=storage_options)))


@click.command()
@options.existing_store
@_out
@click.option("--instance", multiple=True, help="A label, or its start and *. Repeatable.")
@click.option("--operator", multiple=True, help="A label, or its start and *. Repeatable.")
@click.option("--seed", type=int, multiple=True, help="A seed to leave out. Repeatable.")
def drop(
    store: str,
    out: str,
    instance: tuple[str, ...],
    operator: tuple[str, ...],
    seed: tuple[int, ...],
    storage_options: dict[str, object],
) -> None:
    """Write a new store without some instances, operators or seeds."""
    sentences = sweep.drop(
        store, out, instance=instance, operator=operator, seed=seed, storage_options=storage_options
    )
    say("\n".join(sentences))


@click.command("import")
@click.argument("table", metavar="CSV")
@click.option("--store", metavar="PATH_OR_URL", required=True, help="It must have the table's instances.")
@click.option("--replace", is_flag=True, help="First discard what was imported under the table's operators.")
@options.storage_options
def import_results(table: str, store: str, replace: bool, storage_options: dict[str, object]) -> None:
    """Add results from elsewhere: instance, operator, seed, cost, and maybe seconds."""
    say("\n".join(sweep.import_results(table, store, replace=replace, storage_options=storage_options)))


COMMANDS = (tune, importance, ablation, replay, merge, drop, import_results)
