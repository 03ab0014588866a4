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


# The tests that only `make test-thorough` runs, as patterns for their ids.
_THOROUGH_ONLY = re.compile(
    "|".join(
        [
            # On S3, whose other tests cover each kind of request:
            r"(random_moments|each_write|damaged_chunk|changed_meaning|stated_optimum|follows_a_sweep)\w*\[s3",
            r"(widening_computes|merge_joins|plain_xarray|verify_replays|renamed_label|appears_every)\w*\[s3",
            r"(claim_holds|newer_versions)\w*\[s3",
            # Further cases of tests whose first case always runs:
            r"leaves_no_process\[(sigterm|cancel)|random_moments.*\[disk-1|notebooks_run\[(?!1-)",
            r"distributions_agree\[(onemax|drift)|gain_an_output.*\[2|known_costs.*\[(Palmer_24|Raidl_)|nominal_rate\[(3|25)",
            r"system_that_refuses|feeder_example.*\[case118|one_observation\[(demands|targets)",
            r"each_kind_of_gene\[(?!real)|planted_effect_is_found\[reversal",
            # Whole installations, or all kernels compiled a second time:
            r"installed_copies|generic_cpu|the_benchmarks_run|mypy_flags|through_the_proxy",
            # The manual's pages that take longer, most of them to compile or to start processes:
            r"examples_give\[(README|study|results|plugins|objectives|large-graphs|paper)",
            r"examples_give\[recipes/(own-|rivals|tuning|long-runs|clusters|bounds|steiner|large)",
            # Most kernels compiled once more, for large graphs:
            r"test_layouts.*(further_parts\[(encodings|prim|walk|others|rejoining)|several_objectives)",
            # The paper at its smallest scale, whose parts test_verdicts.py and test_bias.py try:
            r"test_reproduction\.py",
            # The long forms of what a quicker test also tries:
            r"kills_and_retirements|outlives_its_client|every_mixture|reaches_the_costs_that_files_state",
            r"test_cache.*(same_symbols|refusal_is|users_overload|full_disk|in_place|addresses|whole_sweeps)",
            r"environment_that_a_plugin_file_sets",
            r"format_1_until_cells|click_on_a_point.*\[3|test_fronts.py.*placebo.*\[(igd_plus|epsilon)",
            r"examples_reach_proved|test_imports.py.*placebo.*\[(1|8)|table_4_from_one_spec|two_threads_leave",
            r"one_worker_and_a_kill|disk_that_refuses|long_tmpdir|serves_until_it_is_interrupted",
            r"test_long_runs.*(twenty_kills|detached|ctrl_c|\[s3)|what_cannot_be_saved",
        ]
    )
)


def pytest_collection_modifyitems(items):
    for item in items:
        if not THOROUGH and _THOROUGH_ONLY.search(item.nodeid):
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
