"""Keeping credentials out of stores and messages."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import unquote

_SECRET_OPTION = re.compile("key|secret|token|passw|credential|sas|connection_string|auth", re.IGNORECASE)
_SHORTEST_SECRET = 4


def split_user_info(url: str) -> tuple[str, list[str]]:
    """Return the URL without `user:password@`, and those two. A password may hold slashes, as AWS's do.

    >>> split_user_info("s3://me:a/b@bucket/runs@home")
    ('s3://bucket/runs@home', ['me', 'a/b'])
    """
    parts = re.match(r"(\w+://)([^/:@]*(?::[^@]*)?(?:@[^/@]*(?=@))*)@(.*)", url, re.DOTALL)
    return (parts[1] + parts[3], parts[2].split(":", 1)) if parts else (url, [])


def shown_url(url: str) -> str:
    """Return a URL without its user, password and query, any of which may be secret."""
    return split_user_info(url)[0].partition("?")[0] if "://" in url else url


def secrets_in(url: str = "", options: Mapping[str, object] | None = None) -> list[str]:
    """Return the texts in a URL and its storage options that may be secret, longest first."""
    query = url.partition("?")[2] if "://" in url else ""
    secrets = [*split_user_info(url)[1], *re.findall("=([^&]+)", query), *_secret_values(options, False)]
    secrets += map(unquote, list(secrets))
    return sorted({text for text in secrets if len(text) >= _SHORTEST_SECRET}, key=len, reverse=True)


def _secret_values(value: object, is_secret: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _secret_values(item, is_secret or bool(_SECRET_OPTION.search(str(key))))
    elif isinstance(value, str):
        yield from [value] if is_secret else secrets_in(value)


def scrub(text: str, secrets: list[str]) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text
