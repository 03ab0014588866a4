"""The overview that opens the report and the explorer: operators against panels of instances.

Every word, number, mark and shade is settled here. The template `overview.html` lays them out for both
pages, and `overview.py` as a figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex

from sweep.analysis.cube import operator_places
from sweep.analysis.digits import estimates
from sweep.analysis.evidence import Evidence
from sweep.analysis.findings import finding, headline
from sweep.analysis.plots.style import abridged, colour, marked
from sweep.analysis.standings import LEADS, UNDECIDED, UNTESTED, WINS, standings_in
from sweep.wording import counted

_SHADES = LinearSegmentedColormap.from_list("behind", ["#fffaf2", "#fbd9a5", "#f0a054", "#dd6f3c"])
_MARKED = {WINS: "★ {}", UNDECIDED: "{} n.s.", UNTESTED: "{} ?"}
_ROOT = 2 / 3
_WINNER_FILL, _LEADER_FILL, _EMPTY_FILL = "#2b5fa8", "#c5dbf5", "#ffffff"


@dataclass(frozen=True)
class Tile:
    """One operator's result in one panel, or an entry of the key."""

    text: str
    fill: str
    ink: str = "#1a1a1a"
    remark: str = ""  # a second line, on failed runs
    detail: str = ""  # for a pointer that rests on it


@dataclass(frozen=True)
class Column:
    """A panel of instances."""

    title: tuple[str, ...]  # in lines
    quantity: str  # what its numbers are
    notes: list[int]  # the numbers of its caveats, from 1


@dataclass(frozen=True)
class Row:
    """An operator, with a tile for each column."""

    label: str
    shown: str  # the label, abridged and marked if it is imported
    colour: str
    tiles: list[Tile]


@dataclass(frozen=True)
class Overview:
    """A grid of tiles, with one or two sentences above it, and a key and the caveats below."""

    sentences: list[str]
    columns: list[Column]
    rows: list[Row]
    key: list[tuple[Tile, str]]
    notes: list[str]

    @property
    def quantity(self) -> str:
        """What all columns' numbers are; empty if they differ in that."""
        quantities = {column.quantity for column in self.columns}
        return quantities.pop() if len(quantities) == 1 else ""


def _verdict(panel: Evidence) -> str:
    """Return the sentence on a panel that is the only one. The finding of no winner would take several."""
    if panel.winner or len(panel.table) < 2 or not panel.table.runs.any():
        return finding(panel)
    if panel.comparison is None:
        return "The operators have no runs in common, so their results cannot be compared."
    return f"There is no clear winner; {panel.leader} {'shares the lead' if panel.is_tied else 'leads'}."


def _quantity(panel: Evidence) -> str:
    measure = panel.measure
    mean = "mean " if measure.estimator == "mean" else ""
    return f"{mean}{measure.label}, {'higher' if measure.higher_is_better else 'lower'} is better"


def _depths(panels: Sequence[Evidence], tables: Sequence[pd.DataFrame]) -> list[pd.Series]:
    """Return each panel's shades by operator, from 0 for its leader to 1 for the one farthest behind.

    Panels share a scale where their metric is relative to the instance, as a gap is and a cost is not. The
    root keeps one hopeless operator from bleaching the differences between the rest.
    """
    scales = [
        panel.measure.unit or panel.metric if panel.measure.is_relative else f"panel {k}"
        for k, panel in enumerate(panels)
    ]
    farthest = dict.fromkeys(scales, 0.0)
    distances = [table.behind.astype(float) for table in tables]
    for scale, behind in zip(scales, distances, strict=True):
        farthest[scale] = max([farthest[scale], *behind[np.isfinite(behind)]])
    return [
        (behind / (farthest[scale] or 1)).fillna(1).clip(0, 1) ** _ROOT
        for scale, behind in zip(scales, distances, strict=True)
    ]


def _tiles(table: pd.DataFrame, depths: pd.Series) -> dict[str, Tile]:
    """Return the tiles of one panel's standings, by operator."""
    tiles = {}
    printed = estimates(table["mean"], table.low, table.high)
    for row, depth, mean, low, high in zip(table.itertuples(), depths, *printed, strict=True):
        fill = {WINS: _WINNER_FILL, LEADS: _LEADER_FILL}.get(row.standing) or to_hex(_SHADES(depth))
        if row.standing == UNDECIDED and row.behind == 0:
            fill = _LEADER_FILL
        interval = "" if np.isnan(row.low) else f"; 95% interval {low} to {high}"
        tiles[row.Index] = Tile(
            text=(_MARKED.get(row.standing, "{}") if len(table) > 1 else "{}")
            .format(mean)
            .replace("inf", "∞"),
            fill=fill,
            ink="#ffffff" if row.standing == WINS else Tile.ink,
            remark=f"{row.failed:,} failed" if row.failed else "",
            detail=f"{counted(row.runs, 'run')}{interval}".replace("inf", "∞"),
        )
    return tiles


def _key(tables: Sequence[pd.DataFrame]) -> list[tuple[Tile, str]]:
    """Return the meaning of each mark that occurs."""
    standings = {standing for table in tables for standing in table.standing}
    has_rivals = any(len(table) > 1 for table in tables)
    entries = [
        (WINS in standings, Tile("★", _WINNER_FILL, "#ffffff"), "wins"),
        (LEADS in standings, Tile("", _LEADER_FILL), "leads, but is no clear winner"),
        (UNDECIDED in standings, Tile("n.s.", _EMPTY_FILL), "not significantly behind"),
        (
            any((table.standing == UNTESTED).sum() > 1 for table in tables),
            Tile("?", _EMPTY_FILL),
            "untested: of different runs",
        ),
        (has_rivals, Tile("", to_hex(_SHADES(0.8))), "darker is farther behind"),
    ]
    return [(tile, meaning) for occurs, tile, meaning in entries if occurs]


def overview_of(panels: Sequence[Evidence]) -> Overview:
    """Return the overview of these panels. The operators that are least behind on average come first."""
    tables = list(map(standings_in, panels))
    depths = _depths(panels, tables)
    tiles = list(map(_tiles, tables, depths))
    places = {label: place for panel in panels for label, place in operator_places(panel.runs.ds).items()}
    imported = {
        label for panel in panels for label in np.array(panel.runs.operators)[panel.runs.is_imported].tolist()
    }
    order = pd.concat(depths, axis=1).mean(axis=1).sort_values(kind="stable").index if panels else []
    absent = Tile("", _EMPTY_FILL, detail="no result")
    notes = list(dict.fromkeys(sentence for panel in panels for sentence in panel.caveats))
    return Overview(
        sentences=headline(panels) or [_verdict(panels[0])],
        columns=[
            Column(
                panel.traits or (panel.name,),
                _quantity(panel),
                sorted(notes.index(text) + 1 for text in panel.caveats),
            )
            for panel in panels
        ],
        rows=[
            Row(
                label,
                marked(short, label in imported),
                colour(places[label]),
                [column.get(label, absent) for column in tiles],
            )
            for label, short in zip(order, abridged(order), strict=True)
        ],
        key=_key(tables),
        notes=notes,
    )
