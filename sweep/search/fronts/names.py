"""The names of several objectives."""

from sweep.definitions import OBJECTIVES
from sweep.graphs.data import argument_name
from sweep.search.refusals import SpecError

MOST_OBJECTIVES = 10
_OTHER_COLUMNS = ("tree", "instance", "operator", "seed", "point")  # of the tables that hold fronts


def checked_objectives(written: object) -> tuple[str, ...]:
    """Return a list of objectives' names as definitions have them, or raise SpecError.

    >>> checked_objectives(["cost", "delay (ms)"])
    ('cost', 'delay_ms')
    """
    if not isinstance(written, list | tuple) or not all(isinstance(name, str) for name in written):
        raise SpecError(
            OBJECTIVES, f'should be a list of names, such as ["weight", "delay"], not {written!r}'
        )
    names = tuple(map(argument_name, written))
    if not 2 <= len(names) <= MOST_OBJECTIVES:
        raise SpecError(OBJECTIVES, f"a front has 2 to {MOST_OBJECTIVES} of them, not {len(names)}")
    for name, as_written in zip(names, written, strict=True):
        if names.count(name) > 1:
            raise SpecError(OBJECTIVES, f"{as_written!r} is listed twice")
        if not name or name in _OTHER_COLUMNS:
            raise SpecError(
                OBJECTIVES, f"{as_written!r} cannot name a column of a front; choose another name"
            )
    return names
