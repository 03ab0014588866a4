"""Cluster profiles: small TOML files that say how to reach or start a Dask cluster."""

import inspect
import os
import pkgutil
import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict, Field

from sweep.errors import InputError
from sweep.paths import is_remote, local_path
from sweep.planning.expansion import check_keys
from sweep.planning.spec import at_key, read_toml
from sweep.redaction import scrub, secrets_in, shown_url

if TYPE_CHECKING:
    from distributed import Security
    from distributed.deploy import Cluster

T = TypeVar("T")
Manager = Callable[..., "Cluster"]  # a class or a function that starts a cluster

_EXTRAS = {
    "dask_jobqueue": "slurm",
    "dask_gateway": "gateway",
    "dask_kubernetes": "kubernetes",
    "dask_cloudprovider": "aws",
}
_SSH_MANAGERS = ("distributed.deploy.ssh", "SSHCluster")
_TLS_KEYS = ("ca_file", "cert", "key")


def _with_environment(value: T) -> T:
    """Fill in each ${env:NAME}, which keeps credentials out of a file. A job script's ${NAME} stays."""

    def look_up(found: re.Match[str]) -> str:
        if found[1] not in os.environ:
            raise InputError(f"the environment variable {found[1]} is not set")
        return os.environ[found[1]]

    if isinstance(value, dict):
        return cast(T, {key: _with_environment(item) for key, item in value.items()})
    if isinstance(value, list):
        return cast(T, list(map(_with_environment, value)))
    return cast(T, re.sub(r"\$\{env:(\w+)\}", look_up, value)) if isinstance(value, str) else value


class Profile(BaseModel):
    """A running cluster's address, or a manager that starts one."""

    model_config = ConfigDict(strict=True, frozen=True)

    address: str | None = None
    manager: str | None = None
    options: dict[str, object] = {}
    workers: int | None = Field(default=None, ge=1)
    adapt: dict[str, int] | None = None
    tls: dict[str, str] | None = None
    wait: float | None = Field(default=None, gt=0)

    @classmethod
    def parse(cls, cluster: str | os.PathLike[str]) -> Self:
        """Return the profile for a scheduler's address, or read it from a file."""
        if not isinstance(cluster, str | os.PathLike):
            raise InputError(
                "cluster: should be a scheduler's address or a profile's path. Pass a Dask Client as client"
            )
        text = os.fspath(cluster)
        if is_remote(text) or (re.search(r":\d+$", text) and not Path(text).exists()):
            return cls(address=text)
        path = local_path(text)
        if not path.is_file():
            raise InputError(f"cluster: {text!r} is neither an address such as tcp://host:8786 nor a file")
        keys = read_toml(path)
        try:
            check_keys(keys, cls.model_fields)
            keys = _with_environment(keys)
            with at_key(""):
                profile = cls.model_validate(keys)
            return profile._checked(path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _checked(self, folder: Path) -> Self:
        if (self.address is None) == (self.manager is None):
            raise InputError("a profile needs either a manager or an address")
        if self.address and (self.options or self.workers or self.adapt):
            raise InputError("options, workers and adapt need a manager; a running cluster has its own")
        if self.adapt is not None:
            with at_key("adapt"):
                check_keys(self.adapt, ("minimum", "maximum"))
            if self.workers or not 0 <= self.adapt.get("minimum", 0) <= self.adapt.get("maximum", 0) > 0:
                raise InputError("adapt: needs a maximum of at least 1 and its minimum, and replaces workers")
        if self.manager:
            self.resolve_manager()
        if self.tls is None:
            return self
        with at_key("tls"):
            check_keys(self.tls, _TLS_KEYS)
        files = {key: folder / Path(name).expanduser() for key, name in self.tls.items()}
        for key in {"ca_file", "cert", *files}:
            if key not in files or not files[key].is_file():
                raise InputError(f"tls.{key}: should name a file, relative to the profile")
        return self.model_copy(update={"tls": {key: str(path.resolve()) for key, path in files.items()}})

    def resolve_manager(self) -> Manager:
        """Import the manager, and check the options against its signature. Nothing is started."""
        assert self.manager
        try:
            manager = pkgutil.resolve_name(self.manager)
        except (ImportError, AttributeError, ValueError) as error:
            extra = _EXTRAS.get(self.manager.partition(".")[0])
            advice = f". It comes with treesweep's extra [{extra}]" if extra else ""
            raise InputError(f"manager: cannot import {self.manager}: {error}{advice}") from None
        if not callable(manager) or "cluster" not in getattr(manager, "__name__", "").lower():
            raise InputError(f"manager: {self.manager} is not a cluster manager; their names contain Cluster")
        if (manager.__module__, manager.__name__) == _SSH_MANAGERS:
            manager = self._ssh_manager(manager)
        try:
            inspect.signature(manager).bind(**self.options)
        except TypeError as error:
            raise InputError(f"options: {self.manager}: {error}") from None
        return manager

    def _ssh_manager(self, dasks: Manager) -> Manager:
        """Return our SSH manager, unless the options are those of the first interface of Dask's."""
        from distributed.deploy import ssh

        from sweep.execution.managers.ssh import SSHCluster

        if not find_spec("asyncssh"):
            raise InputError("manager: SSH needs asyncssh. It comes with treesweep's extra [ssh]")
        first_interface = set(getattr(ssh, "old_cluster_kwargs", ())) - {"remote_python"}
        return dasks if first_interface & self.options.keys() else SSHCluster

    def scrubbed(self, text: str) -> str:
        return scrub(text, secrets_in(self.address or "", self.options))

    def security(self) -> "Security | None":
        from distributed import Security

        if self.tls is None:
            return None
        roles = ("client", "scheduler", "worker")
        files = {f"tls_{role}_{kind}": self.tls.get(kind) for role in roles for kind in ("cert", "key")}
        return Security(require_encryption=True, tls_ca_file=self.tls["ca_file"], **files)

    @property
    def name(self) -> str:
        return self.manager or shown_url(self.address or "")
