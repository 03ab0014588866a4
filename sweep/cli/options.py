"""Options that several commands share."""

import json
import sys
from collections.abc import Callable, Mapping

import click

from sweep.errors import StorageError
from sweep.graphs.readers.options import OPTIONS, OptionInfo
from sweep.text import emit, printable

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def _combined(*decorators: Decorator) -> Decorator:
    def decorate(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def key_values(
    _context: click.Context, _parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, object]:
    """Parse repeated KEY=VALUE options. A value is JSON if it parses as that, and otherwise text."""
    parsed = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise click.BadParameter("should be KEY=VALUE")  # not quoted: it may be a credential
        try:
            parsed[key] = text if key in ("key", "secret", "password") else json.loads(text)
        except ValueError:
            parsed[key] = text
    return parsed


storage_options = click.option(
    "--storage-option",
    "storage_options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=key_values,
    help="For an object store, such as endpoint_url=URL. Repeatable.",
)
existing_store = _combined(click.argument("store"), storage_options)
workers = click.option(
    "--workers", type=click.IntRange(1), help="Worker processes. Default: one for each core."
)
wait = click.option(
    "--wait",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="How long to be without a worker.",
)
# Where a command's cells run. It takes these as `**keywords`, and passes them on as they are.
where_to_run = _combined(
    workers,
    click.option("--cluster", metavar="ADDRESS_OR_PROFILE", help="A scheduler's address, or a profile file."),
    wait,
)
replace = click.option(
    "--replace",
    multiple=True,
    metavar="LABEL",
    help="Discard an operator's, instance's, objective's or measure's results, and compute them afresh.",
)
fail_fast = click.option("--fail-fast", is_flag=True, help="Stop at the first cell that fails.")
trust_code = click.option(
    "--trust-code", is_flag=True, help="Run the store's plug-ins even if you have never run them."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _columns(
    _context: click.Context, _parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("should be ROLE=NAME, such as weight=minutes")
    return {role: name for role, _, name in (pair.partition("=") for pair in pairs)} or None


def _reading_option(name: str, option: OptionInfo) -> Decorator:
    about, choices, kind = option["about"], option["choices"], option["kind"]
    if name == "columns":
        return click.option(
            "--column",
            name,
            multiple=True,
            metavar="ROLE=NAME",
            callback=_columns,
            help=f"{about} Repeatable.",
        )
    return click.option(
        "--" + name.replace("_", "-"), type=click.Choice(choices) if choices else kind, help=about
    )


instance_file = _combined(
    click.argument("file"),
    *(_reading_option(name, option) for name, option in OPTIONS.items()),
    click.option("--demands", metavar="unit|random|zipf|FILE", help="Demands for a file that has none."),
    click.option("--node-data", metavar="FILE", help="A table with a row for each node."),
    click.option("--demand-seed", type=click.IntRange(0), default=0, help="For random demands."),
)


def say(text: object) -> None:
    try:
        emit(printable(str(text)), sys.stdout)
    except OSError as error:
        raise StorageError(f"cannot write the output: {error.strerror}") from None


def remark(text: object) -> None:
    emit(printable(str(text)), sys.stderr)


def show(fields: Mapping[str, object], as_json: bool) -> None:
    """Print fields as JSON, or else each on a line of its own."""
    if as_json:
        say(json.dumps(fields, indent=2))
        return
    for name, value in fields.items():
        for k, item in enumerate(value if isinstance(value, list) else [] if value is None else [value]):
            text = f"{item:.15g}" if isinstance(item, float) else item
            say(f"{'' if k else name.replace('_', ' '):<14}{text}")
