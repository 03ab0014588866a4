"""The text that a live function was compiled from. Its file may have been edited since."""

import __future__

import ast
import contextlib
import inspect
import linecache
import types
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sweep.capture.references import Uncapturable

_FLAGS = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | __future__.annotations.compiler_flag
_CODE_FIELDS = (
    *("co_name", "co_code", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_exceptiontable"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)


@dataclass(frozen=True)
class FunctionText:
    """A `def` or a lambda, as its syntax tree and the lines that it stands in."""

    node: ast.FunctionDef | ast.Lambda
    lines: list[str]  # of the whole file or notebook cell

    @property
    def text(self) -> str:
        """The definition without decorators. It is indented as it stands, since a string may span lines."""
        if isinstance(self.node, ast.Lambda):
            return f"({ast.get_source_segment(''.join(self.lines), self.node)})"
        return "".join(self.lines[self.node.lineno - 1 : self.node.end_lineno]).rstrip()


def first_line(node: ast.FunctionDef | ast.Lambda) -> int:
    return min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))


def _fingerprint(code: types.CodeType) -> Any:
    """Return a key that is equal for code that does the same, wherever in a file it stands."""

    def constant(value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return _fingerprint(value)
        return frozenset(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    stars = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    return (*(getattr(code, field) for field in _CODE_FIELDS), stars, *map(constant, code.co_consts))


def nested_codes(code: types.CodeType) -> Iterator[types.CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield constant
            yield from nested_codes(constant)


def _node_of(code: types.CodeType, nodes: list[Any]) -> Any:
    """Return the node that this code was compiled from, or None."""
    starting_here = [node for node in nodes if first_line(node) == code.co_firstlineno]
    if code.co_name != "<lambda>":
        return next((node for node in starting_here if getattr(node, "name", "") == code.co_name), None)
    # Several may share a line. This one is the innermost whose body holds all its instructions.
    spans = [((a, c), (b, d)) for a, b, c, d in code.co_positions() if d and (a, c) != (b, d)]
    holding = [
        node
        for node in starting_here
        if isinstance(node, ast.Lambda)
        and all(
            (node.lineno, node.col_offset) <= start and end <= (node.end_lineno, node.end_col_offset)
            for start, end in spans
        )
    ]
    around = [
        node for node in holding if all((node.body.lineno, node.body.col_offset) <= s for s, _ in spans)
    ]
    return (around or holding)[-1] if holding else None


@lru_cache(maxsize=32)
def _definitions_in(text: str, flags: int) -> dict[Any, list[tuple[int, Any]]]:
    """Return the first line and the node of each function in the text, by its code's fingerprint.

    Each statement is also compiled alone, as a notebook does it, since that changes the code.
    """
    definitions: dict[Any, list[tuple[int, Any]]] = {}
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(SyntaxError, ValueError):
        tree = ast.parse(text)
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
        for body in (tree.body, *([statement] for statement in tree.body)):
            for code in nested_codes(compile(ast.Module(body, []), "", "exec", flags, dont_inherit=True)):
                if node := _node_of(code, nodes):
                    definitions.setdefault(_fingerprint(code), []).append((code.co_firstlineno, node))
    return definitions


def _known_texts(function: Any) -> Iterator[list[str]]:
    """Yield the versions of the function's file: those that Python remembers, then the one on disk."""
    code = function.__code__
    with contextlib.suppress(OSError):
        yield inspect.findsource(code)[0]
    yield linecache.getlines(code.co_filename, function.__globals__)
    yield linecache.updatecache(code.co_filename, function.__globals__)


def definition_of(function: Any) -> FunctionText:
    """Return the text that compiles to the function's live code. Refuse it if no known text does."""
    code, has_text = function.__code__, False
    flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT | code.co_flags & _FLAGS
    for lines in _known_texts(function):
        has_text |= bool(lines)
        if matches := _definitions_in("".join(lines), flags).get(_fingerprint(code)):
            return FunctionText(min(matches, key=lambda match: abs(match[0] - code.co_firstlineno))[1], lines)
    if has_text:
        raise Uncapturable(
            f"uses {code.co_name} as it was imported, and {code.co_filename} no longer says the same. "
            "Reload that module and import its names again, or restart Python"
        )
    raise Uncapturable(
        f"needs the source of {code.co_name}, which Python has not kept. Define it in a file or a notebook"
    )


def same_code(first: types.CodeType, second: types.CodeType) -> bool:
    return bool(_fingerprint(first) == _fingerprint(second))
