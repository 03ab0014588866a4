import os

import pytest

from tests.managers.support import SPEC
from tests.support import in_memory


@pytest.fixture(scope="package", autouse=True)
def own_network():
    if not os.environ.get("SWEEP_OWN_NETWORK"):
        pytest.skip("runs in make test-thorough, for a user who may make a network namespace")


@pytest.fixture(scope="package")
def expected(tmp_path_factory):
    return in_memory(SPEC, tmp_path_factory.mktemp("local"))
