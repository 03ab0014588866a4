"""The graphs behind the instances. All instances on one graph are one observation."""

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.cube import Codes, along, built_in_name, texts_along
from sweep.analysis.repeats import content_codes, row_codes
from sweep.types import Mask


def _same_msts(ds: xr.Dataset) -> Codes:
    """Return a number for each instance, which those with the same MST share; -1 if it has none yet."""
    trees = np.nan_to_num(ds.mst_tree.variable.transpose("instance", "node").values, nan=-1)
    codes = np.unique(trees, axis=0, return_inverse=True)[1].ravel()
    is_known = (trees >= 0).any(axis=1)
    return np.where(is_known, codes, -1)


def _keys_of_given_graphs(ds: xr.Dataset) -> np.ndarray:
    """Return a key for each given graph that does not depend on its demands, as its digest does.

    Reading a graph's weights is slow, so that is done only for those that have the same MST as another. If
    the Dataset cannot tell their weights, they count as one graph, which errs towards fewer claims.
    """
    keys = texts_along(ds, "graph_digest", "instance")

    def sharing(feature: np.ndarray) -> Mask:
        """Return the instances that have this feature in common with one of another key."""
        return pd.Series(keys).groupby(feature).transform("nunique").to_numpy() > 1

    if "mst_tree" not in ds or ds.mst_tree.ndim < 2 or not sharing(along(ds, "n", "instance")).any():
        return keys
    msts = _same_msts(ds)
    alike = np.flatnonzero(sharing(msts) & (msts >= 0))
    name = built_in_name(ds, "weights_digest")
    weights = texts_along(ds.isel(instance=alike), name, "instance")
    lacks_some = pd.Series(weights == "").groupby(msts[alike]).transform("any").to_numpy(bool)
    keys[alike] = np.where(lacks_some, [f"MST {code}" for code in msts[alike]], weights)
    return keys


def graph_codes(ds: xr.Dataset) -> Codes:
    """Return a number for each instance, which it shares with all instances on the same weighted graph."""
    keys = content_codes(ds, "instance").astype(object)
    if not {"n", "weights"} <= ds.variables.keys() or not len(keys):
        return pd.factorize(keys)[0]
    if "instance_index" in ds.variables:
        origin = [along(ds, name, "instance") for name in ("weights", "n", "instance_index")]
        is_generated = origin[2] >= 0
        keys[is_generated] = -1 - row_codes(origin)[is_generated]
    if len(given_graphs := np.flatnonzero(texts_along(ds, "graph_digest", "instance") != "")):
        keys[given_graphs] = _keys_of_given_graphs(ds.isel(instance=given_graphs))
    return pd.factorize(keys)[0]
