"""The layout in which a function, its helpers and its constants share one namespace.

Its text is the identity of stored cells, so it must not change by a character. It has no room for
decorators or for two things of one name, so its result counts only once it has been checked.
"""

import ast
import inspect
import textwrap
from typing import Any

from sweep.capture.definitions import definition_of, first_line
from sweep.capture.hazards import check_function
from sweep.capture.libraries import is_library, library_name
from sweep.capture.literals import literal
from sweep.capture.references import Uncapturable, bare, bindings


class _DoesNotFit(Exception):
    pass


def flat_source(name: str, function: Any) -> str | None:
    """Return the function's text in the flat layout, or None if it does not fit that."""
    collector = _Collector()
    try:
        collector.add(name, function)
    except (_DoesNotFit, Uncapturable, RecursionError):
        return None
    return "\n".join(collector.statements) + "\n"


class _Collector:
    """A list of statements, in which each name is defined after those that it uses."""

    def __init__(self) -> None:
        self.statements: list[str] = []
        self.values: dict[str, Any] = {}

    def add(self, name: str, value: Any) -> None:
        value = bare(value)
        if name not in self.values:
            self.values[name] = value
            self.statements.append(self._define(name, value))
        elif self.values[name] is not value:
            raise _DoesNotFit

    def _define(self, name: str, value: Any) -> str:
        if inspect.ismodule(value) and is_library(value.__name__):
            return f"import {value.__name__} as {name}"
        if (text := literal(value)) is not None:
            return f"{name} = {text}"
        if offered := library_name(value):
            return "from {} import {} as {}".format(*offered, name)
        if inspect.isfunction(value):
            return self._function(name, value)
        raise _DoesNotFit

    def _function(self, name: str, function: Any) -> str:
        definition = definition_of(function)
        node = definition.node
        if not isinstance(node, ast.FunctionDef):
            raise _DoesNotFit
        first = first_line(node)
        # Unlike the node, a block includes comments that follow the last statement.
        block = textwrap.dedent("".join(inspect.getblock(definition.lines[first - 1 :])))
        check_function(function, with_defaults=True)  # this layout computes them again
        used = bindings(function)
        for default in [*node.args.defaults, *filter(None, node.args.kw_defaults)]:
            names = {part.id for part in ast.walk(default) if isinstance(part, ast.Name)}
            used = {key: function.__globals__[key] for key in names & function.__globals__.keys()} | used
        for other in sorted(used):
            self.add(other, used[other])
        without_decorators = "\n".join(block.splitlines()[node.lineno - first :])
        return without_decorators + (f"\n{name} = {node.name}" if name != node.name else "")
