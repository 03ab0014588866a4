"""The errors that users are meant to read."""

import difflib
from collections.abc import Iterable
from typing import Any


class SweepError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_status = 1


class InputError(SweepError, ValueError):
    """A spec, file, store or option that cannot be used. Nothing was changed."""

    exit_status = 2


class IncompleteRun(SweepError):
    """Some cells failed or the run was cut short. Finished cells are in the store."""


class StorageError(SweepError):
    """A disk or object store refused a read or a write."""


class DamagedStore(SweepError):
    """A chunk of a store is missing or fails its checksum."""


class SweepWarning(UserWarning):
    """Something that a reader of the results has to know."""


def suggest(word: Any, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, or else all of them.

    >>> suggest("betta", ["alpha", "beta"])
    "did you mean 'beta'?"
    """
    choices = list(choices)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return "choose from " + ", ".join(map(repr, choices[:20])) + (", ..." if len(choices) > 20 else "")
