"""The keywords that say where and how a public function runs its cells, declared and documented once.

A function takes them as `**keywords`, and turns them into one `RunOptions` that the layers below pass on.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, ParamSpec, TypedDict, TypeVar

from sweep.docstrings import documented

if TYPE_CHECKING:
    from distributed import Client

    from sweep.execution.clusters import ClusterLike
    from sweep.store.location import StorageOptions

P = ParamSpec("P")
R = TypeVar("R")


class RunKeywords(TypedDict, total=False):
    client: Client | None
    cluster: ClusterLike | None
    workers: int | None
    wait: float | None
    fail_fast: bool
    progress: bool
    storage_options: StorageOptions | None


DEFAULTS = RunKeywords(
    client=None, cluster=None, workers=None, wait=None, fail_fast=False, progress=True, storage_options=None
)
_ANNOTATIONS = {name: hint.__forward_arg__ for name, hint in RunKeywords.__annotations__.items()}
_EXPLANATIONS = {
    "client": """
client : distributed.Client, optional
    A client whose cluster does the work. It is left open.""",
    "cluster": """
cluster : str or path, optional
    A scheduler's address, or a profile that says how to start a cluster. Without this or `client`, a local
    cluster is started, and lasts for this call.""",
    "workers": """
workers : int, optional
    How many workers to start. A local cluster has one for each core by default.""",
    "wait": """
wait : float, optional
    Give up after so many seconds without a worker.""",
    "fail_fast": """
fail_fast : bool, default False
    Stop at the first cell that fails.""",
    "progress": """
progress : bool, default True
    Show progress and notes.""",
    "storage_options": "\n$storage_options",
}


def with_run_keywords(*, without: tuple[str, ...] = ()) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Return a decorator that spells out a function's `**keywords`: in its signature and at `$keywords`.

    Like a function that names them, it then raises TypeError for any other keyword.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature = inspect.signature(function)
        named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=_ANNOTATIONS[name],
            )
            for name, default in DEFAULTS.items()
            if name not in without and name not in signature.parameters
        ]
        signature = signature.replace(parameters=[*named, *added])

        @functools.wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            if unknown := keywords.keys() - signature.parameters.keys():
                raise TypeError(f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}")
            return function(*arguments, **keywords)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        explained = documented(keywords="".join(_EXPLANATIONS[parameter.name] for parameter in added))(
            checked
        )
        return documented()(explained)  # again, for the shared text within that

    return decorate
