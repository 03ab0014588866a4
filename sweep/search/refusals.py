"""Refusals of a spec's keys. They carry fields, so that a layer can reword one without reading its text.

They are defined here, below the planner, because a part's own checks raise them too.
"""

from sweep.errors import InputError


class SpecError(InputError):
    """A key of a spec that cannot be used as it is written.

    `within` has the tables that the key is in, the outermost first. `key` is empty if the refusal comes from
    a layer that knows no specs, and names its option in `reason`.

    >>> print(SpecError("mu", "the list is empty").inside("operators.plain"))
    operators.plain.mu: the list is empty
    """

    def __init__(self, key: str, reason: str, within: tuple[str, ...] = ()) -> None:
        super().__init__(".".join([*within, f"{key}: {reason}" if key else reason]))
        self.key, self.reason, self.within = key, reason, within

    def __reduce__(self) -> tuple[type["SpecError"], tuple[str, str, tuple[str, ...]]]:
        return SpecError, (self.key, self.reason, self.within)

    def inside(self, table: str) -> "SpecError":
        """Return the same refusal, with `table` around its key."""
        return SpecError(self.key, self.reason, (table, *self.within))

    def on(self, label: str) -> "SpecError":
        """Return the same refusal, naming the instance that it is about."""
        return SpecError(self.key, f"on {label}, {self.reason}", self.within)


class MissingKey(SpecError):
    """A refusal of a key that is required. It is about the spec, and so names no instance."""

    def on(self, label: str) -> SpecError:
        return self


class UnfitInstance(SpecError):
    """A refusal whose subject is the instance. `predicate` goes on from its label: "has no demands"."""

    def __init__(self, key: str, predicate: str) -> None:
        super().__init__(key, f"it {predicate}")
        self.predicate = predicate

    def on(self, label: str) -> SpecError:
        return SpecError(self.key, f"{label} {self.predicate}")
