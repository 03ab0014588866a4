"""The widgets in which a user makes their choices."""

from collections.abc import Callable
from contextlib import suppress

from bokeh import models
from bokeh.layouts import column

from sweep.analysis.digits import setting
from sweep.analysis.plots.style import abridged
from sweep.errors import InputError
from sweep.explorer.charts import options, plain_text
from sweep.explorer.choices import Choices, OpenStore
from sweep.explorer.menu import MENU, OPTIONS, views_of

WIDTH = 230  # pixels
_MOST_LISTED = 5000
_MENU_STYLE = """
.bk-btn-group { flex-wrap: wrap; }
.bk-btn { padding: 6px 10px; }
.bk-btn.bk-active { background: #2b5fa8; color: white; }
"""
_LIST_STYLE = ".choices__item { overflow-wrap: anywhere; word-break: normal; }"


class Controls:
    """The menu of views and the side bar. `on_change` is called for a user's change, and not for `show`'s."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change, self._is_showing = on_change, False
        self.menu = models.RadioButtonGroup(active=0, sizing_mode="stretch_width", stylesheets=[_MENU_STYLE])
        self.menu.on_change("active", self._changed)
        self._metric = self._new(models.Select, "Metric", "metric")
        self._by = self._new(models.MultiChoice, "Group by", "by")
        self._filter_names = self._new(models.MultiChoice, "Filter by", "filter-by")
        self._options = {
            name: self._new(models.TextInput if name == "targets" else models.Select, title, name)
            for name, title in OPTIONS.items()
        }
        self._options["targets"].placeholder = "round ones, or such as 5, 1, 0"
        self._filters: dict[str, models.MultiChoice] = {}
        self._filter_box = column(self._filter_names)
        self.side = column(self._metric, *self._options.values(), self._by, self._filter_box, visible=False)

    def _new(self, kind: type[models.InputWidget], title: str, name: str) -> models.InputWidget:
        widget = kind(title=plain_text(title), css_classes=[name], width=WIDTH, stylesheets=[_LIST_STYLE])
        widget.on_change("value", self._changed)
        return widget

    def _changed(self, attr: str, old: object, new: object) -> None:
        if not self._is_showing:
            self._on_change()

    @property
    def choices(self) -> Choices:
        """What the widgets say. A filter's widget knows only text, so it holds places in its tags."""
        filters = {
            name: [widget.tags[int(place)] for place in widget.value]
            for name, widget in self._filters.items()
            if widget.value and name in self._filter_names.value
        }
        return Choices(
            self._metric.value,
            tuple(self._by.value) or ("operator",),
            filters,
            self.menu.labels[self.menu.active or 0],
            {name: widget.value for name, widget in self._options.items() if widget.value},
        )

    def show(self, choices: Choices, store: OpenStore, *, keeps_empty: bool = True) -> None:
        """Set the widgets to these choices and to what the store has, and hide those that the view ignores.

        With `keeps_empty`, a list that the user has yet to fill stays as it is.
        """
        self._is_showing, heeded = True, MENU[choices.view].controls
        try:
            self.menu.update(labels=(names := views_of(store)), active=names.index(choices.view))
            metrics = [("", "automatic"), *((name, name) for name in store.metrics)]
            self._metric.update(options=metrics, value=choices.metric, visible="metric" in heeded)
            coordinates = options({name: name for name in sorted(store.values)})
            self._by.update(options=coordinates, visible="by" in heeded)
            if self._by.value or choices.by != ("operator",) or not keeps_empty:
                self._by.value = list(choices.by)
            waiting = self._filter_names.value if keeps_empty else []
            self._filter_names.update(
                options=coordinates, value=list(dict.fromkeys([*waiting, *choices.filters]))
            )
            self._show_filters(choices, store)
            self._show_options(choices, store)
            self._filter_box.visible, self.side.visible = "filters" in heeded, True
        finally:
            self._is_showing = False

    def leave_menu(self) -> None:
        """Mark no view as chosen, so that a click on any is a change."""
        self._is_showing = True
        self.menu.active = None
        self._is_showing = False

    def _show_filters(self, choices: Choices, store: OpenStore) -> None:
        self._filters = {
            name: self._filters.get(name) or self._new(models.MultiChoice, name, "filter")
            for name in self._filter_names.value
        }
        for name, widget in self._filters.items():
            chosen = choices.filters.get(name, [])
            values = list(dict.fromkeys([*store.values.get(name, [])[:_MOST_LISTED], *chosen]))
            widget.update(
                tags=values,
                options=options({str(k): setting(value) or "(none)" for k, value in enumerate(values)}),
                value=[str(values.index(value)) for value in chosen],
                placeholder="all",
                option_limit=100,
            )
        self._filter_box.children = [self._filter_names, *self._filters.values()]

    def _show_options(self, choices: Choices, store: OpenStore) -> None:
        for name, widget in self._options.items():
            widget.update(visible=name in MENU[choices.view].controls)
            if name == "targets" or not widget.visible:
                widget.value = choices.options.get(name, "")
                continue
            with suppress(InputError):  # filters that leave nothing, which the view will say
                values = choices.offered(name, store)
                offered = list(zip(values, abridged(values), strict=True))
                widget.update(options=offered, value=choices.chosen(name, store), visible=bool(offered))
