"""A JSON schema for specs, from the parts' declarations, so that editors complete and check them."""

from collections.abc import Iterable, Mapping
from typing import Any

from sweep.graphs.generators import GENERATORS, MADE_UP
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.options import OPTIONS, ROLES as COLUMN_ROLES
from sweep.planning.budgets import STEPS
from sweep.planning.listing import described_parameter
from sweep.planning.presets import PRESETS
from sweep.planning.tables import STOP

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}
_COUNT: Schema = {"type": "integer", "minimum": 1}
_QUALIFIED: Schema = {r"\.": {}}  # a parameter with its part's name before it


def _one_or_more(one: Schema, *others: Schema, about: str = "") -> Schema:
    return {"anyOf": [one, {"type": "array", "items": one, "minItems": 1}, *others]} | (
        {"description": about} if about else {}
    )


def _table(properties: Mapping[str, Schema], required: Iterable[str] = (), is_open: bool = False) -> Schema:
    return {
        "type": "object",
        "properties": dict(properties),
        "required": list(required),
        "additionalProperties": is_open,
    }


def _parameter(versions: list[dict[str, Any]]) -> Schema:
    """Of one name, which several parts may have."""
    first = versions[0]
    about = first["about"] + f" It needs {first['needs']}." * bool(first["needs"])
    if first["type"] in ("string", "boolean"):
        choices = list(dict.fromkeys(choice for version in versions for choice in version["choices"]))
        return _one_or_more({"enum": choices} if choices else {"type": "boolean"}, about=about)
    number = {"type": first["type"]} | {
        key: first[key] for key in ("minimum", "maximum") if first[key] is not None
    }
    span = _table({"from": number, "to": number, "log": {"type": "boolean"}, "count": _COUNT}, ("from", "to"))
    return _one_or_more({"anyOf": [number, _TEXT]}, span, about=about) | (
        {} if first["default"] is None else {"default": first["default"]}
    )


def _parameters(parts: list[dict[str, Any]]) -> dict[str, Schema]:
    versions: dict[str, list[dict[str, Any]]] = {}
    for parameter in (parameter for part in parts for parameter in part["parameters"]):
        versions.setdefault(parameter["name"], []).append(parameter)
    return {name: _parameter(found) for name, found in versions.items()}


def _names(parts: list[dict[str, Any]], kind: str, is_open: bool) -> Schema:
    names = {"enum": list(dict.fromkeys(part["name"] for part in parts if part["kind"] == kind))}
    return _one_or_more({"anyOf": [names, _TEXT if is_open else {"type": "string", "pattern": r"^sweep\."}]})


def _group(problem: dict[str, Schema], steps: Schema, is_open: bool) -> Schema:
    kinds = {str: _TEXT, float: {"type": "number"}, int: {"type": "integer"}}
    reading = {
        name: ({"enum": list(o["choices"])} if o["choices"] else kinds.get(o["kind"], {}))
        | {"description": o["about"]}
        for name, o in OPTIONS.items()
    }
    own = {
        "generate": _one_or_more({"enum": list(GENERATORS)}, about="Make up instances with these weights."),
        "n": _one_or_more({"type": "integer", "minimum": 2, "maximum": MAX_NODES}, about="Nodes."),
        "count": _COUNT | {"description": "Instances of each kind and size."},
        "indices": _one_or_more({"type": "integer", "minimum": 0}),
        "files": _one_or_more(_TEXT, about="Paths or globs, relative to the spec."),
        "graph": _one_or_more(_TEXT, about=OPTIONS["graph"]["about"]),
        "columns": _table({role: {"type": ["string", "integer"]} for role in COLUMN_ROLES}),
        "demands": {
            "anyOf": [{"enum": list(MADE_UP)}, _TEXT],
            "description": "Made up, or from a second file.",
        },
        "demand_seed": {"type": "integer", "minimum": 0},
        "node_data": {"type": ["string", "object"], "description": "A table with a row for each node."},
        "optimum": {"anyOf": [{"const": "solve"}, {"type": ["number", "boolean", "object"]}]},
        "prefix": _TEXT | {"description": "Goes before its labels."},
        "samples": _COUNT,
        "steps": steps,
    }
    return _table(reading | own | problem, is_open=is_open) | {
        "oneOf": [{"required": [key]} for key in ("generate", "files")]
    }


def _spec(parts: list[dict[str, Any]], is_open: bool) -> Schema:
    steps = _parameter([described_parameter(STEPS)])
    steps["anyOf"].append({"type": "object", "propertyNames": {"pattern": r"^\d+$"}})
    problem = {
        "problem": _names(parts, "problem", is_open),
        **_parameters([p for p in parts if p["kind"] == "problem"]),
    }
    roles = {
        kind: _names(parts, kind, is_open)
        for kind in ("algorithm", "encoding", "init", "crossover", "mutation", "heuristic")
    }
    keys = (
        _parameters([part for part in parts if part["kind"] != "problem"])
        | roles
        | {"start": roles["heuristic"]}
    )
    keys |= {
        "steps": steps,
        "stop": _parameter([described_parameter(STOP)]),
        "preset": {"enum": list(PRESETS)},
    }
    keys |= {"samples": _COUNT | {"description": "Sobol points in the ranges that have no count."}}
    qualifiers = {
        name: {"type": "object"} for name in ("sweep", *(part["name"] for part in parts)) if name not in keys
    }
    operator = _table(keys, is_open=is_open) | {
        "patternProperties": _QUALIFIED
        | {f"^({'|'.join(n for n in qualifiers if '*' not in n)})$": {"type": "object"}}
    }
    group = _group(problem, steps, is_open)
    top = {
        "seeds": {
            "anyOf": [_COUNT, {"type": "array", "items": {"type": "integer", "minimum": 0}}],
            "description": "A count, or a list.",
        },
        "steps": steps,
        "plugins": {"type": "array", "items": _TEXT, "description": "Python files with parts of your own."},
        "instances": _one_or_more(group),
        "operators": {
            "anyOf": [
                {"type": "object", "additionalProperties": operator},
                {"type": "array", "items": keys["preset"]},
            ]
        },
    }
    return _table(top | problem, ("seeds", "instances", "operators"), is_open)


def spec_schema(parts: list[dict[str, Any]], knows_plugins: bool) -> Schema:
    """A spec with plug-ins that the schema was not told of may have any further names and keys."""
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A treesweep spec"}
    if knows_plugins:
        return header | _spec(parts, False)
    return header | {"if": {"required": ["plugins"]}, "then": _spec(parts, True), "else": _spec(parts, False)}
