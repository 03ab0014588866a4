"""Plots of the fronts on one instance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.digits import number
from sweep.analysis.fronts import attainment_table, fronts_of_one_instance
from sweep.analysis.indicators import HYPERVOLUME, IGD_PLUS, InstanceFronts, Yardstick
from sweep.analysis.plots import style
from sweep.types import Floats

MOST_LINES = 300  # of one front in parallel coordinates
_REFERENCE_COLOUR = "0.75"


def median_runs(instance: InstanceFronts) -> dict[tuple[str, int], Floats]:
    """Return the front of each operator's median run by hypervolume, by operator and seed, the best first."""
    stick, chosen = instance.yardstick, []
    assert stick

    def loss(front: Floats) -> tuple[float, float]:
        volume = stick.indicator(HYPERVOLUME, front)
        return -volume, 0 if volume else stick.indicator(IGD_PLUS, front)

    for o, label in enumerate(instance.runs.operators):
        own = [(s, f) for (_, s), f in np.ndenumerate(instance.fronts[:, o]) if isinstance(f, np.ndarray)]
        if own:
            s, front = sorted(own, key=lambda run: loss(run[1]))[len(own) // 2]
            chosen.append(((label, int(instance.runs.ds.seed.values[s])), front))
    return dict(sorted(chosen, key=lambda run: loss(run[1])))


def name_of_reference(stick: Yardstick) -> str:
    return "the exact front" if stick.is_exact else "the front of all runs"


def thinned_rows(count: int) -> np.ndarray:
    """Return evenly spaced rows of a front, few enough to draw as lines."""
    return np.unique(np.linspace(0, count - 1, MOST_LINES).round().astype(int))


def _parallel(ax: Axes, stick: Yardstick, fronts: Sequence[Floats], colours: Sequence[str]) -> list[Artist]:
    """Draw a line for each point, across an axis for each objective."""
    places, drawn = np.arange(len(stick.objectives)), list[Artist]()
    for points, colour in zip(fronts, colours, strict=True):
        lines = [np.column_stack([places, row]) for row in stick.scaled(points[thinned_rows(len(points))])]
        drawn.append(ax.add_collection(LineCollection(lines, color=colour, linewidth=0.7, alpha=0.5)))
    ranges = zip(stick.objectives, stick.ideal, stick.ideal + stick.unit, strict=True)
    ax.set_xticks(places, [f"{name}\n{number(best)} to {number(worst)}" for name, best, worst in ranges])
    ax.grid(axis="x", color="0.3")
    ax.set_ylabel("from the reference's best (0) to its worst (1)")
    ax.autoscale_view()
    return drawn


def _label_axes(ax: Axes, names: Sequence[str]) -> None:
    style.label_axis(ax, "x", names[0])
    style.label_axis(ax, "y", names[1])


@with_shared_text
def front(ds: xr.Dataset, instance: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each operator's run with the median hypervolume on one instance, over the reference front.

    More than two objectives are drawn as parallel coordinates, with up to 300 points of each front. Of more
    than 12 operators, the best 12 are drawn.

    Parameters
    ----------
    $ds
    instance : str, optional
        The instance's label. It may be left out if there is only one.
    $ax

    Examples
    --------
    $example_fronts
    >>> sweep.plot.front(ds, "correlated-n8-0").get_ylabel()
    'weight2'
    """
    fronts = fronts_of_one_instance(ds, instance=instance)
    stick, ax, looks = fronts.yardstick, style.axes(ax), style.operator_styles(fronts.runs.ds)
    assert stick
    runs = dict(list(median_runs(fronts).items())[: style.MOST_LINES])
    colours = [_REFERENCE_COLOUR, *(looks[label]["color"] for label, _ in runs)]
    if len(stick.objectives) > 2:
        drawn = _parallel(ax, stick, [stick.front, *runs.values()], colours)
    else:
        drawn = [*ax.plot(*stick.front.T, "o", color=_REFERENCE_COLOUR, markersize=6, rasterized=True)]
        for (label, _), points in runs.items():
            look = looks[label]
            drawn += ax.plot(*points.T, look["marker"], color=look["color"], markersize=2, rasterized=True)
        _label_axes(ax, stick.objectives)
    style.legend(ax, drawn, [name_of_reference(stick), *(f"{label}, seed {seed}" for label, seed in runs)])
    style.note_missing(ax, fronts.runs, np.zeros_like(fronts.runs.done), shows_failures=False)
    return ax


def staircase(corners: pd.DataFrame, end: Floats) -> Floats:
    """Return the line of an attainment surface as [vertex, 2], with its two ends drawn out to `end`."""
    x, y = corners.to_numpy().T
    return np.column_stack([[*np.repeat(x, 2), end[0]], [end[1], *np.repeat(y, 2)]])


def far_corner(table: pd.DataFrame, instance: InstanceFronts) -> Floats:
    """Return a point a little beyond the worst values in a table of attainment surfaces."""
    signs = np.array([instance.signs[instance.objectives.index(name)] for name in table.columns])
    values = table.to_numpy() * signs
    worst, extent = values.max(axis=0), np.ptp(values, axis=0)
    # The surface of a single point is two rays, which must have some length to be seen.
    extent = np.where(extent > 0, extent, np.maximum(np.abs(worst), 1))
    return np.asarray((worst + 0.03 * extent) * signs)


@with_shared_text
def attainment(
    ds: xr.Dataset,
    instance: str | None = None,
    *,
    objectives: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each operator's attainment surfaces on one instance.

    The line is what half of its runs reach or beat. The band goes from what any run does to what all do. A
    failed run attains nothing, so an operator with more than half of those has no line.

    Parameters
    ----------
    $ds
    instance : str, optional
        The instance's label. It may be left out if there is only one.
    objectives : list of str, optional
        The two objectives to draw; by default, the first two. Any others are ignored.
    $ax

    Examples
    --------
    $example_fronts
    >>> sweep.plot.attainment(ds, "correlated-n8-0").get_xlabel()
    'weight'
    """
    fronts, ax = fronts_of_one_instance(ds, instance=instance), style.axes(ax)
    table, looks = attainment_table(fronts, objectives), style.operator_styles(fronts.runs.ds)
    end = far_corner(table, fronts)
    lines = style.Lines(ax, {label: place for place, (label, _) in enumerate(median_runs(fronts))})
    for label, surfaces in table.groupby("operator", sort=False):
        stairs = {name: staircase(corners, end) for name, corners in surfaces.groupby("surface")}
        x, y = stairs.get("median", np.zeros((0, 2))).T
        if lines.draw(str(label), x, y, looks[label], markevery=[]):
            band = np.vstack([stairs["best"], stairs.get("worst", end[None])[::-1]])
            ax.fill(*band.T, color=looks[label]["color"], alpha=0.15, linewidth=0)
    _label_axes(ax, list(table.columns))
    lines.legend()
    style.note_missing(ax, fronts.runs, np.zeros_like(fronts.runs.done), shows_failures=True)
    return ax
