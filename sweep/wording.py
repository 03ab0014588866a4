"""Small pieces of English that messages and reports share."""

from collections.abc import Sequence

_MOST_NAMED = 3


def listed(names: Sequence[str], most: int = _MOST_NAMED, separator: str = ", ") -> str:
    """Join names into a phrase, and count those beyond `most`.

    >>> listed(["a", "b", "c", "d", "e"])
    'a, b, c and 2 more'
    """
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else list(names)
    if len(shown) == 1:
        return shown[0]
    return separator.join(shown[:-1]) + f"{separator.strip(', ')} and " + shown[-1]


def counted(count: int, noun: str) -> str:
    """Return a number with its noun.

    >>> counted(1, "graph"), counted(1200, "graph")
    ('1 graph', '1,200 graphs')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
