"""Self-contained HTML pages."""

import base64
import io
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep import __version__
from sweep.analysis.digits import moment
from sweep.analysis.files import replacing
from sweep.analysis.tables import cells_of
from sweep.errors import InputError

FIGURE_FORMATS = ("pdf", "svg", "png")


def figure_of(draw: Callable[[Axes], object], size: tuple[float, float] = (7, 4.2)) -> Figure:
    """Return a figure of that size in inches, on whose axes `draw` has drawn. It needs no pyplot."""
    figure = Figure(figsize=size)
    draw(figure.subplots())
    return figure


def save(figure: Figure, out: str | os.PathLike[str]) -> None:
    """Write a figure in the format of the name's suffix."""
    if (format := Path(out).suffix.lower().lstrip(".")) not in FIGURE_FORMATS:
        raise InputError(f"{out}: a figure's name should end in .pdf, .svg or .png")
    with replacing(out) as path, matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse type 3
        figure.savefig(path, format=format, dpi=200, bbox_inches="tight")


def png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
    return file.getvalue()


@cache
def _environment(package: str, escapes: bool) -> jinja2.Environment:
    loaders = [jinja2.PackageLoader(name) for name in (package, "sweep.analysis")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=escapes,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["moment"] = moment
    return environment


def render(template: str, package: str, **values: object) -> str:
    """Return a template of the package's templates folder, filled in. It may extend page.html."""
    environment = _environment(package, escapes=not template.endswith(".md"))
    return environment.get_template(template).render(cells_of=cells_of, version=__version__, **values)
