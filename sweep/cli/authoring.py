"""Commands that help to write a spec."""

import json
from pathlib import Path

import click

from sweep.cli.options import say
from sweep.errors import InputError, StorageError
from sweep.paths import local_path

_STARTER = Path(__file__).parent / "starter"


def _schema_text(plugins: tuple[str, ...]) -> str:
    from sweep.planning.listing import parts
    from sweep.planning.schema import spec_schema

    return json.dumps(spec_schema(parts(plugins), bool(plugins)), indent=1)


@click.command()
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="Also know this file's plug-ins.")
def schema(plugins: tuple[str, ...]) -> None:
    """Print a JSON schema for specs, for editors."""
    say(_schema_text(plugins))


@click.command()
@click.argument("folder", default=".")
def init(folder: str) -> None:
    """Write a small study that runs, with an operator of your own."""
    home = local_path(folder)
    files = {name: (_STARTER / name).read_text(encoding="utf-8") for name in ("study.toml", "my_parts.py")}
    files["spec.schema.json"] = _schema_text(()) + "\n"
    if existing := [home / name for name in files if (home / name).exists()]:
        raise InputError(f"{existing[0]} exists, and was left as it is. Name another folder")
    try:
        home.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (home / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise StorageError(f"cannot write to {home}: {error.strerror}") from None
    say(f"Wrote {', '.join(files)} in {home}. Next, in that folder: sweep run study.toml")


COMMANDS = (init, schema)
