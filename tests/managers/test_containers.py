"""The commands that AWS and Compose would run, as processes of the Dockerfile's environment."""

import contextlib
import inspect
import json
import os
import re
import shlex
import subprocess

import boto3
import pytest
import yaml

from tests.managers.environments import dockerfile
from tests.managers.support import assert_sweeps, finished, program, shipped, sweeping
from tests.support import ROOT, is_listening, process, wait_for, write_spec

SCHEDULER = "tcp://127.0.0.1:8786"


def assert_containers_sweep(scheduler, worker, expected, folder):
    """Each is a command and its variables. Only the scheduler's host name is replaced."""

    def start(command, variables):
        def here(text):
            return re.sub(r"tcp://[\w.-]+:8786", SCHEDULER, text)

        image = {"PATH": f"{program('image').parent}:/usr/bin:/bin", "HOME": str(folder)}
        environment = image | {name: here(value) for name, value in variables.items()}
        return process(*map(here, command), env=environment, cwd=folder)

    with contextlib.ExitStack() as stack:
        stack.enter_context(start(*scheduler))
        wait_for(lambda: is_listening(8786), 60)
        stack.enter_context(start(*worker))
        assert_sweeps(
            "image", write_spec(folder, {"address": SCHEDULER, "wait": 60}, "running.toml"), expected
        )


def test_compose(expected, tmp_path):
    services = yaml.safe_load((ROOT / "cluster/compose.yaml").read_text())["services"]
    default = json.loads(dict(dockerfile())["CMD"])
    commands = [shlex.split(services[name].get("command", "")) or default for name in ("scheduler", "worker")]
    assert_containers_sweep(*[(command, {}) for command in commands], expected, tmp_path)


def test_kubernetes_without_a_cluster(tmp_path):
    server = {"name": "c", "cluster": {"server": "http://127.0.0.1:1"}}
    context = {"name": "c", "context": {"cluster": "c", "user": "u"}}
    configuration = {"clusters": [server], "contexts": [context], "current-context": "c"}
    (tmp_path / "config").write_text(
        yaml.dump(configuration | {"users": [{"name": "u", "user": {"token": "t"}}]})
    )
    environment = os.environ | {"SWEEP_IMAGE": "treesweep", "KUBECONFIG": str(tmp_path / "config")}
    done = finished(sweeping("kubernetes", shipped("kubernetes", tmp_path)), tmp_path, env=environment)
    assert done.returncode == 2 and "cannot start dask_kubernetes" in done.stderr.splitlines()[-1]


@pytest.mark.usefixtures("bucket")  # whose server also stands in for the other services
def test_aws_tasks(expected, tmp_path):
    from dask_cloudprovider.aws.ecs import Worker

    ecs, ec2 = boto3.client("ecs"), boto3.client("ec2")
    group = ec2.create_security_group(GroupName="mine", Description="mine")["GroupId"]
    environment = os.environ | {"SWEEP_IMAGE": "treesweep", "SWEEP_SECURITY_GROUP": group}
    arguments = sweeping("aws", shipped("aws", tmp_path, workers=1, wait=30))
    with process(*arguments, env=environment, stderr=subprocess.PIPE, cwd=tmp_path) as driver:
        said = driver.communicate(timeout=120)[1]
    assert driver.returncode and "Traceback" not in said, said  # moto runs no containers
    assert not boto3.client("iam").list_roles()["Roles"], said
    arns = [
        arn
        for s in ("ACTIVE", "INACTIVE")
        for arn in ecs.list_task_definitions(status=s)["taskDefinitionArns"]
    ]
    definitions = [ecs.describe_task_definition(taskDefinition=arn)["taskDefinition"] for arn in arns]
    commands = {c["name"]: c["command"] for d in definitions for c in d["containerDefinitions"]}
    assert commands.keys() == {"dask-scheduler", "dask-worker"}, said
    # A worker's task is started with this command in the place of its definition's.
    unused = dict.fromkeys(set(inspect.signature(Worker.__mro__[1]).parameters) - {"kwargs", "name"})
    sizes = {"cpu": 1024, "mem": 2048, "gpu": None, "nthreads": 1, "extra_args": None}
    worker = Worker(SCHEDULER, name="0", **sizes, **unused)._overrides["command"]
    assert worker[0] == commands["dask-worker"][0]
    assert_containers_sweep((commands["dask-scheduler"], {}), (worker, {}), expected, tmp_path)
