"""The parts as plain data, for `sweep list`, the reference page and the schema."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

from sweep.paths import local_path
from sweep.planning.plugins import Plugins
from sweep.search.catalogue import all_parts
from sweep.search.encodings import ENCODINGS
from sweep.search.parameters import Parameter
from sweep.search.parts import VARIATION, Part

_UNBOUNDED = 2**53


def described_parameter(parameter: Parameter) -> dict[str, Any]:
    is_number = parameter.kind in (int, float)
    return {
        "name": parameter.name,
        "type": {int: "integer", float: "number", bool: "boolean", str: "string"}[parameter.kind],
        "default": None if callable(parameter.default) else parameter.default,
        "required": parameter.required,
        "minimum": parameter.low if is_number and parameter.low > -_UNBOUNDED else None,
        "maximum": parameter.high if is_number and parameter.high < _UNBOUNDED else None,
        "log": parameter.log,
        "choices": list(parameter.choices),
        "needs": parameter.only_with and parameter.only_with.text,
        "about": parameter.about,
    }


def _described(part: Any, source: str) -> dict[str, Any]:
    fields = {
        "kind": part.kind,
        "name": part.name,
        "about": part.about,
        "source": source,
        "parameters": list(map(described_parameter, part.parameters)),
        "data": [*part.data, *part.optional_data],
        "needs_complete_graph": part.needs_complete_graph,
        "keeps_degree_bound": part.keeps_degree_bound,
    }
    if part.kind in VARIATION:
        users = [
            e
            for e in ENCODINGS.values()
            if part in e.operators(part.kind).values() or (part.code and e.is_direct)
        ]
        return fields | {"encodings": [encoding.name for encoding in users]}
    if part.kind == "encoding":
        return (
            fields
            | {role: list(part.operators(role)) for role in VARIATION}
            | {"mutation_rate": part.mutation_rate}
        )
    return fields


def built_in_parts() -> list[dict[str, Any]]:
    return [_described(part, part.source) for part in all_parts()]


def parts(plugins: Iterable[str | PathLike[str]] = ()) -> list[dict[str, Any]]:
    """The built-in parts, and the plug-ins in these files or, without any, those of this process."""
    scope = Plugins({str(path): local_path(path) for path in plugins})
    own: list[Part] = [scope.part("plugins", custom, ()) for custom in scope.all()]
    return [*built_in_parts(), *(_described(part, "plug-in") for part in own)]
