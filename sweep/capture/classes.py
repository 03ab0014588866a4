"""A user's class as the text of its `class` statement, and an object of it as its attributes."""

import ast
import contextlib
import enum
import functools
import gc
import inspect
import linecache
from dataclasses import dataclass
from typing import Any

from sweep.capture.definitions import definition_of
from sweep.capture.libraries import is_library_path
from sweep.capture.references import (
    Uncapturable,
    bare,
    closure_cells,
    is_method,
    is_user_class,
    with_module_attributes,
)

# What Python and its class decorators keep in a class. The statement makes these again.
_BOOKKEEPING = ("__", "_abc_", "_field", "_is_protocol")


def members_of(cls: type) -> dict[str, Any]:
    """Return the user's methods and constants in a class. A property gives its getter and its setter."""
    members = {}
    for name, value in vars(cls).items():
        if isinstance(value, property):
            functions = {f"{name}.{kind}": getattr(value, kind) for kind in ("fget", "fset", "fdel")}
        elif isinstance(value, staticmethod | classmethod | functools.cached_property):
            functions = {name: getattr(value, "__func__", None) or value.func}  # type: ignore[union-attr]
        elif inspect.isfunction(bare(value)):
            functions = {name: bare(value)}
        else:
            is_made_again = name.startswith(_BOOKKEEPING) or inspect.isdatadescriptor(value)
            if not (is_made_again or issubclass(cls, enum.Enum)):
                members[name] = value
            continue
        members |= {key: function for key, function in functions.items() if _is_written_by_user(function)}
    return members


def _is_written_by_user(function: Any) -> bool:
    """Return False for a method that a library has made, as `dataclass` makes `__init__`."""
    if not inspect.isfunction(function):
        return False
    path = function.__code__.co_filename
    is_generated = path == "<string>" and function.__code__.co_qualname != function.__qualname__
    return not (is_generated or is_library_path(path) or path.startswith("<frozen"))


@dataclass(frozen=True)
class ClassText:
    """A `class` statement, and the globals among which it ran."""

    node: ast.ClassDef
    lines: list[str]  # of the whole file or notebook cell
    namespace: dict[str, Any]

    @property
    def text(self) -> str:
        first = min([self.node.lineno, *(decorator.lineno for decorator in self.node.decorator_list)])
        return "".join(self.lines[first - 1 : self.node.end_lineno]).rstrip()

    def needed_at_once(self) -> dict[str, Any]:
        """Return the globals that the statement itself reads, as for its bases, decorators and defaults."""
        names, attributes, waiting = set(), set(), list[ast.AST]([self.node])
        while waiting:
            node = waiting.pop()
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                names.add(node.id)
            elif isinstance(node, ast.Attribute):
                attributes.add(node.attr)
            for field, children in ast.iter_fields(node):
                is_body = field == "body" and isinstance(node, ast.FunctionDef)
                # A dataclass recognises these two annotations, and no other is ever looked at.
                is_idle = field in ("annotation", "returns") and not _marks_a_field(children)
                if not (is_body or is_idle):
                    listed = children if isinstance(children, list) else [children]
                    waiting += [child for child in listed if isinstance(child, ast.AST)]
        used = {
            name: self.namespace[name] for name in sorted(names & self.namespace.keys() - {self.node.name})
        }
        return with_module_attributes(used, attributes)


def _marks_a_field(annotation: ast.AST | None) -> bool:
    return annotation is not None and any(word in ast.unparse(annotation) for word in ("ClassVar", "InitVar"))


def _texts_that_may_hold(cls: type) -> list[tuple[list[str], dict[str, Any], int | None]]:
    """Return the lines of files or cells, each with its globals and any known line within the class."""
    methods = [member for member in members_of(cls).values() if inspect.isfunction(member)]
    for method in filter(is_method, map(inspect.unwrap, methods)):
        if closure_cells(method).keys() - {"__class__"}:
            raise Uncapturable(
                f"uses the class {cls.__name__}, which uses variables of the function around it. "
                "Define it at the top level of its file"
            )
        definition = definition_of(method)
        return [(definition.lines, method.__globals__, definition.node.lineno)]
    # The module of a spec's plug-in file is not among the imported ones, but the class is still in it.
    namespaces = [
        holder
        for holder in gc.get_referrers(cls)
        if isinstance(holder, dict) and holder.get("__name__") == cls.__module__
    ]
    texts: list[tuple[list[str], dict[str, Any], int | None]] = []
    for namespace in namespaces:
        cells = [cell for cell in namespace.get("In", []) if isinstance(cell, str)]  # of a notebook
        texts.append((linecache.getlines(str(namespace.get("__file__"))), namespace, None))
        texts += [(cell.splitlines(True), namespace, None) for cell in reversed(cells)]
    return texts


def text_of(cls: type) -> ClassText:
    """Return the statement that made a class. Refuse a class that has none, or whose text is lost."""
    for lines, namespace, inner_line in _texts_that_may_hold(cls):
        with contextlib.suppress(SyntaxError):
            nodes = [
                node
                for node in ast.walk(ast.parse("".join(lines)))
                if isinstance(node, ast.ClassDef) and node.name == cls.__name__
                if inner_line is None or node.lineno <= inner_line <= (node.end_lineno or 0)
            ]
            if len(nodes) == 1:
                return ClassText(nodes[0], lines, namespace)
    raise Uncapturable(
        f"uses the class {cls.__name__}, whose `class` statement cannot be found. "
        "Write it as such a statement, with at least one method"
    )


def parts_of_class(cls: type) -> list[tuple[str, Any]]:
    """Return the values that a class refers to, each with a name for messages."""
    members = [(f"{cls.__name__}.{name}", member) for name, member in members_of(cls).items()]
    return [*text_of(cls).needed_at_once().items(), *members]


def state_of(value: Any) -> dict[str, Any] | None:
    """Return the attributes that make up an object of a user's class, or None if it holds more than those."""
    if isinstance(value, enum.Enum):
        return {"name": value.name, "value": value.value}
    if isinstance(value, tuple):
        return dict(zip(value._fields, value, strict=True)) if hasattr(value, "_fields") else None
    bases = [base for base in type(value).__mro__ if not is_user_class(base)]
    if any(base.__module__ not in ("abc", "typing") and base is not object for base in bases):
        return None
    state = object.__getstate__(value) or {}
    return {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else dict(state)  # type: ignore[call-overload]


def restored(cls: Any, state: dict[str, Any]) -> Any:
    """Return the object that has this `state_of`."""
    if issubclass(cls, enum.Enum):
        return cls[state["name"]]
    if issubclass(cls, tuple):
        return tuple.__new__(cls, state.values())
    value = object.__new__(cls)
    for name, item in state.items():
        object.__setattr__(value, name, item)
    return value
