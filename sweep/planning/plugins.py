"""Deciding which function a name in a spec stands for: a built-in part, or a plug-in."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from sweep.capture.files import run_files
from sweep.capture.references import bare
from sweep.definitions import RESERVED_NAMES
from sweep.errors import InputError, suggest
from sweep.search.parts import Generator, Part
from sweep.search.plugins.declarations import captured_part, parameters_of, solver_part
from sweep.search.plugins.places import origins_of
from sweep.search.plugins.registry import REGISTERED, Custom, collecting
from sweep.search.plugins.signatures import UserFunction, signature_of
from sweep.search.plugins.solvers import PackedSolver, about, packed
from sweep.search.refusals import SpecError

BUILT_IN = "sweep."  # before a name, it means the built-in whatever plug-ins there are
PluginKey = tuple[str, str]  # role and name
_AS_A_SOLVER = (
    ". A solver may use any code: `@sweep.solver def mine(graph, evaluate, seed): ...`, which calls "
    "`evaluate(edges)` for each tree, and is named as the operator's `algorithm`"
)

# The plug-ins in the files of specs that were planned earlier. A spec that names no files may still use them.
_loaded_earlier: dict[PluginKey, Custom] = {}


def customs_in(value: object) -> Iterator[Custom]:
    """Yield the plug-ins that a spec's value holds as functions, at any depth."""
    if isinstance(value, Custom):
        yield value
    elif isinstance(value, Mapping):
        yield from customs_in(
            [item for key, item in value.items() if key not in ("graphs", "node_data", "tags")]
        )
    elif isinstance(value, list | tuple):
        for item in value:
            yield from customs_in(item)


def _check_outermost(key: str, plugin: Custom) -> None:
    """Refuse a plug-in under a further decorator.

    Its name would mean another function here than in Python.
    """
    bound = getattr(inspect.unwrap(plugin.function), "__globals__", {}).get(plugin.name)
    if inspect.isfunction(bound) and any(cell.cell_contents is plugin for cell in bound.__closure__ or ()):
        raise SpecError(key, f"{plugin.name} has a decorator above sweep's. Put sweep's decorator on top")


class Plugins:
    """The plug-ins that one spec can name. Making this runs the spec's plug-in files.

    Those in its files come before built-ins, and those before any that were decorated elsewhere. It notes
    which names the spec has used.
    """

    def __init__(self, files: Mapping[str, Path] = {}, passed: Collection[Custom] = ()) -> None:
        self.notes: list[str] = []
        self._passed = {plugin.key for plugin in passed}
        self._of_files: dict[PluginKey, Custom] = {}
        self._sources: dict[Custom, str] = {}
        self._solvers: dict[Custom, PackedSolver] = {}
        self.origins: dict[tuple[str, str], tuple[str, int]] = {}  # of those whose source has been read
        self._used: set[PluginKey] = set()
        self._built_ins_by_default: dict[PluginKey, str] = {}
        with collecting() as decorated:
            namespaces = run_files(files) if files else []
        # A module that was imported before does not run its decorators again.
        imported = [
            value for namespace in namespaces for value in namespace.values() if isinstance(value, Custom)
        ]
        for plugin in (*imported, *decorated):
            self._of_files[plugin.key] = plugin
        self._note_namesakes(decorated)
        self._others = dict(REGISTERED) if files else _loaded_earlier | REGISTERED
        _loaded_earlier.update(self._of_files)

    def _note_namesakes(self, plugins: list[Custom]) -> None:
        def file_of(plugin: Custom) -> str:
            return str(getattr(bare(inspect.unwrap(plugin.function)), "__globals__", {}).get("__file__"))

        for plugin in plugins:
            if file_of(plugin) != (last := file_of(self._of_files[plugin.key])):
                self.notes.append(
                    f"Two plug-in files define {plugin.name}; that name means the one in {last}."
                )

    def source(self, key: str, plugin: Custom) -> str:
        """Return a plug-in's captured text, which is read once for each spec."""
        if plugin not in self._sources:
            try:
                self._sources[plugin] = plugin.source()
                self.origins |= origins_of(plugin.name, plugin.function)
            except InputError as error:
                is_search = plugin.role not in ("objective", "exchange", "measure")
                raise SpecError(key, f"{error}{_AS_A_SOLVER if is_search else ''}") from None
        return self._sources[plugin]

    def _solver(self, key: str, plugin: Custom) -> PackedSolver:
        if plugin not in self._solvers:
            try:
                self._solvers[plugin] = packed(plugin)
            except InputError as error:
                raise SpecError(key, str(error)) from None
        return self._solvers[plugin]

    def live_functions(self) -> dict[str, UserFunction]:
        """Return the user's own functions of the plug-ins in use, as `live.debugging` takes them."""
        captured = {source: plugin.function for plugin, source in self._sources.items()}
        return captured | {plugin.name: plugin.function for plugin in self._solvers}

    def default(self, key: str, role: str, name: str) -> str:
        """Note that the user gets this built-in by default or with a preset, and return its name."""
        self._built_ins_by_default[role, name] = key
        return name

    def choose(
        self, key: str, role: str, value: object, built_in: Collection[str], *, custom: bool = True
    ) -> str | Custom:
        """Return a built-in's name, or the plug-in that `value` is or names.

        `custom` says if one is allowed.
        """
        if isinstance(value, str) and value.startswith(BUILT_IN) and value.removeprefix(BUILT_IN) in built_in:
            return value.removeprefix(BUILT_IN)
        if isinstance(value, str):
            value = self._named(key, (role, value), built_in)
        if isinstance(value, Custom):
            if value.key[0] != role or not custom:
                wanted = f"a custom {role}" if custom else "one of " + ", ".join(built_in)
                kind = f"{role} for trees" if value.role == role else value.role
                raise SpecError(key, f"{value.name} is a custom {kind}; this takes {wanted}")
            self._used.add((role, value.name))
            return value
        if isinstance(value, str) and value in built_in:
            return value
        if callable(value):
            raise SpecError(
                key, "the function needs one of sweep's decorators on top, such as @sweep.mutation"
            )
        names = [name for kind, name in self._others | self._of_files if kind == role and custom]
        raise SpecError(key, f"unknown value {value!r}; {suggest(value, [*built_in, *names])}")

    def _named(self, key: str, wanted: PluginKey, built_in: Collection[str]) -> str | Custom:
        name = wanted[1]
        if name in built_in and wanted not in self._of_files:
            if wanted in REGISTERED and wanted not in self._passed:
                raise SpecError(
                    key,
                    f"{name!r} is both a built-in and a plug-in of yours. "
                    f"Pass the function itself, or write {BUILT_IN + name!r} for the built-in",
                )
            return name
        plugin = self._of_files.get(wanted) or self._others.get(wanted)
        if plugin:
            _check_outermost(key, plugin)
        return plugin or name

    def check_none_ignored(self) -> None:
        """Refuse a plug-in that is unused but named like a default, since its author probably meant it."""
        if ignored := self._built_ins_by_default.keys() & self._of_files.keys() - self._used:
            role, name = min(ignored)
            key = self._built_ins_by_default[role, name]
            raise SpecError(
                "plugins",
                f"{name} is named like the built-in that this spec gets without naming it. "
                f'Write {key} = "{name}" for yours, or {key} = "{BUILT_IN}{name}" for the built-in',
            )

    def not_from_files(self) -> list[str]:
        """Return the names of the plug-ins in use that the spec's `plugins` do not define."""
        return sorted(name for role, name in self._used if (role, name) not in self._of_files)

    def all(self) -> list[Custom]:
        """Return the plug-ins of its files or, if those have none, the others."""
        return list((self._of_files or self._others).values())

    def part(self, key: str, plugin: Custom, taken: Collection[str]) -> Part:
        """Return a plug-in as a part. `taken` are further names that its parameters must not have."""
        part: Part
        if plugin.role == "solver":
            part = solver_part(plugin.name, self._solver(key, plugin))
        elif plugin.role == "generator":
            parameters = parameters_of(signature_of(plugin.role, plugin.name, plugin.function))
            part = Generator(name=plugin.name, about=about(plugin), parameters=parameters)
        else:
            part = captured_part(plugin.role, plugin.name, self.source(key, plugin), dict(plugin.options))
        for name in (parameter.name for parameter in part.parameters if parameter.is_nested):
            if name in taken or name in RESERVED_NAMES:
                raise SpecError(name, f"{plugin.name} cannot name a parameter so; sweep uses that name")
        return part
