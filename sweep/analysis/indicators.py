"""Judging fronts by one number each. moocore computes the indicators.

All runs on an instance share one `Yardstick`: a reference front, whose best and worst values are scaled to 0
and 1 in each objective, and the reference point 1.1 on that scale.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from sweep.analysis.cube import built_in_name, objectives_along, ragged_on_grid, texts_along
from sweep.analysis.run_table import RunTable
from sweep.definitions import MAXIMISED
from sweep.dominance import joint_front
from sweep.outputs import CHECKPOINTS, EXACT_FRONT, FRONT, FRONT_TRACE
from sweep.store.derived import JOINT_FRONT
from sweep.types import Floats, Integers

HYPERVOLUME, IGD_PLUS, EPSILON = INDICATORS = ("hypervolume", "igd_plus", "epsilon")
REFERENCE_POINT = 1.1
_MOST_REMEMBERED = 500_000
# A report asks for the same values many times, and one of two large fronts takes a second.
_remembered: dict[tuple[str, bytes, bytes], float] = {}


def _digest(points: Floats) -> bytes:
    return hashlib.blake2b(np.ascontiguousarray(points).data, digest_size=16).digest()


@dataclass(frozen=True)
class Yardstick:
    """The reference by which the fronts of one instance are judged. Its arrays have the user's own signs."""

    objectives: tuple[str, ...]
    signs: tuple[int, ...]  # -1 for an objective that is maximised
    front: Floats
    is_exact: bool

    @cached_property
    def ideal(self) -> Floats:
        return np.asarray((self.front * self.signs).min(axis=0) * self.signs)

    @cached_property
    def nadir(self) -> Floats:
        return np.asarray((self.front * self.signs).max(axis=0) * self.signs)

    @cached_property
    def unit(self) -> Floats:
        """The step from 0 to 1 in each objective. Where all points have one value, its size, or 1 for 0."""
        of_one_value = np.where(self.ideal == 0, 1, np.abs(self.ideal)) * self.signs
        return np.where(self.nadir == self.ideal, of_one_value, self.nadir - self.ideal)

    @property
    def reference_point(self) -> Floats:
        return self.ideal + REFERENCE_POINT * self.unit

    def scaled(self, points: Floats) -> Floats:
        return (points - self.ideal) / self.unit

    @cached_property
    def _scaled_front(self) -> Floats:
        return self.scaled(self.front)

    @cached_property
    def _key(self) -> bytes:
        return _digest(self._scaled_front) + bytes([len(self.signs)])

    def _computed(self, name: str, scaled: Floats) -> float:
        """Return an indicator of scaled points, with the hypervolume not yet divided by the reference's."""
        import moocore  # which most commands do not need

        if (key := (name, self._key, _digest(scaled))) not in _remembered:
            if len(_remembered) > _MOST_REMEMBERED:
                _remembered.clear()
            if name == HYPERVOLUME:
                value = moocore.hypervolume(scaled, ref=[REFERENCE_POINT] * len(self.signs))
            else:
                distance = moocore.igd_plus if name == IGD_PLUS else moocore.epsilon_additive
                value = distance(scaled, ref=self._scaled_front)
            _remembered[key] = value
        return _remembered[key]

    def indicator(self, name: str, points: Floats | None) -> float:
        """Return one of the `INDICATORS` for a front. An empty one has no volume, and is infinitely far."""
        if points is None or not len(points):
            return 0.0 if name == HYPERVOLUME else np.inf
        value = self._computed(name, self.scaled(points))
        return value / self._computed(name, self._scaled_front) if name == HYPERVOLUME else value

    def is_beaten_by(self, points: Floats) -> bool:
        """Return whether some of these points is not covered by the reference front, beyond rounding."""
        import moocore

        return bool(moocore.epsilon_additive(self._scaled_front, ref=self.scaled(points)) > 1e-9)


def _arrays(ds: xr.Dataset, name: str) -> list[Floats]:
    """Return the distinct arrays of a variable that is, or was before a join, along `instance`."""
    if built_in_name(ds, name) not in ds.variables:
        return []
    found = (array for array in ragged_on_grid(ds, name).flat if isinstance(array, np.ndarray))
    return list({_digest(array): array for array in {id(array): array for array in found}.values()}.values())


@dataclass(frozen=True)
class InstanceFronts:
    """The fronts of all the labels of one instance."""

    rows: Integers  # of those labels in the table of runs
    runs: RunTable  # of those labels
    objectives: tuple[str, ...]
    signs: tuple[int, ...]

    def of_runs(self, name: str = FRONT.name) -> np.ndarray:
        """Return one of the runs' ragged outputs as [label, operator, seed], with None for a run not done."""
        if not self.runs.done.any():
            return np.full(self.runs.done.shape, None, object)
        return np.where(self.runs.done, ragged_on_grid(self.runs.ds, name), np.array(None))

    @cached_property
    def fronts(self) -> np.ndarray:
        return self.of_runs()

    @cached_property
    def yardstick(self) -> Yardstick | None:
        """The exact front if one was stated, and else that of all runs; None if there is neither."""
        exact = _arrays(self.runs.ds, EXACT_FRONT.name)
        # The runs at hand are among those of their store, unless the Dataset was joined from several.
        front = joint_front(exact or [*_arrays(self.runs.ds, JOINT_FRONT), *self.fronts.flat], self.signs)
        return None if front is None else Yardstick(self.objectives, self.signs, front, bool(exact))


def fronts_by_instance(runs: RunTable) -> Iterator[InstanceFronts]:
    """Yield each instance that has several objectives and was asked for. One at a time is in memory."""
    names, maximised = objectives_along(runs.ds), texts_along(runs.ds, MAXIMISED, "instance")
    for code in np.unique(runs.instance[runs.has_front & runs.asked.any(axis=(1, 2))]):
        rows = np.flatnonzero(runs.instance == code)
        signs = tuple(-1 if name in maximised[rows[0]].split() else 1 for name in names[rows[0]])
        yield InstanceFronts(rows, runs.select(instance=rows), names[rows[0]], signs)


def indicator_values(name: str, runs: RunTable) -> Floats:
    """Return an indicator for each run: the worst value for a failed one, and NaN for one without a front."""
    values = np.full(runs.done.shape, np.nan)
    for instance in fronts_by_instance(runs):
        own = np.where(instance.runs.failed, -np.inf if name == HYPERVOLUME else np.inf, np.nan)
        for cell, front in np.ndenumerate(instance.fronts):
            if isinstance(front, np.ndarray) and instance.yardstick:
                own[cell] = instance.yardstick.indicator(name, front)
        values[instance.rows] = own
    return values


def indicator_traces(name: str, runs: RunTable) -> Floats:
    """Return an indicator at each checkpoint of each run that is done."""
    checkpoints = CHECKPOINTS.searchsorted(runs.ds.checkpoint.values)
    values = np.full((*runs.done.shape, len(checkpoints)), np.nan)
    for instance in fronts_by_instance(runs):
        for (label, o, s), history in np.ndenumerate(instance.of_runs(FRONT_TRACE.name)):
            if isinstance(history, np.ndarray) and instance.yardstick:
                points, first, last = history[:, :-2], history[:, -2], history[:, -1]
                fronts = (points[(first <= k) & (k <= last)] for k in checkpoints)
                values[instance.rows[label], o, s] = [instance.yardstick.indicator(name, f) for f in fronts]
    return values
