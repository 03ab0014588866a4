"""The `sweep` command. Commands import what they need when they run, so that --help is quick."""

import gc
import sys
import warnings
from typing import TextIO

import click

from sweep import __version__
from sweep.cli import authoring, instances, parts, results, running, science, studies
from sweep.cli.options import remark
from sweep.errors import SweepError, SweepWarning


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    is_ours = issubclass(category, SweepWarning)
    remark(
        f"Warning: {message}"
        if is_ours
        else warnings.formatwarning(message, category, filename, lineno).rstrip()
    )


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> object:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(context)
        except SweepError as error:
            remark(f"Error: {error}")
            sys.exit(error.exit_status)
        except KeyboardInterrupt:
            remark("Interrupted. What had finished is kept, and the same command resumes.")
            sys.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="treesweep")
def main() -> None:
    """Sweeps of evolutionary algorithms on spanning-tree problems.

    Exit status: 0 done; 1 some cells failed or the run was cut short; 2 bad input.
    """
    gc.set_threshold(100_000)  # at Python's default, collecting takes a fifth of the time of our imports
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a label may not fit the terminal's code page


for module in (authoring, running, results, studies, instances, parts, science):
    for command in module.COMMANDS:
        main.add_command(command)
