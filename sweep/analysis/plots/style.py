"""What all plots share. Labels are never parsed as mathematics."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from sweep.analysis.cube import operator_places
from sweep.analysis.run_table import RunTable
from sweep.analysis.wording import counted, listed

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
MOST_LINES = 12


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8.5, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def fit_rows(ax: Axes, rows: int, is_own: bool) -> None:
    """A figure that we made grows with its rows."""
    if is_own and (figure := ax.get_figure(root=True)):
        figure.set_figheight(max(figure.get_figheight(), 1.3 + 0.24 * rows))


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def look(place: int) -> dict[str, Any]:
    """Lines and markers differ too, for print."""
    line = _LINES[(place + place // len(COLOURS)) % len(_LINES)]
    return {"color": colour(place), "linestyle": line, "marker": _MARKERS[place % len(_MARKERS)]}


def operator_styles(ds: xr.Dataset) -> dict[str, dict[str, Any]]:
    return {label: look(place) for label, place in operator_places(ds).items()}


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


class Lines:
    """Many lines cannot be told apart, so all but those with the lowest scores are grey."""

    def __init__(self, ax: Axes, scores: dict[str, float]) -> None:
        ranked = sorted(scores, key=lambda label: np.nan_to_num(scores[label], nan=np.inf))
        self._ax, self._named = ax, ranked if len(ranked) <= MOST_LINES else ranked[: MOST_LINES - 4]
        self._others = f"the other {len(ranked) - len(self._named)}"
        self._handles: dict[str, Any] = {}

    def draw(self, label: str, x: Any, y: Any, **how: Any) -> bool:
        """Whether it is one of the named."""
        if label not in self._named:
            how |= {"color": "0.8", "linestyle": "-", "marker": "", "linewidth": 0.7, "zorder": 1}
        elif self._others != "the other 0":  # their places in the store may share a colour
            how |= look(self._named.index(label))
        (self._handles[label if label in self._named else self._others],) = self._ax.plot(
            x, y, markersize=4, **how
        )
        return label in self._named

    def legend(self) -> None:
        labels = list(self._handles) if self._others not in self._handles else [*self._named, self._others]
        legend(self._ax, [self._handles[label] for label in labels], labels)


def from_zero(ax: Axes, axis: str, values: Any) -> None:
    """A logarithmic axis that has room for 0."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and positive.max() > 20 * (least := max(positive.min(), positive.max() * 1e-6)):
        threshold = 10 ** np.floor(np.log10(least))
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=threshold, linscale=0.5)
        lowest = np.nanmin(values)
        getattr(ax, f"set_{axis}lim")(
            threshold if lowest > 0 else min(-0.1 * threshold, 1.5 * lowest), 1.5 * positive.max()
        )
        getattr(ax, f"{axis}axis").set_major_formatter("{x:,.10g}")


def note_missing(ax: Axes, runs: RunTable, *, shows_failures: bool) -> None:
    """Say above the axes which runs they leave out. Failures are named, as they flatter their operator."""
    failed = np.zeros(len(runs.operators), int) if shows_failures else runs.failed.sum(axis=(0, 2))
    left_out = int(runs.missing.sum() + failed.sum())
    parts = [counted(left_out, "pending or failed run")] if left_out else []
    if failed.any():
        counts = [f"{failed[o]:,} of {runs.operators[o]}" for o in np.flatnonzero(failed)]
        parts[0] += f" (failed: {listed(counts, 2)})"
    if outdated := int((runs.stops_short_of(runs.known_optima) & runs.ended).sum()):
        parts.append(f"gaps for {counted(outdated, 'run')} that stop at an earlier optimum")
    if parts:
        text = textwrap.fill(f"without {listed(parts)}", 2 * _LABEL_WIDTH)
        ax.set_title(text, loc="right", fontsize=8, color="0.35", parse_math=False)
