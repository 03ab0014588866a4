"""Commands on instance files."""

from typing import Any

import click

import sweep
from sweep.cli import options


@click.command()
@options.instance_file
@options.as_json
def inspect(file: str, as_json: bool, **reading: Any) -> None:
    """Show what was read from an instance file."""
    graph = sweep.read_graph(file, **reading)
    names = graph.names or ()
    fields = {
        "n": graph.n,
        "edges": graph.m,
        "mst_weight": graph.mst_weight(),
        "total_demand": None if graph.demands is None else float(graph.demands.sum() / 2),
        "names": list(names) if as_json else ", ".join(names[:8]) + ", ..." * (len(names) > 8) or None,
        "data": [name for name, datum in graph.data.items() if not datum.problem],
        "notes": [
            *graph.notes,
            *["no demands; OCST needs --demands, or demands in the spec"] * (graph.demands is None),
        ],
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
)
@click.option("--steps", type=click.IntRange(0), help="For the search. Default: 3,000,000.")
@click.option(
    "--seconds", type=click.FloatRange(0, min_open=True), help="For the search, instead or as well."
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the search.")
@options.as_json
def solve(
    file: str, settings: dict[str, Any], plugins: tuple[str, ...], as_json: bool, **choices: Any
) -> None:
    """Find the best tree: with a proof where that is feasible, else with a bound on its gap."""
    how = {key: choices.pop(key) for key in ("problem", "method", "steps", "seconds", "seed")}
    graph = sweep.read_graph(file, **choices)
    how |= settings
    how["plugins"] = list(plugins)
    solution = sweep.solve(graph, progress=True, **how)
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
