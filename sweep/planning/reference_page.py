"""The page docs/parts.md, written from the parts' declarations."""

import json
from collections.abc import Iterator, Sequence

from sweep.planning.listing import ListedParameter, ListedPart, meaning_of

_TITLES = {
    "problem": "Problems",
    "algorithm": "Algorithms",
    "encoding": "Encodings",
    "init": "Initialisations",
    "crossover": "Crossovers",
    "mutation": "Mutations",
    "heuristic": "Construction heuristics",
    "measure": "Measures",
    "generator": "Generators",
}


def _table(rows: Sequence[dict[str, str]]) -> Iterator[str]:
    """Yield the lines of a Markdown table, without its empty columns."""
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    yield "\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns)
    yield from ("| " + " | ".join(row[name].replace("|", "\\|") for name in columns) + " |" for row in rows)


def _part_row(part: ListedPart, encodings: int) -> dict[str, str]:
    users, defaults = part.get("encodings", []), ""
    if part["kind"] == "encoding":
        defaults = f"`{part['crossover'][0]}`, `{part['mutation'][0]}` at {part['mutation_rate']}"
    limits = {
        "complete graphs": part["needs_complete_graph"],
        "no degree bound": not part["keeps_degree_bound"],
    }
    return {
        "name": f"`{part['name']}`",
        "what it is": part["about"],
        "for": "all" if len(users) == encodings else ", ".join(users),
        "defaults": defaults,
        "needs": ", ".join(limit for limit, applies in limits.items() if applies),
        "source": part["source"],
    }


def _parameter_row(parameter: ListedParameter, owners: list[str]) -> dict[str, str]:
    default = "" if parameter["default"] is None else json.dumps(parameter["default"])
    low, high = parameter["minimum"], parameter["maximum"]
    span = ""
    if low is not None:
        span = f"from {low:g}" if high is None else f"{low:g} to {high:g}"
    return {
        "parameter": f"`{parameter['name']}`",
        "of": ", ".join(owners),
        "default": "required" if parameter["required"] else default,
        "values": ", ".join(f"`{choice}`" for choice in parameter["choices"]) or span,
        "meaning": meaning_of(parameter),
    }


def _section(parts: Sequence[ListedPart], encodings: int) -> Iterator[str]:
    """Yield the tables of one kind of part. Those that differ only in their encodings share a row."""
    merged: dict[tuple[str, str], ListedPart] = {}
    owners: dict[str, list[str]] = {}
    for part in parts:
        first = merged.setdefault((part["name"], part["about"]), part | {"encodings": []})
        first["encodings"] += part.get("encodings", [])
        for parameter in part["parameters"]:
            owners.setdefault(json.dumps(parameter), []).append(part["name"])
    yield from _table([_part_row(part, encodings) for part in merged.values()])
    if owners:
        yield from _table(
            [_parameter_row(json.loads(parameter), names) for parameter, names in owners.items()]
        )


def reference_page(parts: Sequence[ListedPart]) -> str:
    lines = [
        "# Parts\n\n`sweep list --markdown` writes this page. [The spec](spec.md) says how parts combine."
    ]
    encodings = sum(part["kind"] == "encoding" for part in parts)
    for kind, title in _TITLES.items():
        if of_kind := [part for part in parts if part["kind"] == kind]:
            lines += [f"\n## {title}", *_section(of_kind, encodings)]
    return "\n".join(lines)
