"""The options by which a user says what a file means. Commands, specs and `read_graph` all take them."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal, TypedDict, TypeVar, cast

from sweep.errors import InputError, suggest

ROLES = (
    *("source", "target", "weight", "demand", "name", "x", "y", "z", "latitude", "longitude"),
    *("demand_source", "demand_target", "data_name"),
)


Choice = TypeVar("Choice")


class OptionInfo(TypedDict):
    """What the command line, the schema and the help say about an option."""

    about: str
    choices: tuple[str | int, ...]  # none if any value of its kind will do
    kind: type


def _option(about: str, *choices: Choice, kind: type = str) -> Choice | None:
    return field(default=None, metadata={"about": about, "choices": choices, "kind": kind})


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The checked options for reading one file. None means that the user has said nothing."""

    format: str | None = _option("The file's format, where it cannot be told safely.")
    encoding: str | None = _option("The text encoding, such as cp1252, if it is not Unicode.")
    decimal: str | None = _option("The decimal mark.", ".", ",")
    separator: str | None = _option("What stands between a table's cells.", ",", ";", "|", "tab", "space")
    sheet: str | None = _option("The workbook's sheet that holds the network.")
    graph: str | None = _option("Which of a file's several graphs.")
    demand_sheet: str | None = _option('The sheet that holds the demands; "" for none.')
    columns: Mapping[str, str] | None = _option("Which column or attribute plays a role.", kind=Mapping)
    labels: str | None = _option("Where a matrix has node names.", "both", "top", "side", "none")
    totals: str | None = _option("What a last row that looks like a total is.", "drop", "node")
    comments: str | None = _option("What rows that start with # or % are.", "skip", "data")
    zero: str | None = _option("What a weight of 0 is.", "weight", "no-edge")
    missing: str | None = _option("What NA or a blank is.", "no-edge", "zero")
    no_edge: float | None = _option("A number, such as -1, that stands for no edge.", kind=float)
    negative: str | None = _option("What a matrix's -1 is, if it is not `no_edge`.", "weight")
    weights: str | None = _option("Weights for edges that have none.", "unit", "coordinates")
    unplaced: str | None = _option("What to do with nodes without coordinates.", "drop", "neighbours")
    symmetrise: str | None = _option("What a pair with two different weights gets.", "mean", "min", "max")
    both_directions: str | None = _option("How demands that are given both ways count.", "sum", "once")
    first_node: int | None = _option("Where node numbers start.", 0, 1, kind=int)
    node_order: str | None = _option(
        "The order of an edge list's nodes, for unnamed demands.", "sorted", "listed"
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            name, value = option.name, getattr(self, option.name)
            choices, kind = option.metadata["choices"], option.metadata["kind"]
            if value is None:
                continue
            if isinstance(value, bool) or not isinstance(value, int | float if kind is float else kind):
                wanted = {str: "text", Mapping: "a table of column names by role"}.get(kind, "a number")
                raise InputError(f"{name}: should be {wanted}, not {value!r}")
            if choices and value not in choices:
                raise InputError(f"{name}: must be {' or '.join(map(repr, choices))}, not {value!r}")
        if unknown := [role for role in self.columns or {} if role not in ROLES]:
            raise InputError(f"columns: unknown role {unknown[0]!r}; {suggest(unknown[0], ROLES)}")

    def column(self, role: str) -> str | None:
        """Return the column that the user has chosen for a role, by name or number; or None."""
        value = (self.columns or {}).get(role)
        return None if value is None else str(value)


OPTIONS = {option.name: cast(OptionInfo, option.metadata) for option in fields(Reading)}


def describe_options() -> str:
    """Return the options as entries of a docstring's Parameters."""
    entries = []
    for name, option in OPTIONS.items():
        kind = " or ".join(map(_toml, option["choices"])) or option["kind"].__name__
        entries.append(f"{name} : {kind}, optional\n    {option['about']}")
    return "\n".join(entries)


class ReadingOptions(TypedDict, total=False):
    """The fields of `Reading` as keyword arguments, for type checkers. A test keeps the two alike."""

    format: str | None
    encoding: str | None
    decimal: Literal[".", ","] | None
    separator: Literal[",", ";", "|", "tab", "space"] | None
    sheet: str | None
    graph: str | None
    demand_sheet: str | None
    columns: Mapping[str, str] | None
    labels: Literal["both", "top", "side", "none"] | None
    totals: Literal["drop", "node"] | None
    comments: Literal["skip", "data"] | None
    zero: Literal["weight", "no-edge"] | None
    missing: Literal["no-edge", "zero"] | None
    no_edge: float | None
    negative: Literal["weight"] | None
    weights: Literal["unit", "coordinates"] | None
    unplaced: Literal["drop", "neighbours"] | None
    symmetrise: Literal["mean", "min", "max"] | None
    both_directions: Literal["sum", "once"] | None
    first_node: Literal[0, 1] | None
    node_order: Literal["sorted", "listed"] | None


def _toml(value: str | float) -> str:
    if not isinstance(value, str):
        return str(value)
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def as_option(option: str, *values: str | float) -> str:
    """Return how to give an option each of these values, in a spec and on the command line.

    >>> print(as_option("first_node", 0, 1))
    first_node = 0 (--first-node 0) or first_node = 1 (--first-node 1)
    """
    flag = "--" + option.replace("_", "-")
    return " or ".join(f"{option} = {_toml(value)} ({flag} {shlex.quote(str(value))})" for value in values)


def as_columns(**roles: str) -> str:
    """Return how to choose columns for roles, in a spec and on the command line.

    >>> print(as_columns(weight="travel time"))
    columns = { weight = "travel time" } (--column 'weight=travel time')
    """
    table = ", ".join(f"{role} = {_toml(name)}" for role, name in roles.items())
    flags = " ".join("--column " + shlex.quote(f"{role}={name}") for role, name in roles.items())
    return f"columns = {{ {table} }} ({flags})"
