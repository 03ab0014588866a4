"""A stand-in for a Kubernetes node, which runs each pod's command as a local process.

Like a kubelet, it starts the pods that are bound to it, probes and restarts them, reports their state, ends
those that are deleted, and serves the API server's port forwarding. It has no images, volumes or limits on
resources. All pods share one network, so only one Dask scheduler can run at a time.

Its arguments are the API server's URL, the folder with the credentials, and the `bin` of the only image.
"""

import asyncio
import contextlib
import os
import re
import ssl
import subprocess
import sys
import time
from pathlib import Path

import aiohttp
import psutil
from aiohttp import web

IMAGE = "treesweep"
_BACK_OFF_SECONDS = 10


class Container:
    """The only container of a pod."""

    def __init__(self, pod, folder, programs):
        (self.spec,) = pod["spec"]["containers"]
        self.log, self.programs = folder / f"{pod['metadata']['name']}.log", programs
        self.process, self.started, self.deadline, self.is_ready = None, 0, None, False
        self.reported = None

    @property
    def is_running(self):
        return self.process is not None and self.process.poll() is None

    def start(self):
        variables = {entry["name"]: entry["value"] for entry in self.spec.get("env", [])}
        command = [re.sub(r"\$\((\w+)\)", lambda found: variables[found[1]], a) for a in self.spec["args"]]
        environment = os.environ | {"PATH": f"{self.programs}:/usr/bin:/bin"} | variables
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        self.started, self.is_ready = time.monotonic(), False

    def kill(self):
        if self.is_running:
            for member in [*psutil.Process(self.process.pid).children(recursive=True), self.process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
            self.process.wait()

    def stop(self, grace_seconds):
        """Ask it to end, and kill it once its time is up. Call this until it no longer runs."""
        if self.deadline is None:
            self.deadline = time.monotonic() + grace_seconds
            self.process.terminate()
        elif time.monotonic() > self.deadline:
            self.kill()

    async def probe(self):
        if not (request := self.spec.get("readinessProbe", {}).get("httpGet")):
            return True
        (port,) = [entry["containerPort"] for entry in self.spec["ports"] if entry["name"] == request["port"]]
        with contextlib.suppress(aiohttp.ClientError):
            async with aiohttp.request("GET", f"http://127.0.0.1:{port}{request['path']}") as response:
                return response.ok
        return False

    async def keep_running(self):
        """Start it if that is due, and return the pod's status."""
        if self.spec["image"] != IMAGE:
            phase, state = "Pending", {"waiting": {"reason": "ErrImagePull", "message": "no such image"}}
        else:
            if not self.is_running and time.monotonic() - self.started > _BACK_OFF_SECONDS:
                self.start()
            self.is_ready = self.is_running and (self.is_ready or await self.probe())
            phase = "Running"
            state = {"running": {}} if self.is_running else {"waiting": {"reason": "CrashLoopBackOff"}}
        own = {"name": self.spec["name"], "image": self.spec["image"], "imageID": "", "restartCount": 0}
        kinds = ("Initialized", "ContainersReady", "Ready")
        return {
            "phase": phase,
            "conditions": [{"type": kind, "status": str(self.is_ready)} for kind in kinds],
            "containerStatuses": [own | {"ready": self.is_ready, "state": state}],
        }


async def forward_port(request):
    """Join a WebSocket to a port. A frame's first byte is its channel: 0 for data, and 1 for errors."""
    port, socket = int(request.query["port"]), web.WebSocketResponse(max_msg_size=0)
    await socket.prepare(request)
    for channel in (b"\0", b"\1"):
        await socket.send_bytes(channel + port.to_bytes(2, "little"))

    async def answer(reader):
        with contextlib.suppress(OSError):
            while data := await reader.read(2**15):
                await socket.send_bytes(b"\0" + data)
        await socket.close()

    with contextlib.suppress(OSError):
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        with contextlib.closing(writer):
            answering = asyncio.create_task(answer(reader))
            async for message in socket:
                writer.write(message.data[1:])
                await writer.drain()
        await answering
    return socket


async def serve(folder):
    """Start the server that the API server forwards ports through, and return its port."""
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    application = web.Application()
    application.router.add_route("*", "/portForward/{namespace}/{pod}", forward_port)
    runner = web.AppRunner(application)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=tls).start()
    return runner.addresses[0][1]


async def register(api, port):
    room = {"cpu": "4", "memory": "16Gi", "pods": "20"}
    status = {
        "capacity": room,
        "allocatable": room,
        "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
        "daemonEndpoints": {"kubeletEndpoint": {"Port": port}},
        "conditions": [{"type": "Ready", "status": "True"}],
    }
    node = {"metadata": {"name": "node"}, "status": status}
    (await api.post("/api/v1/nodes", json=node, raise_for_status=True)).release()


async def tend(api, pod, container):
    metadata = pod["metadata"]
    path = f"/api/v1/namespaces/{metadata['namespace']}/pods/{metadata['name']}"
    if "deletionTimestamp" not in metadata:
        if (status := await container.keep_running()) != container.reported:
            kind = {"Content-Type": "application/merge-patch+json"}
            async with api.patch(f"{path}/status", json={"status": status}, headers=kind) as response:
                container.reported = status if response.ok else None
    elif container.is_running:
        container.stop(metadata["deletionGracePeriodSeconds"])
    else:
        (await api.delete(path, params={"gracePeriodSeconds": 0})).release()


async def main(server, folder, programs):
    connector = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=folder / "cert.pem"))
    headers = {"Authorization": f"Bearer {(folder / 'admin.token').read_text()}"}
    containers = {}
    async with aiohttp.ClientSession(server, connector=connector, headers=headers) as api:
        await register(api, await serve(folder))
        while True:
            async with api.get("/api/v1/pods", params={"fieldSelector": "spec.nodeName=node"}) as response:
                pods = {pod["metadata"]["uid"]: pod for pod in (await response.json())["items"]}
            for uid in containers.keys() - pods.keys():
                containers.pop(uid).kill()
            for uid, pod in pods.items():
                if uid not in containers:
                    containers[uid] = Container(pod, folder, programs)
                await tend(api, pod, containers[uid])
            await asyncio.sleep(0.25)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], Path(sys.argv[2]), sys.argv[3]))
