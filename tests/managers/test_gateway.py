import contextlib
import os

import pytest

from tests.managers.support import assert_sweeps, finished, program, running_from, shipped, sweeping
from tests.support import free_port, is_listening, process, wait_for

CONFIGURATION = """
c.DaskGateway.address = "127.0.0.1:{api}"
c.Proxy.address = "127.0.0.1:{port}"
c.DaskGateway.backend_class = "dask_gateway_server.backends.local.UnsafeLocalBackend"
c.ClusterConfig.scheduler_cmd = ["{dask}", "scheduler"]
c.ClusterConfig.worker_cmd = ["{dask}", "{worker}"]
c.UnsafeLocalBackend.worker_status_period = 1
c.UnsafeLocalBackend.cluster_heartbeat_period = 1
"""


@contextlib.contextmanager
def gateway(folder, worker="worker"):
    port, dask = free_port(), program("gateway", "dask")
    (folder / "gateway.py").write_text(
        CONFIGURATION.format(api=free_port(), port=port, dask=dask, worker=worker)
    )
    with process(program("gateway-server", "dask-gateway-server"), "-f", folder / "gateway.py", cwd=folder):
        wait_for(lambda: is_listening(port))
        yield os.environ | {"DASK_GATEWAY_ADDRESS": f"http://127.0.0.1:{port}"}
        wait_for(lambda: not running_from("gateway"), 45)


def test_the_same_bits(expected, tmp_path):
    with gateway(tmp_path) as environment:
        assert_sweeps("gateway", shipped("gateway", tmp_path, workers=2), expected, env=environment)


def test_workers_that_never_arrive(tmp_path):
    with gateway(tmp_path, worker="no-such-command") as environment:
        profile = shipped("gateway", tmp_path, workers=2, wait=30)
        done = finished(sweeping("gateway", profile), tmp_path, env=environment)
    assert done.returncode == 1 and "gateway" in done.stderr.splitlines()[-1], done.stderr


@pytest.mark.parametrize("command", ["run", "check"])
def test_no_gateway(tmp_path, command):
    profile = shipped("gateway", tmp_path)
    arguments = (
        sweeping("gateway", profile)
        if command == "run"
        else [program("gateway"), "check", "--cluster", profile]
    )
    done = finished(arguments, tmp_path, env=os.environ | {"DASK_GATEWAY_ADDRESS": "http://127.0.0.1:1"})
    assert done.returncode and "Cannot connect to host 127.0.0.1:1" in done.stderr + done.stdout
