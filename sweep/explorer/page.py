"""One browser tab, and what happens when its controls, its address or its store change."""

import html
import time
from collections.abc import Sequence
from functools import partial

from bokeh import models
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.layouts import column, row

from sweep.analysis import caveats
from sweep.analysis.digits import moment
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, SweepError, warn
from sweep.explorer import details
from sweep.explorer.address import AddressBar, choices_of, fragment_of
from sweep.explorer.charts import paragraph
from sweep.explorer.choices import FIRST_VIEW, Choices, Coordinates, OpenStore
from sweep.explorer.controls import WIDTH, Controls
from sweep.explorer.fronts import fronts
from sweep.explorer.menu import MENU
from sweep.explorer.view import View, refusal, widgets_of
from sweep.store.location import Location
from sweep.store.status import progress_line, read_status
from sweep.wording import listed

_LOOK_SECONDS = 2.0
_BUSY_SHARE = 0.2  # of the time, at most, goes into following a sweep
_FRAGMENT_STYLE = "display: block; max-height: 5em; overflow-y: auto; user-select: all"
_SMALL_PRINT = {"overflow-wrap": "anywhere", "color": "#555", "font-size": "12px"}


def _warn_of_pooling(names: Sequence[str]) -> None:
    if names:
        warn(f"Different values of {listed(names)} are pooled. Filter or group by them to see each.")


class Page:
    """One tab of the explorer. It adds itself to Bokeh's document, and follows the store as that grows.

    It shows its first view when the browser has told it the address.
    """

    def __init__(self, location: Location, document: Document) -> None:
        self.store = OpenStore(location)
        silence(EMPTY_LAYOUT)  # the places for runs and trees are empty until a click
        self._seen: list[object] | None = None  # the store's counts at the last look
        self._next_look = 0.0
        self._waiting_address: str | None = (
            ""  # one that could not be shown yet, and may be as the store grows
        )
        self._controls, self._address = Controls(self._changed), AddressBar(document, self._visit)
        self.status = paragraph("", css_classes=["status"], align="end", sizing_mode="stretch_width")
        self._link = models.Div(width=WIDTH, styles=_SMALL_PRINT, disable_math=True, css_classes=["link"])
        self._main, self._runs, self._run = (column(sizing_mode="stretch_width") for _ in range(3))
        name = location.name if location.folder is None else location.folder.name
        preamble = paragraph(
            f"The lines of Python need: import pandas, sweep; store = {location.name!r}; "
            "ds = sweep.open(store)",
            width=WIDTH,
            styles=_SMALL_PRINT,
        )
        side = column(self._controls.side, self._link, preamble, *self._address.widgets, width=WIDTH + 20)
        body = column(
            self._main, self._runs, self._run, sizing_mode="stretch_width", styles={"min-width": "0"}
        )
        document.title = f"treesweep: {name}"
        document.add_root(
            column(
                row(paragraph(name, styles={"font-size": "20px"}), self.status, sizing_mode="stretch_width"),
                self._controls.menu,
                row(side, body, sizing_mode="stretch_width"),
                sizing_mode="stretch_width",
                margin=12,
            )
        )
        self._look()
        self.store.start_on_findings()
        document.add_periodic_callback(self._follow, 1000 * _LOOK_SECONDS / 2)

    def _visit(self, fragment: str) -> None:
        """Show the view that an address names, or why there is none."""
        self._runs.children, self._run.children, self._waiting_address = [], [], None
        try:
            choices = choices_of(fragment, self.store)
        except InputError as error:
            self._controls.show(Choices(), self.store, keeps_empty=False)
            self._controls.leave_menu()
            self._main.children, self._waiting_address = [refusal(error)], fragment
            return
        self._controls.show(choices, self.store, keeps_empty=False)
        self._show()

    def _changed(self) -> None:
        self._runs.children, self._run.children, self._waiting_address = [], [], None
        self._controls.show(self.choices, self.store)
        self._address.go_to(fragment_of(self.choices))
        self._show()

    @property
    def choices(self) -> Choices:
        return self._controls.choices

    def _view(self) -> View:
        """Make the chosen view, with a warning where its groups mix unlike runs."""
        choices, entry = self.choices, MENU[self.choices.view]
        if not self.store.ds.status.size:
            raise InputError("The store has no cells yet")
        if "filters" in entry.controls and not (ds := choices.selected(self.store)).status.size:
            raise InputError("No run passes these filters")
        if "by" in entry.controls:
            _warn_of_pooling(choices.pooled(self.store, choices.by))
            warn(*caveats.unlike_runs(RunTable.labelled(ds)))
        elif "parameter" in entry.controls:
            _warn_of_pooling(choices.pooled(self.store, [choices.chosen("parameter", self.store)]))
        if choices.view != FIRST_VIEW:  # in which each panel takes its own
            choices = choices.with_metric(self.store)
        return entry.make(self.store, choices, self._show_point if entry.is_of_fronts else self._show_runs)

    def _show(self) -> None:
        fragment = html.escape(fragment_of(self.choices))
        self._link.text = (
            "The page's address opens this view. It also holds any token; to share the view without "
            f'access, pass on only its end:<code style="{_FRAGMENT_STYLE}">#{fragment}</code>'
        )
        self.store.finish_work()
        self._main.children = widgets_of(self._view, "view")

    def _show_runs(self, coordinates: Coordinates) -> None:
        self._run.children = []
        choices = self.choices.with_metric(self.store).narrowed(coordinates)
        self._runs.children = widgets_of(partial(details.runs, self.store, choices, self._show_run), "runs")

    def _show_point(self, point: Coordinates, above: Sequence[models.UIElement] = ()) -> None:
        self._run.children = [*above, *widgets_of(partial(details.tree, self.store, point, "mst"), "tree")]

    def _show_front(self, run: Coordinates) -> None:
        """Show one run's front, and below it the tree of the point that was clicked last."""
        choices = Choices().narrowed(run)
        front: list[models.UIElement] = []
        make = partial(fronts, self.store, choices, partial(self._show_point, above=front))
        front += widgets_of(make, "front")
        self._run.children = list(front)

    def _show_run(self, run: Coordinates) -> None:
        if run["instance"] in self.store.instances_with_fronts:
            self._show_front(run)
            return
        against = models.RadioButtonGroup(labels=["Against the MST", "Against the optimum"], active=0)
        replay, trust = (
            models.Button(label="Replay"),
            models.Checkbox(label="Run the store's plug-in code, if it has any"),
        )
        drawn, replayed = column(sizing_mode="stretch_width"), column(sizing_mode="stretch_width")

        def draw() -> None:
            drawn.children = widgets_of(
                partial(details.tree, self.store, run, ("mst", "optimum")[against.active]), "tree"
            )

        def run_again() -> None:
            replayed.children = widgets_of(partial(details.replay, self.store, run, trust.active), "replay")

        against.on_change("active", lambda attr, old, new: draw())
        replay.on_click(run_again)
        draw()
        self._run.children = [row(against, replay, trust), row(drawn, replayed, sizing_mode="stretch_width")]

    def _look(self) -> bool:
        """Show the store's status, and return whether it has changed since the last look."""
        state = read_status(self.store.location)
        if last_run := state["last_run"]:
            last_run["started"] = moment(str(last_run["started"]))
        self.status.text = html.escape(". ".join(progress_line(state)))
        before, self._seen = self._seen, [state[key] for key in ("cells", "done", "failed", "running")]
        return before is not None and before != self._seen

    def _show_again(self) -> None:
        if self._waiting_address is not None:
            self._visit(self._waiting_address)
            return
        self._controls.show(self.choices, self.store)
        self._show()

    def _follow(self) -> None:
        """Read the store again if it has changed. A store that is slow to read is looked at less often."""
        if (began := time.monotonic()) < self._next_look:
            return
        try:
            if self._look():
                self.store = OpenStore(self.store.location)
                self._show_again()
        except SweepError as error:
            self.status.text = html.escape(str(error))
        self._next_look = began + max(_LOOK_SECONDS / 2, (time.monotonic() - began) / _BUSY_SHARE)
