"""What all plots share. Labels are never parsed as mathematics."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.cube import asked_for, on_grid, operator_places
from sweep.store.schema import DONE

# Paul Tol's "muted" scheme, which is safe for colour-blind readers, darkest first, and black.
COLOURS = (
    "#332288",
    "#CC6677",
    "#117733",
    "#88CCEE",
    "#882255",
    "#999933",
    "#44AA99",
    "#AA4499",
    "#DDCC77",
    "#000000",
)
_LINES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP<X>*h"
_LABEL_WIDTH = 42


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8.5, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def operator_styles(ds: xr.Dataset) -> dict[str, dict[str, Any]]:
    return {
        label: {
            "color": colour(k),
            "linestyle": _LINES[(k + k // len(COLOURS)) % len(_LINES)],
            "marker": _MARKERS[k % len(_MARKERS)],
        }
        for label, k in operator_places(ds).items()
    }


def wrapped(labels: Iterable[Any]) -> list[str]:
    return [textwrap.fill(str(label), _LABEL_WIDTH) for label in labels]


def legend(ax: Axes, handles: Sequence[Any], labels: Iterable[str]) -> None:
    """Beside the axes, where it hides no data."""
    if handles:
        made = ax.legend(
            handles, wrapped(labels), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9
        )
        for text in made.get_texts():
            text.set_parse_math(False)


def note_missing(ax: Axes, ds: xr.Dataset) -> None:
    status = on_grid(ds, ds.status)[asked_for(ds)]
    if missing := int((status != DONE).sum()):
        ax.set_title(f"without {missing:,} pending or failed runs", loc="right", fontsize=8, color="0.35")
