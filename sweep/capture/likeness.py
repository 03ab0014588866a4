"""Comparing a captured copy with the live function, without calling either."""

import ast
import functools
import inspect
from copy import deepcopy
from typing import Any

import numpy as np

from sweep.capture.classes import members_of, state_of
from sweep.capture.definitions import definition_of, same_code
from sweep.capture.libraries import is_library_method, library_name
from sweep.capture.loading import code_of, is_linked, parse_definition
from sweep.capture.references import (
    SCALARS,
    Cached,
    bare,
    bindings,
    is_array,
    is_method,
    is_user_class,
    is_user_module,
)


def difference(live: Any, copy: Any, name: str, source: str) -> str | None:
    """Return the first thing in which the copy, which `source` made, differs from the live one; or None."""
    seen: dict[tuple[int, int], Any] = {}
    waiting = [(name, live, copy)]
    while waiting:
        name, live, copy = waiting.pop()
        live = bare(live)
        if live is not copy and (id(live), id(copy)) not in seen:
            seen[id(live), id(copy)] = (live, copy)
            parts = _paired_parts(name, live, copy)
            is_rewritten = inspect.isfunction(live) and not (
                is_method(live) or _same_code(live, copy, source)
            )
            if parts is None or is_rewritten:
                return f"{name} differs"
            waiting += parts
    return None


def _paired_parts(name: str, live: Any, copy: Any) -> list[tuple[str, Any, Any]] | None:
    """Return the named pairs of parts that must be alike for these two to be; None if the two differ."""
    if is_array(live) and is_array(copy):
        alike = live.dtype.name == copy.dtype.name and np.array_equal(live, copy, equal_nan=True)
        return [] if alike else None
    if is_library_method(live):
        return [] if live == copy else None
    if is_user_module(live):  # what is used of it is among the `bindings`
        return [] if inspect.ismodule(copy) else None
    if is_user_class(live):
        return [(name, members_of(live), members_of(copy))] if inspect.isclass(copy) else None
    if is_user_class(type(live)):
        return [(name, type(live), type(copy)), (name, state_of(live), state_of(copy))]
    if type(live) is not type(copy) or inspect.ismodule(live) or library_name(live):
        return None
    if type(live) in SCALARS:
        return [] if repr(live) == repr(copy) else None
    if isinstance(live, set | frozenset):
        return [] if live == copy else None
    if isinstance(live, dict):
        return [(name, list(live.items()), list(copy.items()))]
    if isinstance(live, list | tuple):
        return [(name, *pair) for pair in zip(live, copy, strict=True)] if len(live) == len(copy) else None
    if type(live) is functools.partial:
        return [(name, (live.func, live.args, live.keywords), (copy.func, copy.args, copy.keywords))]
    if isinstance(live, Cached):
        return [(name, live.__wrapped__, copy.__wrapped__)]
    return _function_parts(name, live, copy) if inspect.isfunction(live) else None


def _function_parts(name: str, live: Any, copy: Any) -> list[tuple[str, Any, Any]] | None:
    ours, theirs = bindings(live), bindings(copy)
    theirs = {key: value for key, value in theirs.items() if key in ours or "." not in key}
    if ours.keys() != theirs.keys():
        return None
    return [
        (f"a default of {name}", live.__defaults__ or None, copy.__defaults__ or None),
        (f"a default of {name}", live.__kwdefaults__ or None, copy.__kwdefaults__ or None),
        (f"an attribute of {name}", vars(live), vars(copy)),
        *((key, ours[key], theirs[key]) for key in ours),
    ]


def _without_docstrings(node: ast.AST) -> str:
    """Return a dump of the code without its docstrings.

    Unindenting changes every string that spans lines, and only in a docstring is that harmless.
    """
    node = deepcopy(node)
    for part in ast.walk(node):
        if isinstance(part, ast.FunctionDef) and ast.get_docstring(part) is not None:
            del part.body[0]
    return ast.dump(node)


def _same_code(live: Any, copy: Any, source: str) -> bool:
    """Return whether the copy has the live function's text, which is known to compile to the live code."""
    text, code = definition_of(live).text, copy.__code__
    if is_linked(copy):
        same_names = set(code.co_names) == set(live.__code__.co_names)  # a class renames private ones
        return same_names and same_code(code_of(text, live.__code__.co_freevars), code)
    written = [node for node in ast.parse(source).body if node.lineno == code.co_firstlineno]
    return list(map(_without_docstrings, written)) == [_without_docstrings(parse_definition(text))]
