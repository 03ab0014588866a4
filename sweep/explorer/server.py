"""Serving the explorer, from a thread, so that it also works beside a notebook's event loop."""

import asyncio
import errno
import os
import secrets
import threading
from concurrent.futures import Future
from functools import partial
from urllib.parse import quote

from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPMessageDelegate, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from sweep.docstrings import documented
from sweep.errors import InputError, warn
from sweep.explorer import notebook
from sweep.explorer.access import Access, in_url
from sweep.explorer.page import Page
from sweep.store.location import Location
from sweep.store.manifest import Manifest


class _Answer(RequestHandler):
    """A handler that gives one status and text, whatever is asked."""

    def initialize(self, status: int, text: str | None = None) -> None:
        self._status, self._text = status, text

    def prepare(self) -> None:
        self.set_status(self._status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(self._text)


class _Application(BokehTornado):
    """Bokeh's application, behind the rules of `Access`."""

    def __init__(self, location: Location, access: Access, port: int) -> None:
        self._access = access
        super().__init__(
            {"/": partial(Page, location)},
            extra_websocket_origins=access.websocket_origins(port),
            extra_patterns=[("/ready", _Answer, {"status": 204})],  # by which a notebook finds its route
            secret_key=secrets.token_bytes(32),
            sign_sessions=True,
            include_headers=[],  # or a page would hold the cookies and credentials that a proxy passes on
            include_cookies=[],
        )

    def find_handler(self, request: HTTPServerRequest, **options: object) -> HTTPMessageDelegate:
        if refusal := self._access.refusal(request):
            return self.get_handler_delegate(request, _Answer, {"status": 403, "text": refusal})
        return super().find_handler(request, **options)

    def resources(self, absolute_url: str | None = None) -> Resources:
        """Link scripts relative to the page, since a proxy puts a prefix before every path."""
        return Resources(mode="server", root_url="./", path_versioner=StaticHandler.append_version)

    def log_request(self, handler: RequestHandler) -> None:
        """Log nothing, since an address holds the token."""


@documented()
class Explorer:
    """A running explorer, which `sweep.explore` starts. In a notebook it shows itself.

    Attributes
    ----------
    url : str
        The address to open in a browser, with the token if there is one.

    Examples
    --------
    $example_store
    >>> explorer = sweep.explore("example.zarr")
    >>> explorer.url.startswith("http://127.0.0.1:")
    True
    >>> explorer.close()
    """

    def __init__(self, location: Location, host: str, port: int, token: bool | None = None) -> None:
        if not isinstance(token, bool | None):
            raise InputError("token: should be True or False. The explorer makes up the token itself")
        Manifest.of_existing(location)
        has_token = not port if token is None else token
        self._access = Access(host, secrets.token_urlsafe(24) if has_token else None)
        started: Future[int] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(location, port, started)), daemon=True
        )
        self._thread.start()
        try:
            self._port = started.result()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            advice = "Choose another with port= (--port), or leave it out for a free one"
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                advice = "Choose another host= (--host) or port= (--port)"
            raise InputError(f"cannot listen on {host}:{port}: {reason}. {advice}") from None
        query = f"?token={quote(self._access.token)}" if self._access.token else ""
        self.url = f"http://{in_url(host)}:{self._port}/{query}"
        if token is None and port:
            warn(
                f"With a port of your choice the explorer has no token, so anyone who can reach {self.url} "
                "can read the store, as other users of this machine can. Add token=True (--token)."
            )

    async def _serve(self, location: Location, port: int, started: Future[int]) -> None:
        try:
            sockets = bind_sockets(port, self._access.host)
            port = sockets[0].getsockname()[1]
            application = _Application(location, self._access, port)
            (http := HTTPServer(application)).add_sockets(sockets)
            (server := BaseServer(IOLoop.current(), application, http)).start()
            self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result(port)
        await self._stopping.wait()
        server.unlisten()
        await http.close_all_connections()

    @documented()
    def wait(self) -> None:
        """Block until the explorer is closed, which keeps a script alive to serve it.

        Examples
        --------
        $example_store
        >>> explorer = sweep.explore("example.zarr")
        >>> explorer.close()
        >>> explorer.wait()
        """
        self._thread.join()

    @documented()
    def close(self) -> None:
        """Stop serving, and free the port. A second call does nothing.

        Examples
        --------
        $example_store
        >>> explorer = sweep.explore("example.zarr")
        >>> explorer.close()
        """
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()

    def __repr__(self) -> str:
        return f"Explorer at {self.url}"

    def _repr_html_(self) -> str:
        return notebook.frame(self.url, self._port, self._access.token)
