"""The `sweep` command. Commands import what they need when they run, so that --help is quick."""

import gc
import sys
from typing import Any

import click

from sweep import __version__
from sweep.cli import instances, results, running, science
from sweep.errors import SweepError
from sweep.text import printable


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except SweepError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
            sys.exit(error.exit_status)
        except KeyboardInterrupt:
            click.echo("Interrupted. What had finished is kept, and the same command resumes.", err=True)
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


for module in (running, results, instances, science):
    for command in module.COMMANDS:
        main.add_command(command)
