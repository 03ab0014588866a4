import contextlib
import shutil
import subprocess
import tomllib

import psutil
import pytest

import sweep
from tests.managers.environments import FOLDER
from tests.support import ROOT, assert_same_results, small_spec, write_spec

SPEC = small_spec(seeds=20, steps=3000)
ENDLESS = SPEC | {"seeds": 50_000, "steps": 20_000}


def program(environment, name="sweep"):
    if not (path := FOLDER / environment / "bin" / name).exists():
        pytest.skip(f"needs the environment {environment}: python -m tests.managers.environments")
    return path


def needs(package, *commands):
    if not all(map(shutil.which, commands)):
        pytest.skip(f"needs Debian's {package}")


def shipped(name, folder, options=(), **keys):
    """The profile in cluster/, with these changes. A key that is None is taken out."""
    profile = tomllib.loads((ROOT / "cluster" / f"{name}.toml").read_text()) | keys
    profile["options"] |= dict(options)
    for table in (profile, profile["options"]):
        for key in [key for key, value in table.items() if value is None]:
            del table[key]
    return write_spec(folder, profile, f"{name}.toml")


def sweeping(environment, profile, spec=SPEC):
    folder = profile.parent
    return [
        program(environment),
        "run",
        write_spec(folder, spec),
        "--store",
        folder / "s",
        "--cluster",
        profile,
    ]


def finished(arguments, folder, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, cwd=folder, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def assert_sweeps(environment, profile, expected, **options):
    done = finished(sweeping(environment, profile), profile.parent, **options)
    assert done.returncode == 0, done.stderr
    assert_same_results(sweep.open(profile.parent / "s"), expected)


def running_from(environment):
    """Processes of that environment's Python."""
    found = []
    for other in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            found += [other] if str(FOLDER / environment / "bin") in "".join(other.cmdline()[:1]) else []
    return found
