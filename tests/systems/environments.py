"""Builds Pythons for other systems and versions, with micromamba. This step needs the package indexes."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

from tests.managers.environments import FOLDER
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OLDEST_PYTHON, NEWEST_PYTHON = PROJECT["requires-python"].removeprefix(">="), "3.14"
PIP = ["-m", "pip", "install", "--quiet", "--no-compile"]
ARM = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu", FOLDER / f"arm/bin/python{OLDEST_PYTHON}"]
WINDOWS = ["wine", FOLDER / "windows/python.exe"]
# NumPy needs functions that wine's C runtime lacks, and the one from conda-forge has.
WINE = {"WINEPREFIX": str(FOLDER / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "ucrtbase=n,b"}
# Wine 8 also lacks the library from which extensions written in Rust take random bytes.
_RANDOM_BYTES = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) {
    return SystemFunction036(data, size);
}
"""
# Dask waits for the ticks of Windows' coarse clock, for ever if the clock is as fine as wine's.
_COARSE_CLOCK = (
    "import functools, time\ntime.time = functools.partial(lambda now: now() * 64 // 1 / 64, time.time)\n"
)


def run(*command, **options):
    subprocess.run(command, check=True, **options)


def create(name, python, platform="linux-64"):
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    options = ["--yes", "--quiet", "--channel", "conda-forge", "--platform", platform]
    packages = [f"python={python}", *(["pip"] if platform == "linux-64" else [])]
    run("micromamba", "create", *options, "--prefix", FOLDER / name, *packages)


def install_foreign(site_packages, platforms, *more):
    """Install the dependencies' wheels for another system, whose own pip would be very slow."""
    wheels = [f"--platform={platform}" for platform in platforms]
    options = [*wheels, f"--python-version={OLDEST_PYTHON}", "--only-binary=:all:", "--target", site_packages]
    run(
        sys.executable,
        *PIP,
        *options,
        *PROJECT["dependencies"],
        "pytest",
        "pytest-timeout",
        "hypothesis",
        *more,
    )


def arm():
    create("arm", OLDEST_PYTHON, "linux-aarch64")
    platforms = [f"manylinux{glibc}_aarch64" for glibc in ("2014", "_2_24", "_2_26", "_2_27", "_2_28")]
    install_foreign(FOLDER / f"arm/lib/python{OLDEST_PYTHON}/site-packages", platforms)


def windows():
    # Later Pythons call functions that wine 8 lacks.
    create("windows", OLDEST_PYTHON, "win-64")
    install_foreign(FOLDER / "windows/Lib/site-packages", ["win_amd64"], "colorama", "tzdata")
    (FOLDER / "windows/Lib/site-packages/sitecustomize.py").write_text(_COARSE_CLOCK)
    library = ["-shared", "-o", FOLDER / "windows/bcryptprimitives.dll", "-x", "c", "-", "-ladvapi32"]
    run("x86_64-w64-mingw32-gcc", *library, input=_RANDOM_BYTES, text=True)
    run("wine", "winecfg", "-v", "win10", env=os.environ | WINE | {"WINEDLLOVERRIDES": ""})


def oldest():
    """Build the oldest Python, with the oldest release series of each dependency."""
    create("oldest", OLDEST_PYTHON)
    floors = (re.match(r"(.+?)>=([\d.]+)", need).groups() for need in PROJECT["dependencies"])
    pins = [f"{name}~={floor}{'.0' * (2 - floor.count('.'))}" for name, floor in floors]
    run(FOLDER / "oldest/bin/python", *PIP, "--editable", f"{ROOT}[dev]", *pins)


def newest():
    create("newest", NEWEST_PYTHON)
    run(FOLDER / "newest/bin/python", *PIP, "--editable", f"{ROOT}[dev]")


if __name__ == "__main__":
    builders = {builder.__name__: builder for builder in (arm, windows, oldest, newest)}
    for name in sys.argv[1:] or builders:
        print(f"Building the environment {name}", flush=True)
        builders[name]()
