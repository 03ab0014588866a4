"""The explorer in a notebook's output, whose browser may be on another machine than the kernel."""

import os
import uuid
from urllib.parse import quote

import jinja2


def frame(url: str, port: int, token: str | None) -> str:
    """Return HTML that shows the explorer by a route that works, or else says what to do.

    Only the browser can tell which route that is, so a script tries them. Where scripts do not run, the frame
    keeps the likelier one.
    """
    query = f"?token={quote(token, safe='')}" if token else ""
    hub = os.environ.get("JUPYTERHUB_SERVICE_PREFIX")
    environment = jinja2.Environment(loader=jinja2.PackageLoader("sweep.explorer"), autoescape=True)
    return environment.get_template("frame.html").render(
        id=f"treesweep-{uuid.uuid4().hex}",
        likely=f"{hub.rstrip('/')}/proxy/{port}/{query}" if hub else url,
        route={"direct": url.partition("?")[0], "hub": hub, "port": port, "query": query},
    )
