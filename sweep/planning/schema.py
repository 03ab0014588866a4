"""A JSON schema for specs, from the parts' declarations, so that editors complete and check them."""

from collections.abc import Iterable, Mapping

from sweep.graphs.generators import GENERATORS, MADE_UP
from sweep.graphs.readers.options import OPTIONS, ROLES as COLUMN_ROLES
from sweep.planning.budgets import SECONDS, STEPS
from sweep.planning.listing import ListedParameter, ListedPart, listed_parameter, meaning_of
from sweep.planning.presets import PRESETS
from sweep.planning.sources import CORRELATION, WEIGHT_COUNT
from sweep.planning.tables import STOP
from sweep.sizes import MAX_NODES
from sweep.types import Json

Schema = dict[str, Json]
_TEXT: Schema = {"type": "string"}
_COUNT: Schema = {"type": "integer", "minimum": 1}
_QUALIFIED: Schema = {r"\.": {}}  # a parameter with its part's name before it


def _one_or_more(one: Schema, *others: Schema, about: str = "") -> Schema:
    schema: Schema = {"anyOf": [one, {"type": "array", "items": one, "minItems": 1}, *others]}
    return schema | {"description": about} if about else schema


def _table(properties: Mapping[str, Schema], required: Iterable[str] = (), is_open: bool = False) -> Schema:
    return {
        "type": "object",
        "properties": dict(properties),
        "required": list(required),
        "additionalProperties": is_open,
    }


def _parameter(versions: list[ListedParameter], *others: Schema) -> Schema:
    """Return the schema of a key that several parts may have. A number may also take the `others` forms."""
    first = versions[0]
    about = meaning_of(first)
    if first["type"] in ("string", "boolean"):
        choices = list(dict.fromkeys(choice for version in versions for choice in version["choices"]))
        return _one_or_more({"enum": choices} if choices else {"type": first["type"]}, about=about)
    facts: Schema = {"type": first["type"], "minimum": first["minimum"], "maximum": first["maximum"]}
    number: Schema = {key: value for key, value in facts.items() if value is not None}
    span = _table({"from": number, "to": number, "log": {"type": "boolean"}, "count": _COUNT}, ("from", "to"))
    schema = _one_or_more({"anyOf": [number, _TEXT]}, span, *others, about=about)
    return schema if first["default"] is None else schema | {"default": first["default"]}


def _parameters(parts: list[ListedPart]) -> dict[str, Schema]:
    versions: dict[str, list[ListedParameter]] = {}
    for parameter in (parameter for part in parts for parameter in part["parameters"]):
        versions.setdefault(parameter["name"], []).append(parameter)
    return {name: _parameter(namesakes) for name, namesakes in versions.items()}


def _names(parts: list[ListedPart], kind: str, is_open: bool) -> Schema:
    names: Schema = {"enum": list(dict.fromkeys(part["name"] for part in parts if part["kind"] == kind))}
    return _one_or_more({"anyOf": [names, _TEXT if is_open else {"type": "string", "pattern": r"^sweep\."}]})


def _group(parts: list[ListedPart], problem: dict[str, Schema], steps: Schema, is_open: bool) -> Schema:
    of_users = [part for part in parts if part["kind"] == "generator"]
    generators = [*GENERATORS, *(part["name"] for part in of_users)]
    kinds: dict[type, Schema] = {str: _TEXT, float: {"type": "number"}, int: {"type": "integer"}}
    reading: dict[str, Schema] = {}
    for name, option in OPTIONS.items():
        values: Schema = (
            {"enum": list(option["choices"])} if option["choices"] else kinds.get(option["kind"], {})
        )
        reading[name] = values | {"description": option["about"]}
    of_groups: dict[str, Schema] = {
        "generate": _one_or_more(
            {"anyOf": [{"enum": generators}, *([_TEXT] if is_open else [])]},
            about="Make up instances with these weights.",
        ),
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
        "start_tree": {"type": ["string", "array"], "description": "A table with a row for each edge."},
        "optimum": {"anyOf": [{"const": "solve"}, {"type": ["number", "boolean", "object"]}]},
        "reference_front": {
            "type": ["string", "array", "object"],
            "description": "The exact front, as a table.",
        },
        **{key.name: _parameter([listed_parameter(key)]) for key in (CORRELATION, WEIGHT_COUNT)},
        "prefix": _TEXT | {"description": "Goes before its labels."},
        "samples": _COUNT,
        "tags": {"type": "object", "description": "Texts or numbers that become coordinates."},
        "steps": steps,
    }
    return _table(reading | of_groups | _parameters(of_users) | problem, is_open=is_open) | {
        "oneOf": [{"required": [key]} for key in ("generate", "files")]
    }


def _spec(parts: list[ListedPart], is_open: bool) -> Schema:
    steps = _parameter([listed_parameter(STEPS)], {"type": "object", "propertyNames": {"pattern": r"^\d+$"}})
    problem = {
        "problem": _names(parts, "problem", is_open),
        **_parameters([part for part in parts if part["kind"] == "problem"]),
    }
    problem["objectives"] = _one_or_more(
        problem["objectives"], about=str(problem["objectives"]["description"])
    )
    roles = {
        kind: _names(parts, kind, is_open)
        for kind in ("algorithm", "encoding", "init", "crossover", "mutation", "heuristic")
    }
    keys = (
        _parameters([part for part in parts if part["kind"] not in ("problem", "generator")])
        | roles
        | {"start": roles["heuristic"]}
    )
    keys |= {
        "steps": steps,
        "seconds": _parameter([listed_parameter(SECONDS)]),
        "stop": _parameter([listed_parameter(STOP)]),
        "preset": {"enum": list(PRESETS)},
    }
    keys |= {"samples": _COUNT | {"description": "Sobol points in the ranges that have no count."}}
    # TOML makes a table of `annealing.temperature = 1`, under the part's name.
    names = dict.fromkeys(["sweep", *(part["name"] for part in parts)])
    qualifiers = "|".join(name for name in names if name not in keys and "*" not in name)
    operator = _table(keys, is_open=is_open) | {
        "patternProperties": _QUALIFIED | {f"^({qualifiers})$": {"type": "object"}}
    }
    group = _group(parts, problem, steps, is_open)
    top: dict[str, Schema] = {
        "seeds": {
            "anyOf": [_COUNT, {"type": "array", "items": {"type": "integer", "minimum": 0}}],
            "description": "A count, or a list.",
        },
        "steps": steps,
        "seconds": keys["seconds"],
        "measures": _names(parts, "measure", is_open),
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


def spec_schema(parts: list[ListedPart], knows_plugins: bool) -> Schema:
    """Return the schema.

    Unless it `knows_plugins`, a spec with plug-ins may have any further names and keys.
    """
    header: Schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A treesweep spec"}
    if knows_plugins:
        return header | _spec(parts, False)
    return header | {"if": {"required": ["plugins"]}, "then": _spec(parts, True), "else": _spec(parts, False)}
