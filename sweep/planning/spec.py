"""The spec: what a user writes, in TOML or as Python objects."""

import glob
import html
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, SkipValidation, ValidationError

from sweep.errors import InputError, suggest
from sweep.paths import local_path
from sweep.text import decode, read_bytes

Table = Mapping[str, Any]
Problems = str | Callable[..., Any] | Sequence[str | Callable[..., Any]]
Seeds = int | Sequence[int] | np.ndarray
Budgets = int | str | Mapping[Any, Any] | Sequence[int | str]


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Report a mistake as one line that starts with the spec key it is under."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}.{error}" if key else str(error)) from None
    except ValidationError as error:
        first = error.errors()[0]
        path = ".".join(filter(None, [key, *map(str, first["loc"][:1])]))
        if first["type"] == "missing":
            raise InputError(f"{path}: is required") from None
        expected = first["msg"].replace("Input should", "should").replace("Value error, ", "")
        raise InputError(f"{path}: {expected}, not {repr(first['input'])[:60]}") from None


def is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def values_of(key: str, value: Any) -> list[Any]:
    """A list sweeps a parameter; anything else is its one value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not value:
        raise InputError(f"{key}: the list is empty")
    return [item.item() if isinstance(item, np.generic) else item for item in value]


def read_toml(path: Path) -> dict[str, Any]:
    text = ""
    try:
        return tomllib.loads(text := decode(read_bytes(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        has_backslash = re.search(r'^[^#\n]*=.*"[^"\n]*\\[^"\\]', text, re.MULTILINE)
        advice = ". In a path, write / for each backslash" if has_backslash else ""
        raise InputError(f"{path}: not valid TOML: {error}{advice}") from None


def plain(value: Any) -> Any:
    """As JSON and TOML can hold it. Functions and graphs appear by name."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return plain(value.tolist())
    if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    name = getattr(value, "name", None)
    return str(value) if isinstance(value, Path) else name if isinstance(name, str) else type(value).__name__


def keys_of_objects(value: Any, key: str = "") -> Iterator[str]:
    """Yield the keys of those values that `plain` can only name, but for plug-ins."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            if item is not None:
                yield from keys_of_objects(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        if isinstance(value, list | tuple) or value.dtype.kind not in "biu":
            yield from dict.fromkeys(found for item in value for found in keys_of_objects(item, key))
    elif isinstance(plain(value), str) and not (isinstance(value, str | Path) or callable(value)):
        yield key


class Spec(BaseModel):
    """A sweep. The keyword arguments are the keys of a TOML spec, with dicts for its tables.

    >>> Spec(seeds=2, steps=100, instances=[{"generate": "random", "n": 8}], operators=["NetKey"]).problem
    'ocst'
    """

    # Other keys are the problem's parameters; the planner checks them.
    model_config = ConfigDict(extra="allow", frozen=True, arbitrary_types_allowed=True)

    # The planner checks these, with better messages than a type could give.
    problem: SkipValidation[Problems] = "ocst"
    seeds: SkipValidation[Seeds]
    steps: SkipValidation[Budgets | None] = None
    instances: SkipValidation[Table | Sequence[Table]]
    operators: SkipValidation[Mapping[str, Table] | Sequence[str]]
    plugins: list[str] = []
    _folder: Path | None = PrivateAttr(default=None)  # of its file
    _made_in: Path = PrivateAttr(default_factory=Path.cwd)

    if TYPE_CHECKING:

        def __init__(
            self,
            /,
            *,
            seeds: Seeds,
            instances: Table | Sequence[Table],
            operators: Mapping[str, Table] | Sequence[str],
            problem: Problems = "ocst",
            steps: Budgets | None = None,
            plugins: Sequence[str] = (),
            **parameters: Any,
        ) -> None: ...

    def _checked_init(self, /, **keys: Any) -> None:
        for required in ("seeds", "instances", "operators"):
            for key in keys.keys() - Spec.model_fields.keys():
                if required not in keys and (hint := suggest(key, [required])).startswith("did"):
                    raise InputError(f"{key}: unknown key; {hint}")
        with at_key(""):
            BaseModel.__init__(self, **keys)

    if not TYPE_CHECKING:
        __init__ = _checked_init

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Paths in the spec are relative to its folder."""
        spec = cls(**read_toml(local_path(path)))
        spec._folder = local_path(path).absolute().parent
        return spec

    def _folder_with(self, name: Any, exists: Callable[[Path], Any]) -> Path:
        """Without a file, a spec's paths start where it was made or where it is used, whichever has them."""
        if self._folder or local_path(name).is_absolute():
            return self._folder or Path.cwd()
        folders = [folder for folder in dict.fromkeys((Path.cwd(), self._made_in)) if exists(folder)]
        if len(folders) > 1:
            raise InputError(
                f"files: {str(name)!r} is both in {self._made_in}, where the Spec was made, "
                f"and in {Path.cwd()}. Give a full path"
            )
        return folders[0] if folders else Path.cwd()

    def _path(self, name: str | PathLike[str]) -> Path:
        """Where a file that the spec names is."""
        path = local_path(name)
        return self._folder_with(name, lambda folder: (folder / path).exists()) / path

    def _files(self, pattern: str | PathLike[str]) -> list[Path]:
        """Those that a path or a glob names."""
        path = local_path(pattern)

        def found_in(folder: Path) -> list[Path]:
            names = (
                [path] if (folder / path).is_file() else glob.glob(str(path), root_dir=folder, recursive=True)
            )
            return sorted(folder / name for name in names if (folder / name).is_file())

        if not (paths := found_in(folder := self._folder_with(pattern, found_in))):
            raise InputError(f"files: no file matches {str(path)!r} in {folder.resolve()}")
        return paths

    def _plugin_files(self) -> dict[str, Path]:
        return {name: self._path(name if name.endswith(".py") else f"{name}.py") for name in self.plugins}

    def as_written(self) -> dict[str, Any]:
        """Return its keys as JSON and TOML can hold them. Functions and graphs appear by name."""
        keys = {key: plain(value) for key, value in self if value is not None}
        return keys if self.plugins else {key: value for key, value in keys.items() if key != "plugins"}

    def _repr_html_(self) -> str:
        rows = []
        for key, value in self.as_written().items():
            entries = value.items() if key == "operators" and isinstance(value, dict) else [("", value)]
            for name, entry in entries:
                cells = (f"{key} {name}", json.dumps(entry, ensure_ascii=False)[:300])
                rows.append("<tr><th>{}</th><td><code>{}</code></td></tr>".format(*map(html.escape, cells)))
        return f"<table class='tex2jax_ignore mathjax_ignore'><caption>Spec</caption>{''.join(rows)}</table>"


SpecLike = Spec | Mapping[str, Any] | str | PathLike[str]


def as_spec(spec: SpecLike) -> Spec:
    if isinstance(spec, Spec):
        return spec
    return Spec(**spec) if isinstance(spec, Mapping) else Spec.from_file(spec)
