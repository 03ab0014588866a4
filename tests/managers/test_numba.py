import pytest

import sweep
from tests.managers.environments import NUMBAS
from tests.managers.support import SPEC, finished, program
from tests.support import ROOT, assert_same_results, in_memory, write_spec

ENCODINGS = ["edge-set", "pruefer", "netkey", "link-node-biased"]


@pytest.mark.parametrize("environment", NUMBAS)
def test_the_oldest_and_newest_numba_give_the_same_bits(environment, tmp_path):
    operators = {"encodings": {"encoding": ENCODINGS}, "own": {"mutation": "swap_edge"}}
    spec = SPEC | {"operators": operators, "plugins": [str(ROOT / "examples/my_operators.py")]}
    done = finished([program(environment), "run", write_spec(tmp_path, spec), "--store", "s"], tmp_path)
    assert done.returncode == 0 and "plain Python" not in done.stderr, done.stderr
    assert_same_results(sweep.open(tmp_path / "s"), in_memory(spec, tmp_path))
