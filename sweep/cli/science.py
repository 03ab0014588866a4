"""Commands for the paper and its method."""

from pathlib import Path
from typing import Unpack

import click

import sweep
from sweep.cli import options
from sweep.cli.options import say
from sweep.run_keywords import RunKeywords
from sweep.text import duration

_PARTS = ("table1", "fig1", "fig2", "fig4", "fig5", "fig6", "ga", "table4", "fig7", "encodings")
_FOLDER = click.Path(path_type=Path)


@click.command()
@click.option(
    "--scale", type=click.Choice(["smoke", "standard", "full"]), default="standard", show_default=True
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
@click.option("--n", type=int, default=25, show_default=True)
@click.option("--weights", type=click.Choice(["random", "euclidean"]), default="random", show_default=True)
@click.option("--instances", type=click.IntRange(1), default=30, show_default=True)
@click.option("--steps", type=click.IntRange(0), default=5000, show_default=True)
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


COMMANDS = (paper, fetch, bias)
