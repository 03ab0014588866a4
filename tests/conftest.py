import os
import re
import sys
import urllib.request
import uuid

import pytest

from tests.support import THOROUGH, free_port, is_listening, process, wait_for

# For this process and all that it starts: S3 means the server below, and nothing is looked up elsewhere.
S3_PORT = free_port()
os.environ.update(
    AWS_ENDPOINT_URL=f"http://127.0.0.1:{S3_PORT}",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    MOTO_IAM_LOAD_MANAGED_POLICIES="true",
    NO_PROXY="127.0.0.1",
    no_proxy="127.0.0.1",
)


# Slow variants of tests whose other cases always run. Leaving them out keeps CI well under 15 minutes.
_THOROUGH_ONLY = re.compile(
    r"random_moments.*\[s3|each_write.*\[s3-extension|damaged_chunk.*\[s3-(?!best_cost)|"
    r"changed_meaning.*\[s3-change[1-3]"
    r"|stated_optimum.*\[s3|leaves_no_process\[sigterm|distributions_agree\[onemax-(star|random)"
    r"|known_costs.*\[(Palmer_24|Raidl_75|Raidl_100)|notebooks_run\[[23467]-|system_that_refuses.*\[size1"
    r"|(follows_a_sweep|widening_computes|merge_joins|plain_xarray|verify_replays|renamed_label).*\[s3"
)


def pytest_collection_modifyitems(items):
    for item in items:
        if not THOROUGH and _THOROUGH_ONLY.search(item.name):
            item.add_marker(pytest.mark.skip(reason="runs in make test-thorough"))


@pytest.fixture(scope="session")
def bucket():
    with process(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", S3_PORT):
        wait_for(lambda: is_listening(S3_PORT))
        urllib.request.urlopen(
            urllib.request.Request(f"http://127.0.0.1:{S3_PORT}/results", method="PUT")
        ).close()
        yield "s3://results"


@pytest.fixture(params=["disk", "s3"])
def store(request, tmp_path):
    if request.param == "disk":
        return str(tmp_path / "store.zarr")
    return f"{request.getfixturevalue('bucket')}/{uuid.uuid4().hex}.zarr"
