"""A stand-in for the cluster's DNS, in the pods and the operator: a scheduler's service is on loopback."""

import re
import socket

_look_up = socket.getaddrinfo


def _getaddrinfo(host, *arguments, **options):
    is_service = isinstance(host, str) and re.fullmatch(r"[\w-]+-scheduler\.[\w.-]+", host)
    return _look_up("127.0.0.1" if is_service else host, *arguments, **options)


if __name__ == "sitecustomize":  # pytest imports it too, to look for doctests
    socket.getaddrinfo = _getaddrinfo
