"""A released cell keeps its bits and its identity, whichever parts it uses."""

import json

import pytest

from sweep import Spec
from sweep.planning.operators import plan_operators
from sweep.planning.plugins import Plugins
from sweep.planning.presets import PRESETS
from sweep.search.catalogue import all_parts, parts_of
from sweep.search.problems import PROBLEMS
from tests.released.digests import RECORD, measure

RECORDED = json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", RECORDED["instances"])
def test_cells_have_the_recorded_bits_and_identities(name):
    instance = RECORDED["instances"][name]
    entries = {label: entry for label, entry in RECORDED["operators"].items() if name in entry["results"]}
    stopping = {label: entry for label, entry in entries.items() if "stop" in entry["table"]}
    others = {label: entry for label, entry in entries.items() if label not in stopping}
    for some in filter(None, (others, stopping)):
        tables = {label: entry["table"] for label, entry in some.items()}
        of_instance, of_tables = measure(name, instance["group"], tables)
        assert of_tables == {
            label: (entry["identity"], entry["results"][name]) for label, entry in some.items()
        }
        if some is others:
            assert of_instance == {key: instance[key] for key in ("identity", "references")}


def test_every_part_and_preset_has_a_digest():
    """If this fails after you added one, run `python -m tests.released.digests`."""
    tables = {label: entry["table"] for label, entry in RECORDED["operators"].items()}
    used = {
        part
        for entry in plan_operators(Spec(seeds=1, instances=[], operators=tables), Plugins())
        for part in parts_of(entry.operator).by_role().values()
    }
    used |= {PROBLEMS[entry["group"].get("problem", "ocst")] for entry in RECORDED["instances"].values()}
    assert [f"{part.kind} {part.name}" for part in all_parts() if part not in used] == []
    assert PRESETS.keys() <= {table.get("preset") for table in tables.values()}
