"""The colours, legends and notes that all plots share. Labels are never parsed as mathematics."""

import colorsys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.container import Container
from numpy.typing import ArrayLike

from sweep.analysis.cube import operator_places
from sweep.analysis.run_table import RunTable
from sweep.types import Floats, Mask
from sweep.wording import counted, listed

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
_GOLDEN_SHARE = (5**0.5 - 1) / 2  # of the colour wheel: hues this far apart never meet again
_LINES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP<X>*h"
_LABEL_WIDTH, _ROW_WIDTH = 42, 60  # letters
_FEW_ROWS = 4
MOST_LINES = 12


class Look(TypedDict):
    """The keywords of `Axes.plot` that tell one line from another."""

    color: str
    linestyle: str
    marker: str


def axes(ax: Axes | None) -> Axes:
    """Return these axes, or those of a new figure, in the style of all plots."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(8.5, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label_axis(ax: Axes, axis: Literal["x", "y"], text: str) -> None:
    """Label an axis with text that may be a user's."""
    (ax.set_xlabel if axis == "x" else ax.set_ylabel)(text, parse_math=False)


def fit_rows(ax: Axes, rows: int, is_new: bool) -> None:
    """Let a figure grow with its rows, unless it is the caller's."""
    if is_new and (figure := ax.get_figure(root=True)):
        figure.set_figheight(max(figure.get_figheight(), 1.3 + 0.24 * rows))


def colour(place: int) -> str:
    """Return the colour of the operator in that place. Beyond the scheme, each gets a hue of its own."""
    if place < len(COLOURS):
        return COLOURS[place]
    return to_hex(colorsys.hls_to_rgb(place * _GOLDEN_SHARE % 1, (0.3, 0.44, 0.58)[place % 3], 0.62))


def look(place: int) -> Look:
    """Return the look of the operator in that place. Lines and markers differ too, for print."""
    line = _LINES[(place + place // len(COLOURS)) % len(_LINES)]
    return {"color": colour(place), "linestyle": line, "marker": _MARKERS[place % len(_MARKERS)]}


def operator_styles(ds: xr.Dataset) -> dict[str, Look]:
    return {label: look(place) for label, place in operator_places(ds).items()}


def marked(label: str, is_imported: bool) -> str:
    return f"{label} (imported)" if is_imported else label


def wrapped(labels: Iterable[object]) -> list[str]:
    return [textwrap.fill(str(label), _LABEL_WIDTH) for label in labels]


def abridged(labels: Iterable[object], most: int = _ROW_WIDTH) -> list[str]:
    """Return labels of at most that many letters, unless no way of cutting them keeps them apart.

    A label's end has the parameters that tell it from others, so the middle goes first.

    >>> abridged(["evolutionary[mu=10]", "evolutionary[mu=20]", "plain"], 12)
    ['ev…ry[mu=10]', 'ev…ry[mu=20]', 'plain']
    """
    texts = list(map(str, labels))
    for head in (most // 5, most // 2, most - 1):
        cut = [t if len(t) <= most else f"{t[:head]}…{t[len(t) + head + 1 - most :]}" for t in texts]
        if len(set(cut)) == len(set(texts)):
            return cut
    return texts


def row_labels(labels: Sequence[str]) -> list[str]:
    """Return the labels of a plot's rows. Few have room for several lines."""
    return wrapped(labels) if len(labels) <= _FEW_ROWS else abridged(labels)


def legend(ax: Axes, handles: Sequence[Artist | Container], labels: Iterable[str]) -> None:
    """Draw a legend beside the axes, where it hides no data."""
    if handles:
        drawn = ax.legend(
            handles, wrapped(labels), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9
        )
        for text in drawn.get_texts():
            text.set_parse_math(False)


def named_lines(best_first: Sequence[str]) -> Sequence[str]:
    """Return the labels of the lines that get their colour and a place in the legend. The rest are grey."""
    return best_first if len(best_first) <= MOST_LINES else best_first[: MOST_LINES - 4]


class Lines:
    """The lines of one plot. Many cannot be told apart, so all but those with the lowest scores are grey."""

    def __init__(self, ax: Axes, scores: dict[str, float]) -> None:
        ranked = sorted(scores, key=lambda label: np.nan_to_num(scores[label], nan=np.inf))
        self._ax, self._named = ax, named_lines(ranked)
        self._grey_count = len(ranked) - len(self._named)
        self._grey_label = f"the other {self._grey_count}"
        self._handles: dict[str, Artist] = {}

    def draw(
        self,
        label: str,
        x: ArrayLike,
        y: ArrayLike,
        its_look: Look,
        *,
        markevery: tuple[int, int] | list[int] | None = None,
        drawstyle: str = "default",
    ) -> bool:
        """Draw a line, and return whether the legend names it."""
        is_named = label in self._named
        (line,) = self._ax.plot(x, y, markersize=4, markevery=markevery, drawstyle=drawstyle, **its_look)
        if not is_named:
            line.set(color="0.8", linestyle="-", marker="", linewidth=0.7, zorder=1)
        self._handles[label if is_named else self._grey_label] = line
        return is_named

    def legend(self) -> None:
        labels = [*self._named, self._grey_label] if self._grey_count else list(self._handles)
        legend(self._ax, [self._handles[label] for label in labels], labels)


def from_zero(ax: Axes, axis: Literal["x", "y"], values: Floats) -> None:
    """Make an axis logarithmic, with room for 0, if its values span more than a factor of 20."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and positive.max() > 20 * (least := max(positive.min(), positive.max() * 1e-6)):
        threshold = 10 ** np.floor(np.log10(least))
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=threshold, linscale=0.5)
        lowest = np.nanmin(values)
        getattr(ax, f"set_{axis}lim")(
            threshold if lowest > 0 else min(-0.1 * threshold, 1.5 * lowest), 1.5 * positive.max()
        )
        getattr(ax, f"{axis}axis").set_major_formatter("{x:,.10g}")


def note_missing(ax: Axes, runs: RunTable, lacking: Mask, *, shows_failures: bool) -> None:
    """Say above the axes which runs they leave out. Failures are named, as they flatter their operator.

    `lacking` are the runs that are done, but lack the output that is drawn.
    """
    failed = np.zeros(len(runs.operators), int) if shows_failures else runs.failed.sum(axis=(0, 2))
    left_out = int(runs.missing.sum() + failed.sum())
    phrases = [counted(left_out, "pending or failed run")] if left_out else []
    if failed.any():
        counts = [f"{failed[o]:,} of {runs.operators[o]}" for o in np.flatnonzero(failed)]
        phrases[0] += f" (failed: {listed(counts, 2)})"
    if lacking.any():
        labels = listed([runs.operators[o] for o in np.flatnonzero(lacking.any(axis=(0, 2)))], 2)
        phrases.append(f"{counted(int(lacking.sum()), 'run')} lacking this output (of {labels})")
    if outdated := int((runs.stops_short_of(runs.known_optima) & runs.ended).sum()):
        phrases.append(f"gaps for {counted(outdated, 'run')} that stop at an earlier optimum")
    sentences = [f"without {listed(phrases)}"] if phrases else []
    if runs.is_imported.any():
        sentences.append(f"imported: {listed(np.array(runs.operators)[runs.is_imported].tolist())}")
    if sentences:
        text = textwrap.fill("; ".join(sentences), 2 * _LABEL_WIDTH)
        ax.set_title(text, loc="right", fontsize=8, color="0.35", parse_math=False)
