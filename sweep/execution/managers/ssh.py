"""What a profile gets for `distributed.SSHCluster`, with the same arguments.

Dask's own can neither be scaled nor given TLS, learns from log lines that a process has started, and stops
reading its output afterwards, which blocks it.
"""

import asyncio
import json
import sys
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Hashable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import dask.config
from distributed import Security, SpecCluster
from distributed.core import Status
from distributed.deploy.spec import ProcessInterface

from sweep.execution.managers import ssh_process
from sweep.execution.managers.ssh_process import Settings

if TYPE_CHECKING:
    from asyncssh import SSHClientConnection

T = TypeVar("T")
Keywords = dict[str, object]

_RUN_FIRST_LINE = '-u -c "import json,sys; exec(json.loads(sys.stdin.readline()))"'
_CONNECTING_AT_ONCE = 4  # sshd drops some of more than 10 that have not logged in yet
_CONNECTION: Keywords = {"connect_timeout": 30, "keepalive_interval": 15}
_TAIL_BYTES = 4096


class Host(NamedTuple):
    name: str
    connect_options: Keywords
    python: str


def _for_each_host(value: T | list[T], hosts: list[str]) -> list[T]:
    values = value if isinstance(value, list) else [value] * len(hosts)
    if len(values) != len(hosts):
        raise ValueError("a list of connect_options or remote_python needs one entry for each host")
    return values


def _tls_settings(security: Security | None, role: str) -> Keywords | None:
    """Return a role's TLS settings with the files' contents, since the other machine need not have them."""
    if security is None:
        return None
    settings: Keywords = {"require_encryption": True}
    for kind, value in security.get_tls_config_for_role(role).items():
        if value and kind != "ciphers":
            text = value if "\n" in value else Path(value).read_text(encoding="utf-8")
            names = ["tls_ca_file"] if kind == "ca_file" else [f"tls_{r}_{kind}" for r in (role, "client")]
            settings |= dict.fromkeys(names, text)
    return settings


class Remote(ProcessInterface):
    """A scheduler or a worker on another machine, which lives as long as its SSH connection."""

    def __init__(
        self,
        *arguments: str,
        host: Host,
        server: Settings,
        shared: Callable[[], "SSHCluster"],
        name: Hashable = None,
    ) -> None:
        super().__init__()
        self.host, self._cluster_state = host, shared()
        options = server["options"] | ({"name": name} if arguments else {})
        self._settings = server | Settings(arguments=arguments, options=options)
        self._output: deque[bytes] = deque(maxlen=8)
        self._connection: SSHClientConnection | None = None
        self._reading: asyncio.Task[None] | None = None
        self._ready = asyncio.Event()
        self._cluster_state.remotes.add(self)

    @property
    def has_ended(self) -> bool:
        return bool(self._reading and self._reading.done())

    @property
    def output(self) -> str:
        return b"".join(self._output)[-_TAIL_BYTES:].decode(errors="replace")

    async def _read(self) -> None:
        try:
            while chunk := await self._process.stdout.read(_TAIL_BYTES):
                self._output.append(chunk)
                if not self._ready.is_set():
                    said = b"".join(self._output).decode(errors="replace").partition(ssh_process.READY)[2]
                    if "\n" in said:
                        self.address = said.partition("\n")[0].strip()
                        self._ready.set()
        except Exception as error:  # the connection broke
            self._output.append(f"\n{error}".encode())
        finally:
            self._ready.set()

    async def start(self) -> None:
        import asyncssh

        from sweep.execution.managers.jobs import last_words

        name = self.host.name
        try:
            async with self._cluster_state.connecting:
                self._connection = await asyncssh.connect(name, **_CONNECTION | self.host.connect_options)
            self._process = await self._connection.create_process(
                f"{self.host.python} {_RUN_FIRST_LINE}", stderr=asyncssh.STDOUT, encoding=None
            )
            settings = self._settings | Settings(config=dask.config.global_config)
            for line in (Path(ssh_process.__file__).read_text(encoding="utf-8"), settings):
                self._process.stdin.write(json.dumps(line, default=str).encode() + b"\n")
        except BrokenPipeError:  # it has ended already, and its output says why
            pass
        except (OSError, asyncssh.Error) as error:
            await self.close()
            raise RuntimeError(f"{name}: {error or type(error).__name__}") from None
        self._reading = asyncio.create_task(self._read())
        await self._ready.wait()
        if not self.address:
            await self.close()
            raise RuntimeError(f"{name}: {last_words(self.output)}")
        await super().start()

    async def close(self) -> None:
        if self._connection:
            self._connection.close()
            await self._connection.wait_closed()
        await super().close()


class SSHCluster(SpecCluster):
    """A scheduler on the first host, and workers of one process each that are dealt out to the others."""

    def __init__(
        self,
        hosts: list[str],
        connect_options: Keywords | list[Keywords] | None = None,
        worker_options: Keywords | None = None,
        scheduler_options: Keywords | None = None,
        worker_class: str = "distributed.Nanny",
        remote_python: str | list[str] | None = None,
        security: "Security | bool | None" = None,
        **options: object,
    ) -> None:
        self.remotes: set[Remote] = set()
        self.connecting = asyncio.Semaphore(_CONNECTING_AT_ONCE)
        if not isinstance(hosts, list) or len(hosts) < 2:
            raise ValueError("hosts should list the scheduler's host, and then at least one for workers")
        connects: list[Keywords] = _for_each_host(connect_options or {}, hosts)
        pythons = _for_each_host(remote_python or sys.executable, hosts)
        first, *self._hosts = map(Host, hosts, connects, pythons)
        security = Security.temporary() if security is True else security or None
        worker_options = dict(worker_options or {})
        self.usual_size = len(self._hosts) * int(str(worker_options.pop("n_workers", 1)))

        def spec(role: str, kind: str, given: Keywords, host: Host) -> Keywords:
            server = Settings(server=kind, options=given, security=_tls_settings(security, role))
            return {"cls": Remote, "options": {"host": host, "server": server, "shared": lambda: self}}

        self._worker_specs = [spec("worker", worker_class, worker_options, host) for host in self._hosts]
        scheduler = spec("scheduler", "distributed.Scheduler", scheduler_options or {}, first)
        super().__init__(scheduler=scheduler, worker=self._worker_specs[0], security=security, **options)

    def new_worker_spec(self) -> dict[Hashable, Keywords]:
        load = Counter(id(spec) for spec in self.worker_spec.values())
        self.new_spec = min(self._worker_specs, key=lambda spec: load[id(spec)])
        return dict(super().new_worker_spec())

    async def _hang_up(self) -> None:
        await asyncio.gather(*(remote.close() for remote in self.remotes))

    def close(self, timeout: float | None = None) -> Awaitable[None] | None:
        """Close the cluster. Hanging up first also ends processes that are still starting."""
        if self.remotes and self.status != Status.closed:
            self.shutdown_scheduler = False
            self.sync(self._hang_up)
        return super().close(timeout)
