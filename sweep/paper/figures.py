"""The paper's figures."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sweep.analysis import pages, plots
from sweep.analysis.metrics import metric
from sweep.analysis.plots import style
from sweep.analysis.selection import select
from sweep.paper import experiments, side_by_side
from sweep.paper.experiments import MUS, WEIGHTS
from sweep.paper.samples import without_mu
from sweep.types import Scalar

# Datasets by the name of their sweep, and the table of the encodings' profiles.
Datasets: TypeAlias = dict[str, xr.Dataset | pd.DataFrame]
_FEWEST_INSTANCES = 11  # behind a point of Fig. 6, as in the paper
_COLOUR_ORDER = (
    *(experiments.PLAIN, experiments.ALL_BIASED, experiments.BIASED_MUTATION, "NetKey"),
    *(experiments.BIASED_VARIATION, "hxover, nohmut, hini", "hxover, nohmut", "hxover only"),
)


class PaperFigure(NamedTuple):
    name: str
    caption: str
    png: bytes


def _panel_data(ds: xr.Dataset, wanted: Mapping[str, Scalar]) -> xr.Dataset:
    """Return a panel's runs under the paper's names, which keep their colours from figure to figure."""
    ds = select(ds, **wanted)
    names = list(map(without_mu, ds.operator.values))
    common = {
        name: _COLOUR_ORDER.index(key)
        for name in names
        if (key := name.removesuffix(" (rnd)")) in _COLOUR_ORDER
    }
    free = (
        place
        for place in reversed(range(max(len(style.COLOURS), len(names))))
        if place not in common.values()
    )
    places = [common[name] if name in common else next(free) for name in names]
    return ds.assign_coords(operator=names, operator_index=("operator", places))


def _panels(
    ds: xr.Dataset,
    rows: Sequence[Sequence[Mapping[str, Scalar]]],
    draw: Callable[[xr.Dataset, Axes, int], object],
) -> bytes:
    """Return a PNG with a panel for each selection of `rows`. `draw` gets its runs, axes and column."""
    figure = Figure(figsize=(max(9.5, 3.4 * len(rows[0])), 2.9 * len(rows) + 0.9), layout="constrained")
    grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    entries: dict[str, Artist] = {}
    for (row, column), ax in np.ndenumerate(grid):
        wanted = rows[row][column]
        draw(_panel_data(ds, wanted), ax, column)
        facts = [str(value) if name == "weights" else f"{name} = {value}" for name, value in wanted.items()]
        ax.set_title(", ".join(facts), fontsize=10)
        if legend := ax.get_legend():
            entries |= {
                text.get_text(): handle
                for text, handle in zip(legend.texts, legend.legend_handles, strict=True)
                if handle is not None
            }
            legend.remove()
    figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=4, frameon=False, fontsize=9
    )
    return pages.png(figure)


def _sizes(ds: xr.Dataset) -> list[int]:
    return np.unique(ds.n).tolist()


def _drift(ds: xr.Dataset) -> bytes:
    return _panels(
        ds,
        [[{"n": n, "mu": mu} for n in _sizes(ds)] for mu in MUS],
        lambda panel, ax, _: plots.drift(panel, ax=ax),
    )


def _one_max(ds: xr.Dataset) -> bytes:
    def draw(panel: xr.Dataset, ax: Axes, _: int) -> None:
        for place, (label, look) in enumerate(style.operator_styles(panel).items()):
            runs = metric(panel, "cost").sel(operator=label).mean("seed").to_pandas().groupby(panel.n.values)
            beside = runs.mean().index + 0.3 * place  # so that bars do not hide each other
            ax.plot(beside, runs.mean(), label=label, markersize=4, **look)
            ax.vlines(
                beside, runs.mean() - runs.std(), runs.mean() + runs.std(), look["color"], linewidth=0.7
            )
        style.axes(ax).set(xlabel="n", ylabel="distance to the target")
        ax.legend()

    rows: list[list[dict[str, Scalar]]] = [
        [{"target": target, "mu": mu} for target in ("random", "star", "mst")] for mu in MUS
    ]
    return _panels(ds, rows, draw)


def _optima(ds: xr.Dataset) -> bytes:
    def draw(panel: xr.Dataset, ax: Axes, _: int) -> None:
        bars = []
        for k, weights in enumerate(WEIGHTS):
            counts = np.bincount(select(panel, weights=weights).optimum_distance_to_mst.values.astype(int))
            bars.append(ax.bar(np.arange(len(counts)) + 0.4 * k - 0.2, counts, 0.4, color=style.colour(k)))
        style.axes(ax).set(xlabel="distance of the optimum to the MST (edges)", ylabel="instances")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        style.legend(ax, bars, [f"{weights} weights" for weights in WEIGHTS])

    return _panels(ds, [[{"n": n} for n in _sizes(ds)]], draw)


def _small_ocst(ds: xr.Dataset) -> bytes:
    def draw(panel: xr.Dataset, ax: Axes, column: int) -> None:
        distances = panel.optimum_distance_to_mst.values.astype(int)
        common = panel.isel(instance=np.bincount(distances)[distances] >= _FEWEST_INSTANCES)
        plots.means(common, "optimum_distance_to_mst", "gap" if column % 2 else "success", ax=ax)
        ax.set(xlabel="distance of the optimum to the MST", ylim=(0, None) if column % 2 else (-0.03, 1.03))
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    rows: list[list[dict[str, Scalar]]] = [
        [{"weights": weights, "n": n, "mu": mu} for weights in WEIGHTS for _ in range(2)]
        for n in _sizes(ds)
        for mu in MUS
    ]
    return _panels(ds, rows, draw)


def _large_ocst(ds: xr.Dataset) -> bytes:
    def draw(panel: xr.Dataset, ax: Axes, _: int) -> None:
        plots.means(panel, "n", "gap_to_mst", ax=ax)
        highest = max(np.asarray(line.get_ydata()).max() for line in ax.lines)
        ax.set_ylim(-0.1 * abs(highest), 1.15 * abs(highest))

    return _panels(ds, [[{"weights": weights, "mu": mu} for weights in WEIGHTS] for mu in MUS], draw)


_FIGURES = {
    "fig1": ("Fig. 1. Drift under crossover, without selection. Bands are 95% intervals.", _drift),
    "fig2": ("Fig. 2. Drift under mutation, without selection.", _drift),
    "fig4": ("Fig. 4. The one-max tree problem; lower is better. Bars are standard deviations.", _one_max),
    "fig5": ("Fig. 5. How far proved optima are from the MST.", _optima),
    "fig6": (
        f"Fig. 6. Success and gap by that distance, where {_FEWEST_INSTANCES} or more instances have it.",
        _small_ocst,
    ),
    "fig7": (
        "Fig. 7. Large OCST instances; higher is better. EAs that end far above the MST are off the scale.",
        _large_ocst,
    ),
}


def figures(results: Datasets) -> Iterator[PaperFigure]:
    for name, (caption, draw) in _FIGURES.items():
        if name in results:
            yield PaperFigure(name, caption, draw(results[name]))
    if "encodings" in results:
        caption = "Encodings and heuristics side by side, with 95% intervals. Dotted lines are uniform trees."
        yield PaperFigure(
            "encodings", caption, side_by_side.figure(results["encodings"], results[side_by_side.PROFILES])
        )
