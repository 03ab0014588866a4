import getpass
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest
import trustme

from tests.managers.support import (
    ENDLESS,
    SPEC,
    assert_sweeps,
    finished,
    needs,
    program,
    running_from,
    shipped,
    sweeping,
)
from tests.support import done_in, free_port, is_listening, process, wait_for


@pytest.fixture(scope="module")
def login(tmp_path_factory):
    needs("openssh-server", "sshd", "ssh-keygen")
    folder, port = tmp_path_factory.mktemp("sshd"), free_port()
    for key in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
        "StrictModes no\nPidFile none\nUsePAM no\nPasswordAuthentication no\n"
    )
    Path("/run/sshd").mkdir(exist_ok=True)
    with process(shutil.which("sshd"), "-D", "-f", folder / "config"):
        wait_for(lambda: is_listening(port))
        keys = {"client_keys": [str(folder / "user")], "known_hosts": str(folder / "known")}
        yield {"port": port, "username": getpass.getuser(), **keys}


@pytest.fixture
def profile(login, tmp_path):
    def changed(options=(), **keys):
        here = {
            "hosts": ["127.0.0.1"] * 3,
            "connect_options": login,
            "remote_python": str(program("ssh", "python")),
            "worker_options": {"n_workers": 1, "nthreads": 1},
        }
        return shipped("ssh", tmp_path, here | dict(options), **keys)

    yield changed
    wait_for(lambda: not running_from("ssh"), 20)


@pytest.mark.parametrize("size", [{}, {"adapt": {"maximum": 2}}])
def test_the_same_bits(profile, expected, size):
    assert_sweeps("ssh", profile(**size), expected)


def test_workers_tls_and_quiet_logs(profile, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me.pem")
    path = profile({"security": None}, workers=3, tls={"ca_file": "ca.pem", "cert": "me.pem"})
    quiet = os.environ | {"DASK_LOGGING__DISTRIBUTED": "warning"}
    done = finished([program("ssh"), "check", "--cluster", path], tmp_path, env=quiet)
    assert done.returncode == 0 and "3 workers" in done.stdout and "known bits" in done.stdout


def test_a_worker_may_print_without_end(profile, tmp_path):
    (tmp_path / "loud.py").write_text(
        "import os\nimport sweep\n\n@sweep.mutation\ndef loud(tree, graph, rng):\n"
        "    print('x' * 50_000, flush=True)\n"
    )
    spec = SPEC | {"seeds": 1, "steps": 100, "plugins": ["loud.py"], "operators": {"a": {"mutation": "loud"}}}
    done = finished(sweeping("ssh", profile(workers=1), spec), tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"remote_python": "/no/such/python"}, "/no/such/python"),
        ({"connect_options": {"port": 1}}, "Connect call failed"),
        ({"worker_options": {"nthread": 1}}, "nthread"),
    ],
)
def test_a_failed_start_has_the_hosts_words(profile, tmp_path, options, words):
    done = finished(sweeping("ssh", profile(options)), tmp_path)
    assert done.returncode == 2 and words in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("how", ["ctrl-c", "wait"])
def test_a_start_that_hangs_can_be_ended(profile, tmp_path, how):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        path = profile({"connect_options": {"port": silent.getsockname()[1]}})
        limit = ["--wait", 3] * (how == "wait")
        with process(*sweeping("ssh", path), *limit, stderr=subprocess.PIPE) as driver, silent.accept()[0]:
            if how == "ctrl-c":
                driver.send_signal(signal.SIGINT)
            said = driver.communicate(timeout=15)[1]
    assert driver.returncode == 1 and "Traceback" not in said
    assert ("Interrupted" if how == "ctrl-c" else "waited 3") in said


def test_a_killed_driver_leaves_nothing_on_the_hosts(profile, tmp_path):
    with process(*sweeping("ssh", profile(), ENDLESS)) as driver:
        wait_for(lambda: done_in(tmp_path / "s"))
        assert len(running_from("ssh")) > 3
        driver.kill()
