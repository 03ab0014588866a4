"""One browser tab's controls, and what happens when they change."""

import html
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from bokeh import models
from bokeh.core.validation import silence
from bokeh.core.validation.warnings import EMPTY_LAYOUT
from bokeh.document import Document
from bokeh.layouts import column, row

from sweep.analysis.digits import setting
from sweep.analysis.tables import to_csv
from sweep.errors import SweepError, SweepWarning
from sweep.explorer import details
from sweep.explorer.charts import options, paragraph, plain_text
from sweep.explorer.choices import Choices, Coordinates, OpenStore
from sweep.explorer.fronts import VIEWS_OF_FRONTS, fronts
from sweep.explorer.views import VIEWS, Drill, View
from sweep.store.location import Location
from sweep.store.status import progress_line, read_status
from sweep.wording import listed

_LOOK_SECONDS = 2.0
_BUSY_SHARE = 0.2  # of the time, at most, goes into following a sweep
_MOST_LISTED = 5000
_VIEWS_THAT_POOL = list(VIEWS).index("Findings")
_DOWNLOAD = """
if (!cb_obj.tags.length) return
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([cb_obj.tags[0]], {type: "text/csv"}))
link.download = name + ".csv"
link.click()
"""


def _footer(view: View, name: str) -> models.Row:
    """Return a view's line of Python and its button for CSV, which is made only when it is asked for."""
    button = models.Button(label="CSV", width=60, css_classes=[f"csv-{name}"])
    button.js_on_change("tags", models.CustomJS(args={"name": name}, code=_DOWNLOAD))
    button.on_click(lambda: setattr(button, "tags", [to_csv(view.data), time.monotonic()]))
    code = models.Div(
        text=f"<code>{html.escape(view.code)}</code>",
        disable_math=True,
        css_classes=[f"code-{name}"],
        sizing_mode="stretch_width",
    )
    return row(button, code, sizing_mode="stretch_width")


def _widgets_of(make: Callable[[], View], name: str) -> list[models.UIElement]:
    """Make a view, and return its widgets with its warnings above them, or else why it was refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        try:
            view = make()
        except SweepError as error:
            return [paragraph(f"{str(error).rstrip('.')}.", css_classes=["refusal"])]
    notes = dict.fromkeys([*view.notes, *(str(w.message) for w in caught if w.category is SweepWarning)])
    return [*map(paragraph, notes), *view.widgets, _footer(view, name)]


class Page:
    """One tab of the explorer. It adds itself to Bokeh's document, and follows the store as that grows."""

    def __init__(self, location: Location, document: Document) -> None:
        self.store, self._document = OpenStore(location), document
        silence(EMPTY_LAYOUT)  # the places for runs and trees are empty until a click
        self._seen: list[object] | None = None  # the store's counts at the last look
        self._next_look = 0.0
        self.status = paragraph("", css_classes=["status"])
        self.view = models.RadioButtonGroup(labels=list(VIEWS), active=0)
        metric = self.store.default_metric
        self.metric = models.Select(title="Metric", value=metric, css_classes=["metric"], width=240)
        self.by = models.MultiChoice(title="Group by", value=["operator"], css_classes=["by"], width=240)
        self.filter_names = models.MultiChoice(title="Filter by", css_classes=["filter-by"], width=240)
        self._filters: dict[str, models.MultiChoice] = {}
        self._filter_box, self._main, self._runs, self._run = (
            column(sizing_mode="stretch_width") for _ in range(4)
        )
        self._offer()
        for widget, attribute in ((self.view, "active"), (self.metric, "value"), (self.by, "value")):
            widget.on_change(attribute, self._changed)
        self.filter_names.on_change("value", lambda attr, old, new: self._lay_out_filters())
        name = location.name if location.folder is None else location.folder.name
        preamble = paragraph(
            f"The lines of Python need: import pandas, sweep; store = {location.name!r}; "
            "ds = sweep.open(store)",
            width=240,
            styles={"overflow-wrap": "anywhere", "color": "#555"},
        )
        side = column(self.metric, self.by, self.filter_names, self._filter_box, preamble, width=260)
        body = column(self.view, self._main, self._runs, self._run, sizing_mode="stretch_width")
        title = paragraph(name, styles={"font-size": "20px"})
        document.title = f"treesweep: {name}"
        document.add_root(
            column(
                title,
                self.status,
                row(side, body, sizing_mode="stretch_width"),
                sizing_mode="stretch_width",
                margin=12,
            )
        )
        self._look()
        self._show()
        document.add_periodic_callback(self._follow, 1000 * _LOOK_SECONDS / 2)

    def _offer(self) -> None:
        """Fill the controls with what the store has now, and keep what is chosen."""
        self.metric.options = self.store.metrics
        self.view.labels = list(self._views)
        self.by.options = self.filter_names.options = options(
            {name: name for name in sorted(self.store.values)}
        )
        for name, widget in self._filters.items():
            # The widget knows only text, so it holds places in its tags.
            chosen = [widget.tags[int(place)] for place in widget.value]
            widget.tags = values = self.store.values.get(name, [])[:_MOST_LISTED]
            widget.options = options({str(k): setting(v) or "(none)" for k, v in enumerate(values)})
            widget.value = [str(values.index(value)) for value in chosen if value in values]

    def _lay_out_filters(self) -> None:
        self._filters = {
            name: self._filters.get(name) or self._new_filter(name) for name in self.filter_names.value
        }
        self._offer()
        self._filter_box.children = list(self._filters.values())
        self._changed(None, None, None)

    def _new_filter(self, name: str) -> models.MultiChoice:
        widget = models.MultiChoice(
            title=plain_text(name), placeholder="all", css_classes=["filter"], width=240, option_limit=50
        )
        widget.on_change("value", self._changed)
        return widget

    @property
    def _views(self) -> Mapping[str, Callable[[OpenStore, Choices, Drill], View]]:
        return VIEWS | VIEWS_OF_FRONTS if self.store.instances_with_fronts else VIEWS

    @property
    def choices(self) -> Choices:
        filters = {
            name: [widget.tags[int(place)] for place in widget.value]
            for name, widget in self._filters.items()
            if widget.value
        }
        return Choices(self.metric.value, tuple(self.by.value) or ("operator",), filters)

    def _changed(self, attr: str | None, old: object, new: object) -> None:
        self._runs.children, self._run.children = [], []
        self._show()

    def _show(self) -> None:
        if not self.store.ds.status.size:
            self._main.children = [paragraph("The store has no cells yet.")]
            return
        name, view = list(self._views.items())[self.view.active]
        make = partial(
            view, self.store, self.choices, self._show_point if name in VIEWS_OF_FRONTS else self._show_runs
        )
        notes = []
        if self.view.active < _VIEWS_THAT_POOL and (pooled := self.choices.pooled(self.store)):
            text = f"Different values of {listed(pooled)} are pooled, unless you group or filter by them."
            notes.append(paragraph(text))
        self._main.children = [*notes, *_widgets_of(make, "view")]

    def _show_runs(self, coordinates: Coordinates) -> None:
        self._run.children = []
        choices = self.choices.narrowed(coordinates)
        self._runs.children = _widgets_of(partial(details.runs, self.store, choices, self._show_run), "runs")

    def _show_point(self, point: Coordinates, above: Sequence[models.UIElement] = ()) -> None:
        self._run.children = [*above, *_widgets_of(partial(details.tree, self.store, point, "mst"), "tree")]

    def _show_front(self, run: Coordinates) -> None:
        """Show one run's front, and below it the tree of the point that was clicked last."""
        choices = Choices(self.metric.value).narrowed(run)
        front: list[models.UIElement] = []
        make = partial(fronts, self.store, choices, partial(self._show_point, above=front))
        front += _widgets_of(make, "front")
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
            drawn.children = _widgets_of(
                partial(details.tree, self.store, run, ("mst", "optimum")[against.active]), "tree"
            )

        def run_again() -> None:
            replayed.children = _widgets_of(partial(details.replay, self.store, run, trust.active), "replay")

        against.on_change("active", lambda attr, old, new: draw())
        replay.on_click(run_again)
        draw()
        self._run.children = [row(against, replay, trust), row(drawn, replayed, sizing_mode="stretch_width")]

    def _look(self) -> bool:
        """Show the store's status, and return whether it has changed since the last look."""
        state = read_status(self.store.location)
        self.status.text = html.escape(". ".join(progress_line(state)))
        before, self._seen = self._seen, [state[key] for key in ("cells", "done", "failed", "running")]
        return before is not None and before != self._seen

    def _follow(self) -> None:
        """Read the store again if it has changed. A store that is slow to read is looked at less often."""
        if (began := time.monotonic()) < self._next_look:
            return
        try:
            if self._look():
                self.store = OpenStore(self.store.location)
                self._offer()
                self._show()
        except SweepError as error:
            self.status.text = html.escape(str(error))
        self._next_look = began + max(_LOOK_SECONDS / 2, (time.monotonic() - began) / _BUSY_SHARE)
