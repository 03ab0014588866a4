"""The rules on who may use the explorer.

Loopback is no protection: a machine's other users can reach it, and so can any web page whose own name has
been pointed at it. So a page is served only with the secret token, and only under a name that this machine
has. The page carries a signed session, without which Bokeh refuses its WebSocket.
"""

import hmac
import ipaddress
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

from tornado.httputil import HTTPServerRequest

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
# A proxy passes on the name under which the browser reached it, which cannot be known here.
_PROXY_HEADERS = (
    "X-Forwarded-Context",
    "X-Forwarded-Prefix",
    "X-Forwarded-Host",
    "X-Forwarded-For",
    "Forwarded",
)


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def in_url(host: str) -> str:
    """Return a host as a URL writes it, which is in brackets for IPv6."""
    return f"[{host}]" if ":" in host else host


@dataclass(frozen=True)
class Access:
    """The host that an explorer listens on and its token, by which it admits or refuses a request."""

    host: str
    token: str | None

    @property
    def names(self) -> list[str]:
        """The names under which it may be asked for."""
        others = () if self.host in _LOOPBACK else (self.host.lower(), socket.gethostname().lower())
        return list(dict.fromkeys([*_LOOPBACK, *others]))

    def websocket_origins(self, port: int) -> list[str]:
        """Return the sites whose pages may open the WebSocket. With a token any may, as a proxy's must."""
        return ["*"] if self.token else [f"{name}:{port}" for name in self.names if ":" not in name]

    def _is_for_us(self, request: HTTPServerRequest) -> bool:
        try:
            name = urlsplit(f"//{request.host}").hostname or ""
        except ValueError:
            return False
        return name in self.names or (self.host not in _LOOPBACK and _is_address(name))

    def refusal(self, request: HTTPServerRequest) -> str | None:
        """Return why the request is refused, or None."""
        if self.token and request.path == "/ws":  # Bokeh checks the signed session, which took the token
            return None
        is_proxied = any(header in request.headers for header in _PROXY_HEADERS)
        if not self._is_for_us(request) and not (self.token and is_proxied):
            return (
                "The explorer does not answer to this host name. Use the address that it printed. Behind a "
                "proxy, start it with a token, and let the proxy send X-Forwarded-Host."
            )
        if self.token and not request.path.startswith("/static/"):  # those are Bokeh's public scripts
            offered = request.query_arguments.get("token", [b""])[-1]
            if not hmac.compare_digest(offered, self.token.encode()):
                return "The explorer needs its token. Use the whole address that it printed, with ?token=..."
        return None
