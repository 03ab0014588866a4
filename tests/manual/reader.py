"""Doing what a page of the manual tells its reader to do."""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

import sweep
from sweep.cli import main
from tests.support import ROOT, process, small_spec

# What a terminal shows only while a run lasts.
_PROGRESS = re.compile(r"^(Dashboard: .*| *\d+%  .*)\n", re.M)
_SHELL_SYNTAX = re.compile(r"[|&;<>$]")


class Reader(contextlib.ExitStack):
    """Someone with a terminal and a Python session, in a folder that has a checkout's examples.

    Plain `sweep` commands run in this process, where they share one cluster. All others go to a shell.
    """

    def __init__(self, folder):
        super().__init__()
        self._scripts = folder / ".session"
        self._scripts.mkdir()
        self.names = {"__name__": "page"}  # the session's variables
        for name in ("examples", "cluster"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.zarr"))
        self.enter_context(contextlib.chdir(folder))
        self.enter_context(pd.option_context("display.width", 110, "display.max_columns", None))

    def follow(self, block):
        """Carry a block out. Return its steps, each with what it printed."""
        if block.file:
            with open(block.file["name"], "a" if block.file["appended"] else "w", encoding="utf-8") as file:
                file.write(block.text)
        elif block.language == "toml":
            assert sweep.plan(small_spec() | tomllib.loads(block.text)).cells > 0
        elif block.language == "python":
            self._python(block.text, "exec")
        elif block.language == "pycon":
            return [(step, self._python(step.code, "single")) for step in block.steps()]
        elif block.language != "text":
            assert block.language in ("sh", "console"), f"cannot run a block of {block.language!r}"
            return [(step, self._command(step.code.strip())) for step in block.steps()]
        return []

    def _python(self, code, mode):
        # A plug-in's text is read from its file.
        script = self._scripts / f"step_{len(os.listdir(self._scripts))}.py"
        script.write_text(code, encoding="utf-8")
        printed = io.StringIO()
        with (
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("always", sweep.SweepWarning)
            warnings.showwarning = lambda message, kind, *_: print(f"{kind.__name__}: {message}")
            exec(compile(code, script, mode), self.names)
        return _PROGRESS.sub("", printed.getvalue())

    def _command(self, command):
        words = shlex.split(command.removeprefix("python -m "), comments=True)
        if words[:1] == ["cd"]:
            os.chdir(words[1])
            return ""
        if words[:1] == ["sweep"] and not _SHELL_SYNTAX.search(command):
            done = CliRunner().invoke(main, words[1:], prog_name="sweep", catch_exceptions=False)
            status, output = done.exit_code, done.output
        else:
            status, output = self._shell(command)
        assert (status != 0) == bool(re.search("^Error: ", output, re.M)), f"{command}\n{output}"
        assert status == 0 or "# fails" in command, f"{command}\n{output}"
        return _PROGRESS.sub("", output).replace(f"{Path.cwd()}{os.sep}", "")

    def _shell(self, command):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
        # Into a file, since a command in the background would keep a pipe open.
        with open(self._scripts / "output", "w+", encoding="utf-8") as output:
            options = {"stdout": output, "stderr": subprocess.STDOUT, "env": environment}
            status = self.enter_context(process("bash", "-c", command, **options)).wait()
            output.seek(0)
            return status, output.read()
