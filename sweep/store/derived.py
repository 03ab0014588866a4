"""Variables that `sweep.open` adds for the statistics, from parts of a store that are not arrays.

Each is there only in a store that needs it, and gives way to a plug-in's parameter of its name.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from sweep.definitions import digest_of, objective_signs, section
from sweep.dominance import joint_front
from sweep.store.catalogue import Catalogue, graph_key
from sweep.store.location import Location, in_parallel
from sweep.types import Floats

JOINT_FRONT = "joint_front"
_weights_digests: dict[str, str] = {}  # by graph digest, which fixes it in every store


def stop_variables(catalogue: Catalogue, solved_costs: Floats) -> dict[str, xr.Variable]:
    """Return the cost at which each pair's runs stop, and each instance's digest without that cost.

    `solved_costs` has the solver's cost for each instance, or NaN where a stated cost has replaced it. Where
    the runs stopped is then unknown, which an infinite `stop_cost` stands for.
    """
    instances = list(catalogue.instances.values())
    goals = [section(definition, "goal").get("optimum", np.nan) for definition in instances]
    solved = np.nan_to_num(solved_costs, nan=np.inf)
    costs = np.array([solved[i] if goal == "solve" else goal for i, goal in enumerate(goals)], float)
    stops = np.array([bool(definition.get("stop")) for definition in catalogue.operators.values()])
    digests = [digest_of({k: v for k, v in definition.items() if k != "goal"}) for definition in instances]
    return {
        "stop_cost": xr.Variable(
            ("instance", "operator"),
            np.where(stops, costs[:, None], np.nan),
            {"description": "cost at which the runs stop early"},
        ),
        "problem_digest": xr.Variable(
            "instance", np.array(digests, object), {"description": "instance_digest, without stop_cost"}
        ),
    }


class _WeightsDigests(BackendArray):
    """An array of digests that reads the store's graphs only when it is used."""

    def __init__(self, location: Location, graph_digests: np.ndarray) -> None:
        self.location, self.graph_digests = location, graph_digests
        self.shape, self.dtype = graph_digests.shape, np.dtype(object)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _read(self, key: tuple[int | slice | np.ndarray, ...]) -> np.ndarray:
        wanted = np.asarray(self.graph_digests[key], object)
        distinct = list(dict.fromkeys(wanted.ravel()))
        found = dict(zip(distinct, in_parallel(self._of_graph, distinct), strict=True))
        return np.array([found[digest] for digest in wanted.ravel()], object).reshape(wanted.shape)

    def _of_graph(self, graph_digest: str) -> str:
        from sweep.graphs.archive import from_bytes

        if graph_digest and graph_digest not in _weights_digests:
            data = self.location.read(graph_key(graph_digest))
            try:
                _weights_digests[graph_digest] = replace(from_bytes(data or b""), demands=None).digest
            except Exception:  # results stay readable without their graph, whose damage `verify` reports
                return ""
        return _weights_digests.get(graph_digest, "")


def graph_variables(location: Location, coords: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Return a digest of each given graph without its demands, if two of them could be one graph."""
    if "graph_digest" not in coords:
        return {}
    digests = coords["graph_digest"].values
    given = pd.DataFrame({"digest": digests, "n": coords["n"].values})[digests != ""]
    if not given.drop_duplicates().n.duplicated().any():
        return {}
    lazy = indexing.LazilyIndexedArray(_WeightsDigests(location, digests))
    return {"weights_digest": xr.Variable("instance", lazy, {"description": "graph_digest, without demands"})}


class _JointFronts(BackendArray):
    """Each instance's front of all the store's runs on it, under any label.

    It is worked out when it is used.
    """

    def __init__(self, fronts: xr.Variable, catalogue: Catalogue) -> None:
        self.fronts, self.digests = fronts, np.array(catalogue.instance_digests)
        self.signs = list(map(objective_signs, catalogue.instances.values()))
        self.shape, self.dtype = self.digests.shape, np.dtype(object)
        self._known: dict[str, Floats | None] = {}

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _read(self, key: tuple[int | slice | np.ndarray, ...]) -> np.ndarray:
        rows = np.asarray(np.arange(len(self.digests))[key])
        joint = np.full(rows.shape, None, object)
        for place, row in np.ndenumerate(rows):
            if (digest := self.digests[row]) not in self._known and self.signs[row]:
                fronts = self.fronts[np.flatnonzero(self.digests == digest)].values
                self._known[digest] = joint_front(fronts.flat, self.signs[row])
            joint[place] = self._known.get(digest)
        return joint


def front_variables(fronts: xr.Variable, catalogue: Catalogue) -> dict[str, xr.Variable]:
    """Return the front of all runs on each instance, so that no selection changes what runs are judged by."""
    about = {"description": "the front of all the store's runs on it", "ragged": fronts.attrs["ragged"]}
    return {
        JOINT_FRONT: xr.Variable(
            "instance", indexing.LazilyIndexedArray(_JointFronts(fronts, catalogue)), about
        )
    }
