import json
from pathlib import Path

import sweep
from tests.released import lattices
from tests.support import run_here


def test_cells_on_lattices_have_the_released_bits(tmp_path):
    recorded = json.loads(Path(lattices.__file__).with_suffix(".json").read_text())
    run_here(lattices.spec(), tmp_path)
    assert lattices.digests(sweep.open(tmp_path)) == recorded
