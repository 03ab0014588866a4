"""Text that the docstrings of several public functions share, so that it is written once.

A line of a docstring that is only `$name` is replaced by the fragment of that name.
"""

import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

Documented = TypeVar("Documented")

_EXAMPLE_SPEC = """
>>> import sweep
>>> spec = {
...     "instances": [{"generate": "euclidean", "n": 8, "count": 6, "optimum": "solve"}],
...     "operators": {"plain": {"mu": 10}, "biased": {"mu": 10, "mutation": "heuristic"}},
...     "seeds": 3,
...     "steps": 100,
... }
"""
_EXAMPLE_FRONTS = """
>>> import sweep
>>> spec = {
...     "problem": "momst",
...     "instances": [{"generate": "correlated", "n": 8, "count": 2, "correlation": -0.5}],
...     "operators": {"ea": {"algorithm": "nsga-ii", "mu": 10}, "tuned": {"preset": "tuned"}},
...     "seeds": 3,
...     "steps": 500,
... }
>>> ds = sweep.run(spec, progress=False)
"""
_SHARED = {
    "example_fronts": _EXAMPLE_FRONTS,
    "example_spec": _EXAMPLE_SPEC,
    "example_ds": _EXAMPLE_SPEC + ">>> ds = sweep.run(spec, progress=False)",
    "example_store": _EXAMPLE_SPEC + '>>> ds = sweep.run(spec, "example.zarr", progress=False)',
    "spec": """
        spec : path, dict or Spec
            The sweep: a TOML file, or the same keys in Python.
    """,
    "store": """
        store : path or URL
            The store's folder, or its `s3://` URL.
    """,
    "storage_options": """
        storage_options : dict, optional
            Options for an object store, such as `endpoint_url`, `key` and `secret`. They are passed to
            fsspec, and are neither stored nor printed.
    """,
    "replace": """
        replace : str or list of str, optional
            Discard all that the store has under these labels, and compute the spec's cells of them afresh, as
            after a change to a plug-in. Each is an operator, an instance, an objective or a measure. A
            table's name stands for all its values, and a label that ends in * for all that start so.
    """,
    "trust_code": """
        trust_code : bool, default False
            Run the store's plug-ins even if you have never run them on this machine. They are code, so say
            this only of a store that you trust.
    """,
    "ds": """
        ds : xarray.Dataset
            Results, from `sweep.run` or `sweep.open`, or any selection of them.
    """,
}


def documented(**fragments: str) -> Callable[[Documented], Documented]:
    """Return a decorator that fills a docstring's `$name` lines, from `fragments` and the shared ones."""

    def fill(line: re.Match[str]) -> str:
        indent, name = line.groups()
        return textwrap.indent(textwrap.dedent((_SHARED | fragments)[name]).strip("\n"), indent)

    def decorate(function: Documented) -> Documented:
        if function.__doc__:  # `python -OO` strips docstrings
            function.__doc__ = re.sub(r"^( *)\$(\w+)$", fill, function.__doc__, flags=re.MULTILINE)
        return function

    return decorate
