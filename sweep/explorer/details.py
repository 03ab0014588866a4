"""The views that a click leads to: a point's runs, a run's tree, and its replay."""

from collections.abc import Callable

import pandas as pd

import sweep
from sweep.analysis.plots.style import look
from sweep.analysis.plots.trees import drawing_of
from sweep.errors import InputError
from sweep.explorer import charts
from sweep.explorer.charts import Scale
from sweep.explorer.choices import Choices, Coordinates, OpenStore
from sweep.explorer.fronts import POINT
from sweep.explorer.lines import Line, line_chart
from sweep.explorer.view import View
from sweep.store.schema import GRID

_MOST_RUNS = 1000
_MOST_NODES = 100_000


def runs(store: OpenStore, choices: Choices, open_run: Callable[[Coordinates], None]) -> View:
    data = sweep.runs(choices.selected(store), choices.metric, most=_MOST_RUNS)
    table = charts.table(
        data, lambda row: open_run(data.iloc[[row]][list(GRID)].to_dict("records")[0]), "runs"
    )
    which = "Its best" if len(data) == _MOST_RUNS else "Its"
    notes = [f"{which} {len(data):,} runs. Click one to see its tree."]
    return View(
        data, f"sweep.runs({choices.selection}, {choices.metric!r}, most={_MOST_RUNS})", [table], notes
    )


def _labels(run: Coordinates) -> str:
    return ", ".join(f"{dim}={run[dim]!r}" for dim in GRID)


def tree(store: OpenStore, run: Coordinates, against: str) -> View:
    point = int(run[POINT]) if POINT in run else None
    drawing = drawing_of(store.ds.sel({dim: [run[dim]] for dim in GRID}), against, point)
    if len(drawing.names) > _MOST_NODES:
        raise InputError(
            f"this tree has {len(drawing.names):,} nodes, and a page draws up to {_MOST_NODES:,}. Draw it "
            "with sweep.plot.tree, or export it as GeoJSON or GraphML"
        )
    rows = [
        (drawing.names[u], drawing.names[v], kind)
        for kind, edges in drawing.edges.items()
        for u, v in sorted(edges)
    ]
    code = (
        f"sweep.plot.tree(ds.sel({_labels(run)}), {against!r}{'' if point is None else f', point={point}'})"
    )
    chart = charts.tree(drawing)
    return View(
        pd.DataFrame(rows, columns=["source", "target", "edge"]),
        code,
        [chart],
        [f"{drawing.title}, seed {run['seed']}."],
    )


def replay(store: OpenStore, run: Coordinates, trust_code: bool) -> View:
    from sweep.execution.options import RunOptions
    from sweep.execution.replay import replay_cells

    instance, operator, seed = str(run["instance"]), str(run["operator"]), int(run["seed"])
    data = replay_cells(
        store.location,
        {"instance": [instance], "operator": [operator], "seed": [seed]},
        RunOptions(),
        trust_code,
    )
    curve = pd.DataFrame({"x": data.step.clip(lower=0.5), "y": data.cost})
    line = Line(operator, look(store.places[operator]), curve, data[["step", "cost"]])
    chart = line_chart([line], Scale("search step", is_log=True), Scale("cost"), as_stairs=True)
    note = f"{len(data):,} improvements. The replay has the bits of the stored run."
    return View(data, f"sweep.replay(store, {_labels(run)}).improvements", [chart], [note])
