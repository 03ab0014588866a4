"""The shipped profile on a real control plane with the real Dask operator. Only the node is a stand-in."""

import contextlib
import signal
import uuid

import psutil
import pytest

import sweep
from tests.managers.kubernetes.control_plane import ControlPlane
from tests.managers.support import ENDLESS, assert_sweeps, finished, program, running_from, shipped, sweeping
from tests.support import done_in, process, wait_for

KINDS = (
    "daskclusters",
    "daskworkergroups",
    "daskautoscalers",
    "deployments",
    "replicasets",
    "pods",
    "services",
)
DELETION_SECONDS = 150  # the operator holds an object for a minute if it was in use when it was deleted
UP_TO_TWO = {"minimum": 1, "maximum": 2}


class Namespace:
    """One test's part of the cluster."""

    def __init__(self, plane, folder):
        self.plane, self.folder, self.name = plane, folder, f"test-{uuid.uuid4().hex[:8]}"
        self.environment = plane.environment("user") | {"SWEEP_IMAGE": "treesweep"}
        plane.request("POST", "namespaces", body={"metadata": {"name": self.name}})
        wait_for(lambda: self.names("serviceaccounts"), 60)

    def request(self, method, kind, name="", body=None):
        return self.plane.request(method, kind, name, body, self.name)

    def names(self, kind):
        return [item["metadata"]["name"] for item in self.plane.items(kind, self.name)]

    def running(self, role):
        pods = self.plane.items("pods", self.name)
        return {
            pod["metadata"]["name"]
            for pod in pods
            if pod["metadata"]["labels"]["dask.org/component"] == role and pod["status"]["phase"] == "Running"
        }

    def has_joined(self, pod):
        log = self.plane.folder / f"{pod}.log"
        return log.exists() and "Registered to" in log.read_text()

    def limit_pods(self, most):
        quota = {"metadata": {"name": "share"}, "spec": {"hard": {"pods": str(most)}}}
        self.request("POST", "resourcequotas", body=quota)
        wait_for(lambda: self.request("GET", "resourcequotas", "share")["status"].get("used"), 60)

    def profile(self, options=(), **keys):
        return shipped("kubernetes", self.folder, {"namespace": self.name} | dict(options), **keys)

    def run(self, profile):
        return finished(sweeping("kubernetes", profile), self.folder, env=self.environment, timeout=120)

    @contextlib.contextmanager
    def endless_sweep(self, profile):
        """Yield the driver once it has stored some cells."""
        arguments = sweeping("kubernetes", profile, ENDLESS)
        with (
            (self.folder / "said").open("w") as said,
            process(*arguments, env=self.environment, cwd=self.folder, stderr=said) as driver,
        ):
            wait_for(lambda: done_in(self.folder / "s") or driver.poll() is not None)
            assert driver.poll() is None, self.said
            yield driver
        assert "Traceback" not in self.said, self.said

    @property
    def said(self):
        return (self.folder / "said").read_text()

    def wait_for_more_cells(self):
        done = done_in(self.folder / "s")
        wait_for(lambda: done_in(self.folder / "s") > done, 60)

    def leftovers(self):
        left = [f"{kind}/{name}" for kind in KINDS for name in self.names(kind)]
        for other in running_from("image"):
            with contextlib.suppress(psutil.Error):
                left += [other] if other.cwd() == str(self.plane.folder) else []
        return left


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield ControlPlane(tmp_path_factory.mktemp("kubernetes"), stack)


@pytest.fixture
def namespace(plane, tmp_path):
    """Every test also checks the clean-up: no object and no process of its cluster may be left."""
    yield (made := Namespace(plane, tmp_path))
    with contextlib.suppress(AssertionError):
        wait_for(lambda: not made.leftovers(), DELETION_SECONDS)
    left = made.leftovers()
    for name in made.names("daskclusters"):  # its scheduler would hold the next test's port
        made.request("DELETE", "daskclusters", name)
    assert not left


def test_the_same_bits(namespace, expected):
    assert_sweeps("kubernetes", namespace.profile(), expected, env=namespace.environment, timeout=180)


def test_check(namespace, tmp_path):
    arguments = [program("kubernetes"), "check", "--cluster", namespace.profile()]
    done = finished(arguments, tmp_path, env=namespace.environment, timeout=180)
    assert done.returncode == 0 and "versions and kernels match" in done.stdout, done.stdout + done.stderr


def test_scaling_and_a_deleted_worker(namespace, tmp_path):
    with namespace.endless_sweep(namespace.profile(adapt=UP_TO_TWO)) as driver:
        wait_for(lambda: sum(map(namespace.has_joined, namespace.running("worker"))) == 2)

        (autoscaler,) = namespace.names("daskautoscalers")
        namespace.request("PATCH", "daskautoscalers", autoscaler, {"spec": {"maximum": 1}})
        wait_for(lambda: len(namespace.running("worker")) == 1)

        (last,) = namespace.running("worker")
        namespace.request("DELETE", "pods", last, {"gracePeriodSeconds": 0})
        wait_for(lambda: any(map(namespace.has_joined, namespace.running("worker") - {last})))
        namespace.wait_for_more_cells()

        driver.terminate()
        assert driver.wait(60) == 1 and "Interrupted" in namespace.said.splitlines()[-1]
    assert not sweep.status(tmp_path / "s")["failed"]
    assert finished([program("kubernetes"), "verify", "s"], tmp_path).returncode == 0


def test_a_deleted_scheduler_ends_the_run_with_its_results_kept(namespace, tmp_path):
    with namespace.endless_sweep(namespace.profile(adapt=None, workers=1)) as driver:
        namespace.request("DELETE", "pods", *namespace.running("scheduler"))
        assert driver.wait(100) == 1
    assert "lost the connection to the scheduler" in namespace.said.splitlines()[-1]
    assert done_in(tmp_path / "s")


@pytest.mark.parametrize(("pods", "wait", "awaited"), [(0, 20, "the start of"), (1, 40, "a worker on")])
def test_a_quota_that_refuses_the_scheduler_or_all_workers(namespace, pods, wait, awaited):
    namespace.limit_pods(pods)
    done = namespace.run(namespace.profile(wait=wait))
    *before, last = done.stderr.splitlines()
    assert done.returncode == 1 and awaited in last and "exceeded quota: share" in last, done.stderr
    assert any(line.startswith("Waiting for") and "exceeded quota" in line for line in before), done.stderr


def test_a_sweep_goes_on_with_the_workers_that_a_quota_admits(namespace):
    namespace.limit_pods(2)
    with namespace.endless_sweep(namespace.profile(adapt=None, workers=2)) as driver:
        wait_for(lambda: "Some workers are waiting: exceeded quota: share" in namespace.said, 60)
        namespace.wait_for_more_cells()
        assert len(namespace.running("worker")) == 1
        driver.terminate()
        assert driver.wait(60) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [({"resources": {"requests": {"cpu": "64"}}}, "Insufficient cpu"), ({"image": "typo"}, "ErrImagePull")],
)
def test_a_pod_that_cannot_start(namespace, options, words):
    done = namespace.run(namespace.profile(options, wait=15))
    assert done.returncode == 1 and words in done.stderr.splitlines()[-1], done.stderr


def test_an_operator_that_does_not_answer(namespace, plane):
    plane.operator.send_signal(signal.SIGSTOP)
    try:
        done = namespace.run(namespace.profile({"resource_timeout": 3}))
    finally:
        plane.operator.send_signal(signal.SIGCONT)
    assert done.returncode == 2 and "the Dask operator has not made" in done.stderr.splitlines()[-1]


def test_a_sweep_leaves_the_cluster_of_another_alone(namespace, tmp_path):
    namespace.limit_pods(0)  # since the node has room for one scheduler only
    (tmp_path / "first").mkdir()
    first = sweeping("kubernetes", shipped("kubernetes", tmp_path / "first", {"namespace": namespace.name}))
    with process(*first, env=namespace.environment, cwd=tmp_path) as driver:
        clusters = wait_for(lambda: namespace.names("daskclusters"), 60)
        assert namespace.run(namespace.profile(wait=5)).returncode == 1
        assert namespace.names("daskclusters") == clusters
        driver.terminate()
        driver.wait(60)


def test_the_operator_removes_the_cluster_of_a_killed_driver(namespace):
    with namespace.endless_sweep(namespace.profile(adapt=None, workers=1)) as driver:
        (cluster,) = namespace.names("daskclusters")
        assert namespace.request("GET", "daskclusters", cluster)["spec"]["idleTimeout"]
        namespace.request("PATCH", "daskclusters", cluster, {"spec": {"idleTimeout": 3}})
        driver.kill()
    wait_for(lambda: not namespace.names("daskclusters"), DELETION_SECONDS)
