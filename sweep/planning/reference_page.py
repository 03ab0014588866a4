"""docs/parts.md, from the parts' declarations."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

Described = dict[str, Any]
_TITLES = {
    **{"problem": "Problems", "algorithm": "Algorithms", "encoding": "Encodings", "init": "Initialisations"},
    **{"crossover": "Crossovers", "mutation": "Mutations", "heuristic": "Construction heuristics"},
}


def _table(rows: Sequence[dict[str, str]]) -> Iterator[str]:
    columns = [name for name in rows[0] if any(row[name] for row in rows)]
    yield "\n| " + " | ".join(columns) + " |\n|" + "---|" * len(columns)
    yield from ("| " + " | ".join(row[name].replace("|", "\\|") for name in columns) + " |" for row in rows)


def _part(part: Described, encodings: int) -> dict[str, str]:
    users = part.get("encodings", [])
    limits = {
        "complete graphs": part["needs_complete_graph"],
        "no degree bound": not part["keeps_degree_bound"],
    }
    return {
        "name": f"`{part['name']}`",
        "what it is": part["about"],
        "for": "all" if len(users) == encodings else ", ".join(users),
        "defaults": ", ".join(f"`{part[role][0]}`" for role in ("crossover", "mutation") if role in part)
        + (f" at {part['mutation_rate']}" if "mutation_rate" in part else ""),
        "needs": ", ".join(limit for limit, applies in limits.items() if applies),
        "source": part["source"],
    }


def _parameter(parameter: Described, owners: list[str]) -> dict[str, str]:
    default = "" if parameter["default"] is None else json.dumps(parameter["default"])
    low, high = parameter["minimum"], parameter["maximum"]
    span = "" if low is None else f"from {low:g}" if high is None else f"{low:g} to {high:g}"
    return {
        "parameter": f"`{parameter['name']}`",
        "of": ", ".join(owners),
        "default": "required" if parameter["required"] else default,
        "values": ", ".join(f"`{choice}`" for choice in parameter["choices"]) or span,
        "meaning": parameter["about"] + f" It needs {parameter['needs']}." * bool(parameter["needs"]),
    }


def _section(parts: Sequence[Described], encodings: int) -> Iterator[str]:
    """Parts that differ only in the encodings that they serve share a row."""
    merged: dict[tuple[str, str], Described] = {}
    owners: dict[str, list[str]] = {}
    for part in parts:
        first = merged.setdefault((part["name"], part["about"]), part | {"encodings": []})
        first["encodings"] += part.get("encodings", [])
        for parameter in part["parameters"]:
            owners.setdefault(json.dumps(parameter), []).append(part["name"])
    yield from _table([_part(part, encodings) for part in merged.values()])
    if owners:
        yield from _table([_parameter(json.loads(parameter), names) for parameter, names in owners.items()])


def reference_page(parts: Sequence[Described]) -> str:
    lines = [
        "# Parts\n\n`sweep list --markdown` writes this page. [The spec](spec.md) says how parts combine."
    ]
    encodings = sum(part["kind"] == "encoding" for part in parts)
    for kind, title in _TITLES.items():
        if own := [part for part in parts if part["kind"] == kind]:
            lines += [f"\n## {title}", *_section(own, encodings)]
    return "\n".join(lines)
