"""The spec: what a user writes, in TOML or as Python objects."""

import difflib
import glob
import html
import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeGuard

import numpy as np
from pydantic import BaseModel, ConfigDict, PrivateAttr, SkipValidation, ValidationError

from sweep.errors import InputError, suggest
from sweep.paths import local_path
from sweep.search.plugins.signatures import UserFunction
from sweep.search.refusals import SpecError
from sweep.text import decode, read_bytes
from sweep.types import Json

# A table as a user wrote it. Its values may be anything, until the planner has checked them.
Written = Mapping[str, object]
ProblemChoice = str | UserFunction | Sequence[str | UserFunction]
Seeds = int | Sequence[int] | np.ndarray
Budgets = int | str | Mapping[int, int | str] | Written | Sequence[int | str]


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Raise any refusal in the block as a SpecError within the table `key`, or at the top if that is ""."""
    within = (key,) if key else ()
    try:
        yield
    except SpecError as error:
        raise (error.inside(key) if key else error) from None
    except InputError as error:
        raise SpecError("", str(error), within) from None
    except ValidationError as error:
        first = error.errors()[0]
        expected = first["msg"].replace("Input should", "should").replace("Value error, ", "")
        reason = (
            "is required" if first["type"] == "missing" else f"{expected}, not {repr(first['input'])[:60]}"
        )
        if first["loc"]:
            raise SpecError(str(first["loc"][0]), reason, within) from None
        raise SpecError(key, reason) from None


def is_integer(value: object) -> TypeGuard[int]:
    """Return whether it is a whole number of Python or NumPy, and no boolean."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def is_list(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def whole_number(key: str, value: object, low: int, high: int) -> int:
    """Return the value of a key that must be a whole number from `low` to `high`."""
    if not is_integer(value) or not low <= value <= high:
        raise SpecError(key, f"should be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def values_of(key: str, value: object) -> list[object]:
    """Return the values that a key is swept over: those of a list, or else its one value."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return [value]
    if not value:
        raise SpecError(key, "the list is empty")
    return [item.item() if isinstance(item, np.generic) else item for item in value]


def read_toml(path: Path) -> dict[str, Json]:
    text = ""
    try:
        return tomllib.loads(text := decode(read_bytes(path)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        has_backslash = re.search(r'^[^#\n]*=.*"[^"\n]*\\[^"\\]', text, re.MULTILINE)
        advice = ". In a path, write / for each backslash" if has_backslash else ""
        raise InputError(f"{path}: not valid TOML: {error}{advice}") from None


def plain(value: object) -> Json:
    """Return a value as JSON and TOML can hold it. Functions and graphs appear by name."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return plain(value.tolist())
    if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    if isinstance(value, Path):
        return str(value)
    name = getattr(value, "name", None)
    return name if isinstance(name, str) else type(value).__name__


def keys_of_objects(value: object, key: str = "") -> Iterator[str]:
    """Yield the keys of the values, other than plug-ins, that `plain` can only name."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            if item is not None:
                yield from keys_of_objects(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        if isinstance(value, list | tuple) or value.dtype.kind not in "biu":
            yield from dict.fromkeys(inner for item in value for inner in keys_of_objects(item, key))
    elif isinstance(plain(value), str) and not (isinstance(value, str | Path) or callable(value)):
        yield key


class Spec(BaseModel):
    """A sweep, as a user writes it. The keyword arguments are the keys of a TOML spec, with dicts for tables.

    Every function that takes a Spec also takes its keys as a dict, or the path of its file. The values are
    checked when the sweep is planned.

    Parameters
    ----------
    seeds : int or list of int
        A count, which stands for the seeds from 0 on, or the seeds themselves.
    instances : dict or list of dict
        Groups of instances. Each has one of `generate`, `files` and `graphs`, with that source's options.
    operators : dict of dict, or list of str
        A table of parts and parameters for each label, or the names of presets.
    problem : str, plug-in or list of them
        The problem of the groups that name none. The default is "ocst".
    steps : int, str, dict or list, optional
        The budget of each run: a number, a formula in n and m, or a table of those by n. A group's or an
        operator's own comes first.
    plugins : list of str, optional
        Python files whose plug-ins the spec can name.
    **parameters
        `seconds`, a budget of processor time instead of `steps`; `measures`, a list of functions under
        `sweep.measure` or their names; and the problem's parameters, such as `max_degree`.

    Examples
    --------
    >>> import sweep
    >>> group = {"generate": "random", "n": 8}
    >>> spec = sweep.Spec(seeds=2, steps=100, instances=[group], operators=["NetKey"])
    >>> spec.problem, sweep.plan(spec).cells
    ('ocst', 2)
    """

    # The planner checks the other keys. They are no fields, since an objective's parameter may have their
    # name.
    model_config = ConfigDict(extra="allow", frozen=True, arbitrary_types_allowed=True)

    # The planner checks these, with better messages than a type could give.
    problem: SkipValidation[ProblemChoice] = "ocst"
    seeds: SkipValidation[Seeds]
    steps: SkipValidation[Budgets | None] = None
    instances: SkipValidation[Written | Sequence[Written]]
    operators: SkipValidation[Mapping[str, Written] | Sequence[str]]
    plugins: list[str] = []
    _folder: Path | None = PrivateAttr(default=None)  # of its file
    _created_in: Path = PrivateAttr(default_factory=Path.cwd)

    if TYPE_CHECKING:

        def __init__(
            self,
            /,
            *,
            seeds: Seeds,
            instances: Written | Sequence[Written],
            operators: Mapping[str, Written] | Sequence[str],
            problem: ProblemChoice = "ocst",
            steps: Budgets | None = None,
            plugins: Sequence[str] = (),
            **parameters: object,
        ) -> None: ...

    def _checked_init(self, /, **keys: object) -> None:
        """Validate the keys. A misspelt one is named, not the required key that it leaves missing."""
        missing = [required for required in ("seeds", "instances", "operators") if required not in keys]
        for key in keys:
            if key not in (*Spec.model_fields, "seconds") and difflib.get_close_matches(key.lower(), missing):
                raise SpecError(key, f"unknown key; {suggest(key, missing)}")
        with at_key(""):
            BaseModel.__init__(self, **keys)

    if not TYPE_CHECKING:
        __init__ = _checked_init

    @classmethod
    def _of(cls, keys: Written) -> Self:
        return cls(**keys)  # type: ignore[arg-type]

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a spec from a TOML file.

        Parameters
        ----------
        path : path
            The file. Paths in it are relative to its folder.

        Returns
        -------
        Spec

        Examples
        --------
        >>> import pathlib, sweep
        >>> text = 'seeds = 2\\noperators = ["tuned"]\\ninstances = { generate = "random", n = 8 }'
        >>> _ = pathlib.Path("study.toml").write_text(text)
        >>> sweep.Spec.from_file("study.toml").seeds
        2
        """
        spec = cls._of(read_toml(local_path(path)))
        spec._folder = local_path(path).absolute().parent
        return spec

    def _folder_with(self, name: str | PathLike[str], exists: Callable[[Path], object]) -> Path:
        """Return the folder that a path is relative to: that of the spec's file.

        Without a file, it is where the spec was made or where it is used, whichever has the path.
        """
        if self._folder or local_path(name).is_absolute():
            return self._folder or Path.cwd()
        folders = [folder for folder in dict.fromkeys((Path.cwd(), self._created_in)) if exists(folder)]
        if len(folders) > 1:
            raise SpecError(
                "files",
                f"{str(name)!r} is both in {self._created_in}, where the Spec was made, "
                f"and in {Path.cwd()}. Give a full path",
            )
        return folders[0] if folders else Path.cwd()

    def _path(self, name: str | PathLike[str]) -> Path:
        """Return the path of a file that the spec names."""
        path = local_path(name)
        return self._folder_with(name, lambda folder: (folder / path).exists()) / path

    def _files(self, pattern: str | PathLike[str]) -> list[Path]:
        """Return the files that a path or a glob names."""
        path = local_path(pattern)

        def found_in(folder: Path) -> list[Path]:
            names = (
                [path] if (folder / path).is_file() else glob.glob(str(path), root_dir=folder, recursive=True)
            )
            return sorted(folder / name for name in names if (folder / name).is_file())

        if not (paths := found_in(folder := self._folder_with(pattern, found_in))):
            raise SpecError("files", f"no file matches {str(path)!r} in {folder.resolve()}")
        return paths

    def _plugin_files(self) -> dict[str, Path]:
        return {name: self._path(name if name.endswith(".py") else f"{name}.py") for name in self.plugins}

    def as_written(self) -> dict[str, Json]:
        """Return its keys as JSON and TOML can hold them.

        Returns
        -------
        dict
            The keys that are set. Functions and graphs appear by name.

        Examples
        --------
        >>> import sweep
        >>> sweep.Spec(seeds=range(2), instances={"files": "a.txt"}, operators=["tuned"]).as_written()
        {'problem': 'ocst', 'seeds': [0, 1], 'instances': {'files': 'a.txt'}, 'operators': ['tuned']}
        """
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


SpecLike = Spec | Written | str | PathLike[str]


def as_spec(spec: SpecLike) -> Spec:
    """Return a Spec as it is, or make one from its keys or its file."""
    if isinstance(spec, Spec):
        return spec
    return Spec._of(spec) if isinstance(spec, Mapping) else Spec.from_file(spec)
