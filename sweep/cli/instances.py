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
@click.option(
    "--method", type=click.Choice(["auto", "exact", "local-search"]), default="auto", show_default=True
)
@options.as_json
def solve(file: str, method: str, as_json: bool, **reading: Any) -> None:
    """Find the best communication tree: proved up to 24 nodes."""
    graph = sweep.read_graph(file, **reading)
    solution = sweep.solve(graph, method=method)
    names = graph.names or range(graph.n)
    edges = [[names[parent], names[node]] for node, parent in enumerate(solution.tree) if parent >= 0]
    shown = edges if as_json else [f"{u} - {v}" for u, v in edges]
    options.show(
        {
            "cost": solution.cost,
            "proven": solution.proven,
            "method": solution.method,
            "edges": shown,
            "notes": list(solution.notes),
        },
        as_json,
    )


COMMANDS = (inspect, solve)
