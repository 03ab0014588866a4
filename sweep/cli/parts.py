"""Commands on parts: problems, algorithms, encodings, operators and heuristics."""

import json
import sys
from typing import TYPE_CHECKING

import click

from sweep.cli import options
from sweep.cli.options import say

if TYPE_CHECKING:
    from sweep.planning.listing import ListedParameter

_KINDS = (
    "problem",
    "algorithm",
    "encoding",
    "init",
    "crossover",
    "mutation",
    "heuristic",
    "measure",
    "generator",
)


def _shown(parameter: "ListedParameter") -> str:
    default = (
        "required" if parameter["required"] else json.dumps(parameter["default"]).replace("null", "unset")
    )
    choices = f" One of {', '.join(parameter['choices'])}." if parameter["choices"] else ""
    return f"      {parameter['name']} ({default}): {parameter['about']}{choices}".rstrip(": ")


@click.command("list")
@click.argument("kind", type=click.Choice(_KINDS), required=False)
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="Also list this file's plug-ins.")
@click.option("--markdown", is_flag=True, help="Print the manual's reference page.")
@options.as_json
def list_parts(kind: str | None, plugins: tuple[str, ...], markdown: bool, as_json: bool) -> None:
    """Show the parts, with their parameters and sources."""
    from sweep.planning.listing import parts
    from sweep.planning.reference_page import reference_page

    found = sorted(
        (p for p in parts(plugins) if kind in (None, p["kind"])), key=lambda p: _KINDS.index(p["kind"])
    )
    if as_json or markdown:
        say(json.dumps(found, indent=2) if as_json else reference_page(found))
        return
    for k, part in enumerate(found):
        if k == 0 or part["kind"] != found[k - 1]["kind"]:
            say(part["kind"])
        users = f" For {', '.join(part['encodings'])}." if 0 < len(part.get("encodings", ())) < 8 else ""
        say(f"  {part['name']}: {part['about']}{users}" + (f" [{part['source']}]" if part["source"] else ""))
        for parameter in part["parameters"]:
            say(_shown(parameter))


@click.command("check-parts")
@click.argument("file")
@click.option("--spec", metavar="SPEC", help="Try them on this spec's instances, if they need data.")
def check_parts(file: str, spec: str | None) -> None:
    """Try a file's plug-ins against the rules that every part must keep."""
    from sweep.errors import InputError
    from sweep.paths import local_path
    from sweep.planning.plugins import Plugins
    from sweep.planning.spec import Spec
    from sweep.profiling.checks import check_part, groups_of

    customs = Plugins({file: local_path(file)}).all()
    if not customs:
        raise InputError(f"{file} has no plug-ins")
    groups, are_fine = groups_of(Spec.from_file(spec)) if spec else None, True
    for custom in customs:
        result = check_part(custom, groups)
        say(f"{custom.role} {custom.name}: {result}")
        are_fine &= result.ok
    sys.exit(0 if are_fine else 1)


COMMANDS = (list_parts, check_parts)
