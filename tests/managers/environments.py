"""Builds the fresh environments that these tests start managers from. This step needs the package index."""

import os
import re
import shutil
import subprocess
import sys

from sweep.compiled.version import NUMBA_RELEASES
from tests.support import ROOT

FOLDER = ROOT / ".venv/environments"
EXTRAS = ("ssh", "slurm", "gateway", "kubernetes", "aws")
NUMBAS = {f"numba-{major}.{minor}": f"numba=={major}.{minor}.*" for major, minor in NUMBA_RELEASES}
PACKAGES = {
    **{extra: [f"{ROOT}[{extra}]"] for extra in EXTRAS},
    **{name: [str(ROOT), requirement] for name, requirement in NUMBAS.items()},
    "gateway-server": ["dask-gateway-server[local]"],
}


def dockerfile():
    text = (ROOT / "cluster/Dockerfile").read_text().replace("\\\n", "")
    return [line.split(" ", 1) for line in text.splitlines() if re.match("[A-Z]+ ", line)]


def follow_dockerfile(home):
    """The environment stands for the base image, and a folder in it for /src."""
    environment = os.environ | {"PATH": f"{home}/bin:/usr/bin:/bin"}
    for instruction, argument in dockerfile():
        argument = argument.replace("/src", f"{home}/src")
        if instruction == "COPY":
            *sources, target = argument.split()
            (home / "src").mkdir(exist_ok=True)
            for source in map(ROOT.joinpath, sources):
                (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        elif instruction == "RUN" and not argument.startswith("useradd"):
            subprocess.run(argument, shell=True, check=True, env=environment, stdout=subprocess.DEVNULL)


def install_control_plane(home):
    """Install Kubernetes' servers and etcd. Without micromamba, their tests skip."""
    if not shutil.which("micromamba"):
        print("Left out, since it needs micromamba")
        return
    shutil.rmtree(home, ignore_errors=True)
    options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge", "--prefix", home]
    subprocess.run(["micromamba", "create", *options, "kubernetes-server", "etcd"], check=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*PACKAGES, "image", "control-plane"]:
        print(f"Building the environment {name}", flush=True)
        if name == "control-plane":
            install_control_plane(FOLDER / name)
            continue
        subprocess.run([sys.executable, "-m", "venv", "--clear", FOLDER / name], check=True)
        if name == "image":
            follow_dockerfile(FOLDER / name)
        else:
            pip = [FOLDER / name / "bin/pip", "install", "--quiet", "--no-compile"]
            subprocess.run([*pip, *PACKAGES[name]], check=True)
