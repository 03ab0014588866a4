"""Keeping credentials out of stores and messages."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import unquote

_SECRET_OPTION = re.compile("key|secret|token|passw|credential|sas|connection_string|auth", re.IGNORECASE)
_SHORTEST_SECRET = 4


def split_user_info(url: str) -> tuple[str, list[str]]:
    """The URL without `user:password@`, and those two. A password may hold slashes, as AWS's do.

    >>> split_user_info("s3://me:a/b@bucket/runs@home")
    ('s3://bucket/runs@home', ['me', 'a/b'])
    """
    found = re.match(r"(\w+://)([^/:@]*(?::[^@]*)?(?:@[^/@]*(?=@))*)@(.*)", url, re.DOTALL)
    return (found[1] + found[3], found[2].split(":", 1)) if found else (url, [])


def shown_url(url: str) -> str:
    return split_user_info(url)[0].partition("?")[0] if "://" in url else url


def secrets_in(url: str = "", options: Any = None) -> list[str]:
    query = url.partition("?")[2] if "://" in url else ""
    found = [*split_user_info(url)[1], *re.findall("=([^&]+)", query), *_secret_values(options, False)]
    found += map(unquote, list(found))
    return sorted({text for text in found if len(text) >= _SHORTEST_SECRET}, key=len, reverse=True)


def _secret_values(value: Any, is_secret: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _secret_values(item, is_secret or bool(_SECRET_OPTION.search(str(key))))
    elif isinstance(value, str):
        yield from [value] if is_secret else secrets_in(value)


def scrub(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text
