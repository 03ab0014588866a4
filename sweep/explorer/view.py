"""What a view consists of, and how it is laid out with its warnings, its Python and its CSV."""

import html
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from bokeh import models
from bokeh.layouts import row

from sweep.analysis.tables import to_csv
from sweep.errors import SweepError, SweepWarning
from sweep.explorer.charts import Click, paragraph
from sweep.explorer.choices import Coordinates

Drill = Callable[[Coordinates], None]  # shows the runs with these coordinates
_DOWNLOAD = """
if (!cb_obj.tags.length) return
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([cb_obj.tags[0]], {type: "text/csv"}))
link.download = name + ".csv"
link.click()
"""


@dataclass
class View:
    """A table, the Python that makes it, the widgets that show it, and sentences to put above them."""

    data: pd.DataFrame
    code: str
    widgets: list[models.UIElement]
    notes: list[str] = field(default_factory=list)


def drilling(index: pd.Index, drill: Drill) -> Click:
    """Return a handler of clicks that shows the runs behind a row of this index."""
    return lambda place: drill(index[[place]].to_frame(index=False).to_dict("records")[0])


def footer(data: pd.DataFrame, code: str, name: str) -> models.Row:
    """Return a table's line of Python and its button for CSV, which is made only when it is asked for."""
    button = models.Button(label="CSV", width=60, css_classes=[f"csv-{name}"])
    button.js_on_change("tags", models.CustomJS(args={"name": name}, code=_DOWNLOAD))
    # A click event would send the button back whole, which Bokeh's server answers with a warning.
    button.js_on_click(models.CustomJS(code="cb_obj.origin.name = String(performance.now())"))
    button.on_change("name", lambda attr, old, click: setattr(button, "tags", [to_csv(data), click]))
    line = models.Div(
        text=f"<code>{html.escape(code)}</code>",
        disable_math=True,
        css_classes=[f"code-{name}"],
        sizing_mode="stretch_width",
        align="center",
        styles={"overflow-wrap": "anywhere"},
    )
    return row(button, line, sizing_mode="stretch_width")


def warning(text: str) -> models.Div:
    """Return a sentence that limits what a view shows."""
    styles = {"background": "#fff3d6", "padding": "3px 8px"}
    return paragraph(text, css_classes=["warning"], styles=styles, margin=(2, 5))


def refusal(error: SweepError) -> models.Div:
    """Return the reason why there is nothing to show."""
    return paragraph(f"{str(error).rstrip('.')}.", css_classes=["refusal"], styles={"font-size": "15px"})


def widgets_of(make: Callable[[], View], name: str) -> list[models.UIElement]:
    """Make a view, and return its widgets with its warnings above them, or else why it was refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SweepWarning)
        try:
            view = make()
        except SweepError as error:
            return [refusal(error)]
    warned = dict.fromkeys(str(w.message) for w in caught if w.category is SweepWarning)
    return [
        *map(paragraph, view.notes),
        *map(warning, warned),
        *view.widgets,
        footer(view.data, view.code, name),
    ]
