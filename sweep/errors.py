"""The errors that users are meant to read."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class SweepError(Exception):
    """A failure whose message is complete without a traceback. All of this package's errors derive from it.

    Examples
    --------
    >>> import sweep
    >>> try:
    ...     sweep.read_graph("absent.csv")
    ... except sweep.SweepError as error:
    ...     print(error)
    absent.csv: cannot be read: No such file or directory
    """

    exit_status = 1


class InputError(SweepError, ValueError):
    """A spec, file, store or option that cannot be used. Nothing was changed, and a command exits with 2.

    Examples
    --------
    >>> import sweep
    >>> try:
    ...     sweep.read_graph("roads.csv", formt="edges")
    ... except sweep.InputError as error:
    ...     print(error)
    formt: unknown option; did you mean 'format'?
    """

    exit_status = 2


class IncompleteRun(SweepError):
    """A sweep in which some cells failed, or which was cut short. Its finished cells are in the store.

    Running the same spec on that store computes only the others.

    Examples
    --------
    >>> import sweep
    >>> issubclass(sweep.IncompleteRun, sweep.SweepError), sweep.IncompleteRun.exit_status
    (True, 1)
    """


class StorageError(SweepError):
    """A disk or object store refused a read or a write."""


class DamagedStore(SweepError):
    """A chunk of a store is missing or fails its checksum."""


class SweepWarning(UserWarning):
    """A warning about something that a reader of the results has to know.

    Examples
    --------
    A script can make these warnings errors:

    >>> import sweep, warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", sweep.SweepWarning)
    """


def warn(*sentences: str) -> None:
    """Give each sentence as a SweepWarning, which points at the line of the user's code that led to it."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "sweep",
        "contextlib",
        "functools",
    ):
        frame, level = frame.f_back, level + 1
    for sentence in sentences:
        warnings.warn(sentence, SweepWarning, stacklevel=level)


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest choice, or else all of them.

    >>> suggest("betta", ["alpha", "beta"])
    "did you mean 'beta'?"
    """
    choices = list(choices)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    return "choose from " + ", ".join(map(repr, choices[:20])) + (", ..." if len(choices) > 20 else "")
