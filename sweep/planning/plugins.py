"""Which function a name in a spec stands for."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from sweep.capture.files import run_files
from sweep.capture.references import bare
from sweep.definitions import RESERVED_NAMES
from sweep.errors import InputError, suggest
from sweep.search.plugins.declarations import captured_part
from sweep.search.plugins.registry import REGISTERED, Custom, collecting

BUILT_IN = "sweep."  # before a name, it means the built-in whatever plug-ins there are
Key = tuple[str, str]  # role and name

# Of specs that were planned earlier. One that names no plug-in files may still use them.
_loaded_earlier: dict[Key, Custom] = {}


def customs_in(value: Any) -> Iterator[Custom]:
    if isinstance(value, Custom):
        yield value
    elif isinstance(value, Mapping):
        yield from customs_in([item for key, item in value.items() if key not in ("graphs", "node_data")])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from customs_in(item)


def _check_outermost(key: str, plugin: Custom) -> None:
    """By name we would get the function below a further decorator, and Python the one above."""
    bound = getattr(inspect.unwrap(plugin.function), "__globals__", {}).get(plugin.name)
    if inspect.isfunction(bound) and any(cell.cell_contents is plugin for cell in bound.__closure__ or ()):
        raise InputError(f"{key}: {plugin.name} has a decorator above sweep's. Put sweep's decorator on top")


class Plugins:
    """The plug-ins that one spec can name."""

    def __init__(self, files: Mapping[str, Path] = {}, passed: Collection[Custom] = ()) -> None:
        self.notes: list[str] = []
        self._passed = {(plugin.role, plugin.name) for plugin in passed}
        self._own: dict[Key, Custom] = {}
        self._sources: dict[Custom, str] = {}
        self._used: set[Key] = set()
        self._built_ins_by_default: dict[Key, str] = {}
        with collecting() as decorated:
            namespaces = run_files(files) if files else []
        # A module that was imported before does not run its decorators again.
        imported = [
            value for namespace in namespaces for value in namespace.values() if isinstance(value, Custom)
        ]
        for plugin in (*imported, *decorated):
            self._own[plugin.role, plugin.name] = plugin
        self._note_namesakes(decorated)
        self._others = dict(REGISTERED) if files else _loaded_earlier | REGISTERED
        _loaded_earlier.update(self._own)

    def _note_namesakes(self, plugins: list[Custom]) -> None:
        def file_of(plugin: Custom) -> str:
            return str(getattr(bare(inspect.unwrap(plugin.function)), "__globals__", {}).get("__file__"))

        for plugin in plugins:
            if file_of(plugin) != (last := file_of(self._own[plugin.role, plugin.name])):
                self.notes.append(
                    f"Two plug-in files define {plugin.name}; that name means the one in {last}."
                )

    def source(self, key: str, plugin: Custom) -> str:
        if plugin not in self._sources:
            try:
                self._sources[plugin] = plugin.source()
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return self._sources[plugin]

    def default(self, key: str, role: str, name: str) -> str:
        """A built-in that the user did not name, but got by default or with a preset."""
        self._built_ins_by_default[role, name] = key
        return name

    def choose(
        self, key: str, role: str, value: Any, built_in: Collection[str], *, custom: bool = True
    ) -> str | Custom:
        """A built-in's name, or a plug-in given as itself or by name."""
        if isinstance(value, str) and value.startswith(BUILT_IN) and value.removeprefix(BUILT_IN) in built_in:
            return value.removeprefix(BUILT_IN)
        if isinstance(value, str):
            value = self._named(key, (role, value), built_in)
        if isinstance(value, Custom):
            if value.role != role or not custom:
                wanted = f"a custom {role}" if custom else "one of " + ", ".join(built_in)
                raise InputError(
                    f"{key}: {value.name} is a custom {value.role}{' for trees' * (value.role == role)}; "
                    f"this takes {wanted}"
                )
            self._used.add((role, value.name))
            return value
        if isinstance(value, str) and value in built_in:
            return value
        if callable(value):
            raise InputError(
                f"{key}: the function needs one of sweep's decorators on top, such as @sweep.mutation"
            )
        names = [name for kind, name in self._others | self._own if kind == role and custom]
        raise InputError(f"{key}: unknown value {value!r}; {suggest(value, [*built_in, *names])}")

    def _named(self, key: str, wanted: Key, built_in: Collection[str]) -> str | Custom:
        name = wanted[1]
        if name in built_in and wanted not in self._own:
            if wanted in REGISTERED and wanted not in self._passed:
                raise InputError(
                    f"{key}: {name!r} is both a built-in and a plug-in of yours. "
                    f"Pass the function itself, or write {BUILT_IN + name!r} for the built-in"
                )
            return name
        plugin = self._own.get(wanted) or self._others.get(wanted)
        if plugin:
            _check_outermost(key, plugin)
        return plugin or name

    def check_none_ignored(self) -> None:
        for wanted in sorted(self._built_ins_by_default.keys() & self._own.keys() - self._used):
            key, name = self._built_ins_by_default[wanted], wanted[1]
            raise InputError(
                f"plugins: {name} is named like the built-in that this spec gets without naming it. "
                f'Write {key} = "{name}" for yours, or {key} = "{BUILT_IN}{name}" for the built-in'
            )

    def not_from_files(self) -> list[str]:
        """Return the names of the plug-ins in use that the spec's `plugins` do not define."""
        return sorted(name for role, name in self._used if (role, name) not in self._own)

    def all(self) -> list[Custom]:
        return list((self._own or self._others).values())

    def part(self, key: str, plugin: Custom, taken: Collection[str]) -> Any:
        """`taken` are further names that its parameters must not have."""
        part = captured_part(plugin.role, plugin.name, self.source(key, plugin), dict(plugin.options))
        for name in (parameter.name for parameter in part.parameters if parameter.is_nested):
            if name in taken or name in RESERVED_NAMES:
                raise InputError(f"{name}: {plugin.name} cannot name a parameter so; sweep uses that name")
        return part
