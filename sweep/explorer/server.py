"""Serving the explorer, from a thread, so that it also works beside a notebook's event loop."""

import asyncio
import html
import os
import socket
import threading
from concurrent.futures import Future
from functools import partial
from typing import Any

from sweep.errors import InputError
from sweep.explorer.page import Page
from sweep.store.location import Location
from sweep.store.manifest import Manifest

_LOOPBACK = ("127.0.0.1", "localhost")


class Explorer:
    """A running explorer. In a notebook it shows itself."""

    def __init__(self, location: Location, host: str, port: int) -> None:
        Manifest.of_existing(location)
        started: Future[Any] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(location, host, port, started)), daemon=True
        )
        self._thread.start()
        try:
            self.url = f"http://{host}:{started.result()}/"
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise InputError(f"cannot listen on {host}:{port}: {reason}. Choose another --port") from None

    async def _serve(self, location: Location, host: str, port: int, started: Future[Any]) -> None:
        from bokeh.server.server import BaseServer
        from bokeh.server.tornado import BokehTornado
        from tornado.httpserver import HTTPServer
        from tornado.ioloop import IOLoop
        from tornado.netutil import bind_sockets

        try:
            sockets = bind_sockets(port, host)
            port = sockets[0].getsockname()[1]
            # Pages of other sites must not reach it through the user's browser.
            names = _LOOPBACK if host in _LOOPBACK else (*_LOOPBACK, host, socket.gethostname())
            application = BokehTornado(
                {"/": partial(Page, location)},
                extra_websocket_origins=list(dict.fromkeys(f"{name}:{port}" for name in names)),
            )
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

    def wait(self) -> None:
        """Until it is closed."""
        self._thread.join()

    def close(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()

    def __repr__(self) -> str:
        return f"Explorer at {self.url}"

    def _repr_html_(self) -> str:
        url = html.escape(self.url)
        frame = f'<iframe src="{url}" width="100%" height="800" style="border: 0"></iframe>'
        return f'<a href="{url}" target="_blank">{url}</a>{frame}'
