"""A store of every released format version must keep opening, whole."""

import shutil
from pathlib import Path

import sweep
from tests.support import assert_same_results, in_memory, run_here

# format-1.zip is the store of this spec.
SPEC = {
    "seeds": 2,
    "steps": 100,
    "instances": [
        {"generate": "euclidean", "n": 7, "optimum": "solve"},
        {
            "graphs": {"given": {"weights": [[0, 1, 2], [1, 0, 4], [2, 4, 0]], "names": ["a", "b", "c"]}},
            "demands": "unit",
        },
    ],
    "operators": ["hxover, hmut (beta=1), hini", "NetKey (MST)"],
}


def test_format_1_opens_replays_and_extends(tmp_path, client):
    shutil.unpack_archive(Path(__file__).parent / "format-1.zip", store := tmp_path / "old.zarr")
    ds = sweep.open(store).load()
    assert_same_results(ds, in_memory(SPEC, tmp_path))
    assert ds.node_name.values[1, :3].tolist() == ["a", "b", "c"] and ds.optimum_proven.values.tolist() == [
        True,
        False,
    ]
    assert sweep.verify(store, client=client).ok
    assert run_here(SPEC | {"seeds": 3}, store) == 4
