"""`sweep debug`: one cell in this process, with the user's functions as they were written."""

import cProfile
import os
import pstats
import re
import shlex
import traceback
from collections.abc import Sequence
from types import TracebackType

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest
from sweep.planning.grid import grid_with, plugins_of
from sweep.planning.operators import plan_operators
from sweep.planning.spec import SpecLike, as_spec, is_integer
from sweep.search.batch import Batch, compute
from sweep.search.plugins.live import debugging
from sweep.search.plugins.places import is_users_file

_FUNCTIONS_SHOWN = 15
_GENERATED = re.compile(r"<class '.*|<string>")  # where NetworkX's decorators and dataclasses put their code


def debug_command(spec: str, instance: str, operator: str, seed: int) -> str:
    """Return the command that repeats one cell."""
    words = ["sweep", "debug", spec, "--instance", instance, "--operator", operator, "--seed", str(seed)]
    return shlex.join(words)


def _place_of(dim: str, label: str | None, labels: Sequence[str]) -> int:
    if label is not None and label not in labels:
        raise InputError(f"{dim}: the spec has no {label!r}; {suggest(label, labels)}")
    return 0 if label is None else labels.index(label)


class DebuggedCell:
    """One cell of a spec. What is not named is the spec's first."""

    def __init__(
        self, written: SpecLike, instance: str | None, operator: str | None, seed: int | None
    ) -> None:
        plugins = plugins_of(spec := as_spec(written))
        grid = grid_with(spec, plugins, plan_operators(spec, plugins))
        i = _place_of("instance", instance, [entry.label for entry in grid.instances])
        o = _place_of("operator", operator, [entry.label for entry in grid.operators])
        if seed is not None and not (is_integer(seed) and 0 <= seed < 2**63):
            raise InputError(f"seed: should be a whole number from 0 to 2^63 - 1, not {seed!r}")
        seed = int(grid.seeds[0]) if seed is None else seed
        self.name = f"{grid.operators[o].label} on {grid.instances[i].label}, seed {seed}"
        self._functions = plugins.live_functions()
        items = np.array([[0, 0, seed, grid.steps[i, o]]])
        of_cell = {0: grid.instances[i].instance}, {0: grid.operators[o].operator}
        self._batch = Batch(*of_cell, items, np.inf, measures=grid.measures)

    def run(self) -> dict[str, object]:
        """Compute it, and return its outputs. An error of the user's code is the `__cause__` of ours."""
        with debugging(self._functions):
            result = compute(self._batch)
        if result.refusal:
            raise InputError(result.refusal)
        return {name: values[0] for name, values in result.columns.arrays.items()}

    def profiled(self) -> tuple[dict[str, object], pd.DataFrame]:
        """Compute it, and also return the time in each of the user's functions, with what those call."""
        profile = cProfile.Profile()
        outputs = profile.runcall(self.run)
        measured = pstats.Stats(profile).stats  # type: ignore[attr-defined]
        rows = [
            (f"{name} ({os.path.basename(path)}, line {line})", calls, seconds, own_seconds)
            for (path, line, name), (_, calls, own_seconds, seconds, _) in measured.items()
            if is_users_file(path) and not _GENERATED.fullmatch(path)
        ]
        table = pd.DataFrame(rows, columns=["function", "calls", "seconds", "in its own lines"])
        return outputs, table.sort_values("seconds", ascending=False).head(_FUNCTIONS_SHOWN)


def users_traceback(error: BaseException) -> TracebackType | None:
    """Return an error's traceback from the user's outermost frame on."""
    entry = error.__traceback__
    while entry and not is_users_file(entry.tb_frame.f_code.co_filename):
        entry = entry.tb_next
    return entry or error.__traceback__


def formatted(error: BaseException) -> str:
    return "".join(traceback.format_exception(type(error), error, users_traceback(error))).rstrip()
