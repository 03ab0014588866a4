"""Commands for the paper and its method."""

from pathlib import Path
from typing import Unpack

import click

import sweep
from sweep.cli import options
from sweep.cli.options import say
from sweep.run_keywords import RunKeywords
from sweep.text import duration
from sweep.wording import counted

_PARTS = ("table1", "fig1", "fig2", "fig4", "fig5", "fig6", "ga", "table4", "fig7", "encodings")
_FOLDER = click.Path(path_type=Path)
_MOST_ROWS = 30


@click.command()
@click.option(
    "--scale",
    type=click.Choice(["smoke", "standard", "full"]),
    default="standard",
    show_default=True,
    help="How many instances and runs.",
)
@click.option(
    "--out", metavar="DIR", type=_FOLDER, required=True, help="For specs, stores, tables and the page."
)
@click.option("--instances", metavar="DIR", type=_FOLDER, help="Table IV's files, from `sweep fetch`.")
@click.option("--only", type=click.Choice(_PARTS), multiple=True, help="Just this part. Repeatable.")
@click.option("--plan", "just_plan", is_flag=True, help="Estimate the time, and run nothing.")
@options.where_to_run
def paper(
    scale: str,
    out: Path,
    instances: Path | None,
    only: tuple[str, ...],
    just_plan: bool,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Reproduce the edge-set paper, and test its claims."""
    from sweep.execution.options import RunOptions
    from sweep.paper.reproduction import Reproduction

    reproduction = Reproduction(scale=scale, out=out, instances=instances, only=only)
    if just_plan:
        plans = reproduction.plans(keywords["workers"])
        for name, plan in plans.items():
            say(f"{name:<22}{plan.cells_to_do:>10,} cells to do  {duration(plan.seconds)}")
        total = sum(plan.seconds for plan in plans.values())
        say(f"In all {duration(total)}, and any later rounds of the GA.")
        return
    running = RunOptions.of(**keywords)
    for note in reproduction.notes:
        running.progress.notice(note)
    for claim in reproduction.write_up(reproduction.compute(running)):
        say(f"{claim['verdict']:<14}{claim['section']}: {claim['claim']}")
    say(f"Wrote {reproduction.out / 'index.html'}")


_which_evidence = click.option(
    "--evidence",
    "source",
    metavar="PATH",
    type=click.Path(exists=True, path_type=Path),
    help="A table of evidence, or a folder that `sweep paper` wrote. Default: the table that is shipped.",
)


@click.command()
@click.argument("names", metavar="[CLAIM]...", nargs=-1)
@_which_evidence
@click.option(
    "--add",
    metavar="PATH",
    type=click.Path(exists=True, path_type=Path),
    help="More evidence. Each of its parts replaces that of the same or a smaller scale.",
)
@click.option("--save", metavar="FILE", type=_FOLDER, help="Write the evidence that was used, as one table.")
@click.option("--out", metavar="FILE", type=_FOLDER, help="Write the page of verdicts, in Markdown.")
def verdicts(
    names: tuple[str, ...], source: Path | None, add: Path | None, save: Path | None, out: Path | None
) -> None:
    """Compute the verdicts on the paper from the evidence.

    With the names of claims, show each of their intervals under each reading.
    """
    from sweep.analysis.files import replacing
    from sweep.paper import claims, evidence, extent, statements
    from sweep.paper.writing import Judgement

    wanted, table = claims.named(names), evidence.read(source or evidence.SHIPPED)
    if add:
        table = evidence.updated(table, evidence.read(add), options.remark)
    judgement = Judgement(table)
    if out:
        with replacing(out) as path:
            path.write_bytes(judgement.markdown().encode())
    if save:
        evidence.write(table, save)
    for claim in wanted:
        say("\n".join(statements.every_case(claim.judge(judgement.results))) + "\n")
    if not wanted:
        for judged in judgement.claims:
            say(f"{judged['verdict']:<14}{judged['section']}: {judged['claim']} [{judged['id']}]")
        say(statements.tally(judgement.findings))
    say(f"The verdicts rest on {extent.scales(table)}.")


@click.command("evidence")
@click.argument("rows", metavar="[ROW]...", nargs=-1, type=click.IntRange(0))
@_which_evidence
@click.option(
    "--where",
    "wanted",
    multiple=True,
    metavar="COLUMN=VALUE",
    callback=options.key_values,
    help="Just the rows with this value, such as sweep=fig6 or n=20. Repeatable.",
)
@click.option("--out", metavar="FILE", type=_FOLDER, help="Write the rows, as CSV for example.")
@click.option("--replay", is_flag=True, help="Run the rows' cells again, and compare the bits.")
@click.option("--instances", metavar="DIR", type=_FOLDER, help="Table IV's files, to replay its rows.")
@options.where_to_run
def show_evidence(
    rows: tuple[int, ...],
    source: Path | None,
    wanted: dict[str, object],
    out: Path | None,
    replay: bool,
    instances: Path | None,
    **keywords: Unpack[RunKeywords],
) -> None:
    """Show, export or replay the samples behind the verdicts.

    Without rows or --where, list the sweeps that the table has.
    """
    from sweep.analysis.exports import export
    from sweep.analysis.tables import to_text
    from sweep.paper import evidence, extent

    if replay and not (rows or wanted):
        raise click.UsageError("--replay needs rows, by their numbers or by --where")
    table = evidence.chosen(evidence.read(source or evidence.SHIPPED), rows, wanted)
    if out:
        export(table, out)
        say(f"Wrote {counted(len(table), 'row')} to {out}")
    elif rows or wanted:
        say(to_text(table.head(_MOST_ROWS)))
        if len(table) > _MOST_ROWS:
            say(f"These are {_MOST_ROWS} of {len(table):,} rows. --out FILE.csv writes all.")
    else:
        say(to_text(extent.by_sweep(table)))
    if replay:
        from sweep.execution.options import RunOptions
        from sweep.paper import replaying

        replaying.replay(table, instances, RunOptions.of(**keywords | {"progress": False}), say)


@click.command()
@click.argument("folder", type=_FOLDER, default="instances")
@click.option("--source", metavar="URL", help="A mirror of the folder that holds the files.")
def fetch(folder: Path, source: str | None) -> None:
    """Download the 11 instances of the paper's Table IV."""
    from sweep.paper import fetch

    fetch.fetch(folder, source or fetch.SOURCE, say)
    say(f"All files are in {folder} and have the expected SHA-256. {fetch.CREDIT}")


@click.command()
@click.argument("spec", required=False)
@click.option("--preset", help='One of the paper\'s operators, such as "hxover, nohmut".')
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", callback=options.key_values, help="Repeatable."
)
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="A module with custom operators.")
@click.option("--n", type=int, default=25, show_default=True, help="Nodes.")
@click.option(
    "--weights",
    type=click.Choice(["random", "euclidean"]),
    default="random",
    show_default=True,
    help="The generator of the graphs.",
)
@click.option("--instances", type=click.IntRange(1), default=30, show_default=True, help="How many graphs.")
@click.option(
    "--steps",
    type=click.IntRange(0),
    default=5000,
    show_default=True,
    help="Children before the distances are measured.",
)
@options.as_json
def bias(
    spec: str | None,
    preset: str | None,
    settings: dict[str, object],
    plugins: list[str],
    as_json: bool,
    n: int,
    weights: str,
    instances: int,
    steps: int,
) -> None:
    """Measure the bias, locality and heritability of a spec's operators, or of one given by options."""
    from sweep.analysis.tables import to_text
    from sweep.profiling.bias import Profiled, profile

    if spec and (preset or settings):
        raise click.UsageError("give either a spec, or --preset and --set")
    operators: Profiled = {preset or "operator": settings | ({"preset": preset} if preset else {})}
    files = list(plugins)
    if spec:
        read = sweep.Spec.from_file(spec)
        files += [str(path) if path.is_file() else name for name, path in read._plugin_files().items()]
        operators = read.operators
    table = profile(operators, files, n=n, weights=weights, instances=instances, steps=steps, seed=0)
    say(table.reset_index().to_json(orient="records", indent=2) if as_json else to_text(table))


COMMANDS = (paper, verdicts, show_evidence, fetch, bias)
