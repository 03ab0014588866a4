"""Commands on instance files."""

from typing import Unpack

import click

import sweep
from sweep.cli import options
from sweep.graphs.readers.options import ReadingOptions

_NAMES_SHOWN = 8


@click.command()
@options.instance_file
@options.as_json
def inspect(file: str, as_json: bool, **reading: Unpack[ReadingOptions]) -> None:
    """Show what was read from an instance file."""
    from sweep.graphs.sparse import total_of  # late, so that --help needs no NumPy

    graph = sweep.read_graph(file, **reading)
    names, notes = graph.names or (), list(graph.notes)
    first_names = ", ".join([*names[:_NAMES_SHOWN], "..."] if len(names) > _NAMES_SHOWN else names)
    if graph.demands is None:
        notes.append("no demands; OCST needs --demands, or demands in the spec")
    fields = {
        "n": graph.n,
        "edges": graph.m,
        "mst_weight": graph.mst_weight(),
        "total_demand": None if graph.demands is None else total_of(graph.demands),
        "names": list(names) if as_json else first_names or None,
        "data": [name for name, datum in graph.data.items() if not datum.problem],
        "notes": notes,
    }
    options.show(fields, as_json)


@click.command()
@options.instance_file
@click.option("--problem", help="Default: ocst. `sweep list problem` shows the others.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=options.key_values,
    help="A parameter of the problem, such as capacity=5. Repeatable.",
)
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="A module with a custom objective.")
@click.option(
    "--method",
    type=click.Choice(["auto", "exact", "local-search", "tuned"]),
    default="auto",
    show_default=True,
    help="auto proves a small OCST instance, and otherwise searches and finds a bound. tuned only searches.",
)
@click.option("--steps", type=click.IntRange(0), help="For the search. Default: up to 4,000,000.")
@click.option(
    "--seconds", type=click.FloatRange(0, min_open=True), help="For search and bound, instead or as well."
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the search.")
@options.as_json
def solve(
    file: str,
    problem: str | None,
    settings: dict[str, object],
    plugins: tuple[str, ...],
    method: str,
    steps: int | None,
    seconds: float | None,
    seed: int,
    as_json: bool,
    **reading: Unpack[ReadingOptions],
) -> None:
    """Find the best tree: with a proof where that is feasible, else with a bound on its gap."""
    graph = sweep.read_graph(file, **reading)
    # `--set` may also name one of the other options, and then has the last word.
    keywords = {
        "problem": problem,
        "method": method,
        "steps": steps,
        "seconds": seconds,
        "seed": seed,
    } | settings
    solution = sweep.solve(graph, progress=True, **keywords | {"plugins": list(plugins)})  # type: ignore[arg-type]
    names = graph.names or range(graph.n)
    edges = [[names[parent], names[node]] for node, parent in enumerate(solution.tree) if parent >= 0]
    shown = edges if as_json else [f"{u} - {v}" for u, v in edges]
    options.show(
        {
            "cost": solution.cost,
            "proven": solution.proven,
            "method": solution.method,
            "lower_bound": solution.lower_bound,
            "gap_percent": solution.gap,
            "steps": solution.steps,
            "edges": shown,
            "notes": list(solution.notes),
        },
        as_json,
    )


COMMANDS = (inspect, solve)
