"""Self-contained HTML pages."""

import base64
import io
from typing import Any

import jinja2
from matplotlib.figure import Figure

from sweep import __version__
from sweep.analysis.tables import cells_of


def png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=110, bbox_inches="tight")
    return file.getvalue()


def render(template: str, package: str, **values: Any) -> str:
    """`template` is in the package's templates folder, and may extend page.html."""
    loaders = [jinja2.PackageLoader(name) for name in (package, "sweep.analysis")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(template).render(cells_of=cells_of, version=__version__, **values)
