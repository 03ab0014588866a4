import contextlib
import sys
from types import SimpleNamespace

import pytest
import trustme

from tests.support import free_port, is_listening, process, wait_for, write_spec

DASK = [sys.executable, "-m", "dask"]


@pytest.fixture
def cluster(tmp_path):
    """Separate `dask scheduler` and `dask worker` processes, over TLS."""
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me.pem")
    address, elsewhere = f"tls://127.0.0.1:{port}", tmp_path / "another machine"
    profile = write_spec(
        tmp_path, {"address": address, "tls": {"ca_file": "ca.pem", "cert": "me.pem"}}, "cluster.toml"
    )
    common = ["--host", "127.0.0.1", "--protocol", "tls", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    common += ["--tls-ca-file", tmp_path / "ca.pem", "--tls-cert", tmp_path / "me.pem"]
    elsewhere.mkdir()
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(process(*DASK, "scheduler", "--port", port, *common, cwd=elsewhere))

        def add_worker(*more, **options):
            arguments = [*DASK, "worker", address, "--nthreads", 1, "--no-nanny", *common, *more]
            return stack.enter_context(process(*arguments, cwd=elsewhere, **options))

        wait_for(lambda: is_listening(port))
        yield SimpleNamespace(scheduler=scheduler, add_worker=add_worker, profile=profile, address=address)
