"""The layout in which every function keeps its own globals, closure and defaults.

The text makes each function from its definition, and then ties it to the values that it had.
loading.py provides the names that start with an underscore. Stores keep this text, so it must not change.
"""

import functools
import inspect
from typing import Any

from sweep.capture.classes import members_of, state_of, text_of
from sweep.capture.definitions import definition_of
from sweep.capture.libraries import is_library_method, library_name
from sweep.capture.literals import literal
from sweep.capture.references import (
    SCALARS,
    Cached,
    bare,
    bindings,
    closure_cells,
    global_names,
    is_array,
    is_filled,
    is_method,
    is_user_class,
    is_user_module,
)


def linked_source(name: str, function: Any) -> str:
    linker = _Linker()
    result = linker.expression(function)
    while linker.untied:
        linker.tie(*linker.untied.pop(0))
    return "\n".join([*linker.statements, f"{name} = {result}", ""])


class _Linker:
    """A list of statements that rebuild values. The functions in `untied` still lack their globals."""

    def __init__(self) -> None:
        self.statements: list[str] = []
        self.untied: list[tuple[str | None, Any]] = []  # a method has no name, since its class makes it
        self._names: dict[int, tuple[str, Any]] = {}  # holds the value, so that its id is not used again
        self._tied: set[str] = set()

    def _named(self, value: Any, kind: str, text: str) -> str:
        """Return the variable that holds the value, and define it by `text` if there is none yet."""
        if id(value) not in self._names:
            self._names[id(value)] = (f"_{kind}_{len(self._names)}", value)
            self.statements.append(f"{self._names[id(value)][0]} = {text}")
        return self._names[id(value)][0]

    def _imported(self, value: Any, statement: str) -> str:
        self._names[id(value)] = (name := f"_library_{len(self._names)}", value)
        self.statements.append(f"{statement} as {name}")
        return name

    def expression(self, value: Any) -> str:
        """Return an expression for the value, after adding the statements that it needs."""
        value = bare(value)
        if type(value) in SCALARS:
            return literal(value) or (f"complex('{value}')" if type(value) is complex else repr(value))
        if id(value) in self._names:
            return self._names[id(value)][0]
        if is_user_module(value):
            name = self._named(value, "own", f"_own_module({value.__name__!r})")
            self._named(vars(value), "module", f"vars({name})")  # so that its functions live in it
            return name
        if inspect.ismodule(value):
            return self._imported(value, f"import {value.__name__}")
        if is_array(value):
            shape = f".reshape({value.shape})" if value.ndim and not value.size else ""
            return (
                self._named(value, "array", f"{literal(value)}{shape}") if value.ndim else f"{literal(value)}"
            )
        if offered := library_name(value):
            return self._imported(value, "from {} import {}".format(*offered))
        if is_library_method(value):
            return f"{self.expression(value.__self__)}.{value.__name__}"
        if type(value) is functools.partial:
            function, arguments, keywords = map(self.expression, (value.func, value.args, value.keywords))
            return self._named(value, "partial", f"_partial({function}, *{arguments}, **{keywords})")
        if isinstance(value, Cached):
            inner = self.expression(value.__wrapped__)
            return self._named(value, "cached", f"_cached(**{value.cache_parameters()})({inner})")
        if inspect.isfunction(value):
            return self._function(value)
        if is_user_class(value):
            return self._class(value)
        if is_user_class(type(value)):
            cls, state = self.expression(type(value)), self.expression(state_of(value))
            return self._named(value, "object", f"_object({cls}, {state})")
        items = [self.expression(item) for item in (value.items() if isinstance(value, dict) else value)]
        items = sorted(items) if isinstance(value, set | frozenset) else items
        text = f"{type(value).__name__}([{', '.join(items)}])"
        return text if isinstance(value, tuple | frozenset) else self._named(value, "value", text)

    def _function(self, function: Any) -> str:
        defaults = ", ".join(map(self.expression, (function.__defaults__, function.__kwdefaults__)))
        module = self._named(function.__globals__, "module", "_module()")
        closure = [
            f"{name!r}: {self._named(cell, 'cell', '_cell()')}"
            for name, cell in closure_cells(function).items()
        ]
        lines = "".join(f"    {line!r},\n" for line in definition_of(function).text.split("\n"))
        name = self._named(
            function, "function", f"_function({module}, {{{', '.join(closure)}}}, [\n{lines}], {defaults})"
        )
        self.untied.append((name, function))
        return name

    def _class(self, cls: type) -> str:
        statement = text_of(cls)
        module = self._named(statement.namespace, "module", "_module()")
        needed = statement.needed_at_once()
        for key in (key for key in needed if "." not in key):
            self._assign(f"{module}[{key!r}]", needed[key])
        self._assign_attributes(needed)
        while self.untied:  # the statement may call these functions
            self.tie(*self.untied.pop(0))
        lines = "".join(f"    {line!r},\n" for line in statement.text.split("\n"))
        name = self._named(cls, "class", f"_class({module}, [\n{lines}])")
        methods = [member for member in members_of(cls).values() if inspect.isfunction(member)]
        self.untied += [(None, method) for method in map(inspect.unwrap, methods) if is_method(method)]
        return name

    def _assign_attributes(self, values: dict[str, Any]) -> None:
        """Add the statements that give the user's modules the attributes among these `bindings`."""
        for path, value in values.items():
            owner, dot, attribute = path.rpartition(".")
            if dot:
                self._assign(f"{self.expression(values[owner])}.{attribute}", value)

    def _assign(self, target: str, value: Any) -> None:
        if target not in self._tied:
            self._tied.add(target)
            self.statements.append(f"{target} = {self.expression(value)}")

    def tie(self, name: str | None, function: Any) -> None:
        """Add the statements that give a function its globals, its closure's values and its attributes."""
        module = function.__globals__
        for key in global_names(function):
            if key in module:
                self._assign(f"{self._named(module, 'module', '_module()')}[{key!r}]", module[key])
        self._assign_attributes(bindings(function))
        if name is None:
            return
        for cell in filter(is_filled, closure_cells(function).values()):
            self._assign(f"{self._names[id(cell)][0]}.cell_contents", cell.cell_contents)
        attributes = dict(vars(function))
        if function.__name__ != function.__code__.co_name:
            attributes["__name__"] = function.__name__
        if attributes:
            self.statements.append(f"_attributes({name}, {self.expression(attributes)})")
