"""What dask-kubernetes lacks: a start that survives a race, and the reason why a pod does not run."""

import asyncio
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed.deploy import Cluster
    from kr8s.asyncio.objects import APIObject

_ANSWER_SECONDS = 5
_USUAL_WAITS = ("ContainerCreating", "PodInitializing")
_OBSTACLES = (("ReplicaFailure", "True"), ("PodScheduled", "False"))  # of a deployment, and of a pod


def _is_on_kubernetes(cluster: "Cluster") -> bool:
    return any(base.__module__.startswith("dask_kubernetes.") for base in type(cluster).__mro__)


def accept_pending_phase(cluster: "Cluster") -> None:
    """Let a `KubeCluster` go on with its start once the operator has made its parts. Others are left alone.

    The manager would wait for the phase "Running". But two handlers of the operator race to write the
    phase, and if "Pending" comes last, it stays so for ever on a sound cluster. Nothing is lost by going on,
    since the manager next waits for the scheduler's pod and service themselves.
    """
    if not _is_on_kubernetes(cluster):
        return

    async def wait_for_operator() -> None:
        import kr8s.asyncio

        seconds, began = cluster._resource_timeout, time.monotonic()
        while time.monotonic() - began < seconds:
            async for found in kr8s.asyncio.get("daskclusters", cluster.name, namespace=cluster.namespace):
                if found.raw.get("status", {}).get("phase") in ("Pending", "Running"):
                    return
            await asyncio.sleep(0.25)
        raise TimeoutError(f"the Dask operator has not made {cluster.name} in {seconds} s. Is it running?")

    cluster._wait_for_controller = wait_for_operator


def _obstacles(resource: "APIObject") -> Iterator[str]:
    """Yield what the status of a deployment or a pod says is in its way."""
    status = resource.raw.get("status", {})
    for condition in status.get("conditions", ()):
        if (condition["type"], condition["status"]) in _OBSTACLES:
            # Each attempt has a pod of another name, which would make the same refusal look new.
            words = re.sub(r'^pods "[^"]*" is forbidden: ', "", condition.get("message", condition["type"]))
            yield words.rstrip(".")
    for container in status.get("containerStatuses", ()):
        waiting = container.get("state", {}).get("waiting", {})
        if (reason := waiting.get("reason")) and reason not in _USUAL_WAITS:
            yield f"the {container['name']}'s container, of the image {container['image']}, is in {reason}"


async def _first_obstacle(name: str, namespace: str) -> str:
    import kr8s.asyncio

    found: list[str] = []
    for kind in ("deployments", "pods"):
        selector = f"dask.org/cluster-name={name}"
        async for resource in kr8s.asyncio.get(kind, namespace=namespace, label_selector=selector):
            found += _obstacles(resource)
    return found[0] if found else ""


def obstacle_of(cluster: "Cluster") -> str | None:
    """Return what keeps one of the cluster's pods from running, such as a quota, in Kubernetes' words.

    The result is empty if nothing does. It is None for other managers, and if Kubernetes does not tell.
    """
    if _is_on_kubernetes(cluster):
        with suppress(Exception):  # the manager may be half made, and the user may not list deployments
            return str(
                cluster.sync(
                    _first_obstacle, cluster.name, cluster.namespace, callback_timeout=_ANSWER_SECONDS
                )
            )
    return None
