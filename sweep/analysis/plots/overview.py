"""The overview of the findings, as a figure."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from sweep.analysis.arguments import with_shared_text
from sweep.analysis.comparison import check_test_options
from sweep.analysis.evidence import evidence_of
from sweep.analysis.pairing import BlockChoice
from sweep.analysis.plots import style
from sweep.analysis.plots.tiles import Column, Overview, overview_of
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError

_COLUMN_INCHES, _LINE_INCHES, _LETTER_INCHES = 1.25, 0.17, 0.075
_LETTERS_OF_A_COLUMN = 18
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def _heading(column: Column, has_quantity: bool) -> str:
    marks = " ".join(map(str, column.notes)).translate(_RAISED)
    texts = [*column.title, *([f"({column.quantity})"] if has_quantity else []), marks]
    return "\n".join(textwrap.fill(text, _LETTERS_OF_A_COLUMN) for text in texts if text)


def _draw_tiles(ax: Axes, shown: Overview) -> None:
    ax.pcolormesh(
        np.arange(len(shown.columns) + 1) - 0.5,
        np.arange(len(shown.rows) + 1) - 0.5,
        np.array([[to_rgb(tile.fill) for tile in row.tiles] for row in shown.rows]),
        edgecolors="white",
        linewidth=1.5,
    )
    for y, row in enumerate(shown.rows):
        ax.plot(-0.56, y, "o", color=row.colour, markersize=5, clip_on=False)
        for x, tile in enumerate(row.tiles):
            text = f"{tile.text}\n{tile.remark}".strip()
            ax.text(x, y, text, ha="center", va="center", color=tile.ink, fontsize=8 if tile.remark else 10)
    ax.set(xlim=(-0.62, len(shown.columns) - 0.5), ylim=(len(shown.rows) - 0.5, -0.5))


def draw_overview(shown: Overview, ax: Axes, *, resizes: bool) -> Axes:
    """Draw an overview that has some rows. With `resizes`, the figure gets the size that it needs."""
    labels = [row.shown for row in shown.rows]
    headings = [_heading(column, not shown.quantity) for column in shown.columns]
    margin = _LETTER_INCHES * max(map(len, labels))
    width = max(_COLUMN_INCHES * len(headings), 5.0)
    _draw_tiles(ax, shown)
    ax.set_xticks(range(len(headings)), headings, parse_math=False, fontsize=9)
    ax.set_yticks(range(len(labels)), labels, parse_math=False, fontsize=9)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    title = textwrap.fill(" ".join(shown.sentences), int(width / _LETTER_INCHES))
    ax.set_title(title, loc="left", fontsize=10, parse_math=False, pad=10)
    if shown.key:
        handles = [Patch(facecolor=tile.fill, edgecolor="0.8") for tile, _ in shown.key]
        meanings = [f"{tile.text} {meaning}".strip() for tile, meaning in shown.key]
        ax.legend(
            handles, meanings, loc="upper left", bbox_to_anchor=(0, 0), ncols=2, frameon=False, fontsize=8
        )
    notes = [f"{str(k).translate(_RAISED)} {note}" for k, note in enumerate(shown.notes, 1)]
    notes = [f"Numbers: {shown.quantity}.", *notes] if shown.quantity else notes
    below = "\n".join(textwrap.fill(note, int(1.3 * width / _LETTER_INCHES)) for note in notes)
    ax.annotate(
        below,
        (0.012, 0),
        (0, -38 if shown.key else -8),
        xycoords="axes fraction",
        textcoords="offset points",
        va="top",
        fontsize=7.5,
        color="0.3",
        parse_math=False,
    )
    if resizes and (figure := ax.get_figure(root=True)):
        row_inches = (
            0.36
            if len(labels) <= style.MOST_LINES or any(tile.remark for row in shown.rows for tile in row.tiles)
            else 0.22
        )
        lines = sum(len(text.splitlines()) for text in (title, max(headings, key=len), below))
        figure.set_size_inches(margin + width + 0.5, row_inches * len(labels) + _LINE_INCHES * lines + 0.9)
        figure.set_layout_engine("constrained")
    return ax


@with_shared_text
def overview(
    ds: xr.Dataset,
    metric: str | None = None,
    *,
    blocks: BlockChoice = "auto",
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw the operators against the panels of `sweep.findings`, shaded by how far each is behind.

    Winners have a star, and each panel has the numbers of its caveats, which stand below. The report and the
    explorer open with the same overview, and `sweep.standings` has its numbers.

    Parameters
    ----------
    $ds
    $metric_of_panels
    $blocks
    $alpha_of_panels
    $ax

    Examples
    --------
    $example_ds
    >>> sorted(label.get_text() for label in sweep.plot.overview(ds).get_yticklabels())
    ['biased', 'plain']
    """
    check_test_options(blocks, alpha)
    shown = overview_of(evidence_of(RunTable.distinct(ds), metric, blocks, alpha))
    if not shown.rows:
        raise InputError("there are no runs to show")
    return draw_overview(shown, style.axes(ax), resizes=ax is None)
