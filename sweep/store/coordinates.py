"""Turning the definitions of instances and operators into coordinates, one for each parameter."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from sweep.definitions import OF_GENERATED, SECTIONS, SOLVER_VERSION, Definition, plugin_sources, section
from sweep.outputs import TEXT
from sweep.store.schema import Variable
from sweep.types import Json, Scalar

if TYPE_CHECKING:
    from sweep.search.parts import Part

_DTYPES = {"n": "int64", "mu": "int64", "seed_mst": "bool"}  # other numbers need NaN where they do not apply
_RENAMED = {"generator": "weights", "index": "instance_index"}


def flattened(definition: Definition, of_plugins: Collection[str] = ()) -> dict[str, Json]:
    """Return a definition's fields and its plug-ins' parameters and its tags side by side.

    A plug-in's parameter keeps its name. A built-in field with that name, or with a name in `of_plugins`,
    becomes `built_in_NAME`.
    """
    parameters = {**section(definition, "parameters"), **section(definition, "tags")}
    fields: dict[str, Json] = {
        f"built_in_{key}" if key in of_plugins or key in parameters else key: value
        for key, value in definition.items()
        if key not in SECTIONS
    }
    return {**fields, **parameters}


def parameter_names(definitions: Iterable[Definition]) -> set[str]:
    """Return the names of all plug-ins' parameters, and of the user's tags."""
    names: set[str] = set()
    for definition in definitions:
        names |= section(definition, "parameters").keys() | (
            section(definition, "tags").keys() - OF_GENERATED
        )
    return names


def _takes_formulas(definitions: Sequence[Definition]) -> set[str]:
    """Return the names of the users' parameters whose text is a formula.

    A tag's or a solver's is just text.
    """
    names = set()
    for definition in definitions:
        is_solver = SOLVER_VERSION in definition
        for key in ("parameters", "tags"):
            for name, value in section(definition, key).items():
                if not isinstance(value, str) or (key == "parameters" and not is_solver):
                    names.add(name)
    return names


def _built_in_parts() -> list["Part"]:
    # Imported late: only a writer needs them, and they bring the compiler.
    from sweep.search.catalogue import all_parts

    return list(all_parts())


def _with_omitted_defaults(definitions: Sequence[Definition]) -> list[Definition]:
    """Put back the parameters that a definition omits at their default, if any other definition has them."""
    used = {key for definition in definitions for key in definition}
    omitted = [
        (part, parameter)
        for part in _built_in_parts()
        for parameter in part.parameters
        # One that needs a qualified key shares its coordinate with another part's parameter.
        if parameter.omitted_at_default and parameter.name in used and not parameter.needs_qualified_key
    ]
    completed = []
    for definition in definitions:
        defaults: Definition = {
            parameter.name: cast(Scalar, parameter.default)  # these have constant defaults
            for part, parameter in omitted
            if definition.get(part.kind) == part.name and part.kind not in plugin_sources(definition)
        }
        completed.append(defaults | definition)
    return completed


def parameter_coordinates(
    dim: str, definitions: Sequence[Definition], of_plugins: set[str], defaults: Mapping[str, str]
) -> dict[Variable, np.ndarray]:
    """Return a coordinate along `dim` for each field. `defaults` stand where a text field is not set.

    A number may be given as a formula, such as "1/n". An array has one type, so formulas go to `NAME_rule`.
    """
    numeric = {p.name for part in _built_in_parts() for p in part.parameters if p.kind is not str}
    numeric = (numeric - of_plugins) | _takes_formulas(definitions) | {f"built_in_{name}" for name in numeric}
    columns: dict[tuple[str, bool], dict[int, Json]] = {}
    for row, definition in enumerate(_with_omitted_defaults(definitions)):
        for key, value in flattened(definition, of_plugins).items():
            columns.setdefault((key, isinstance(value, str)), {})[row] = value
    arrays = {}
    for (key, is_text), values in columns.items():
        name = f"{key}_rule" if is_text and key in numeric else _RENAMED.get(key, key)
        variable = Variable.coordinate(name, dim, TEXT if is_text else _DTYPES.get(key, "float64"))
        arrays[variable] = np.full(len(definitions), defaults.get(name, variable.fill), variable.numpy_dtype)
        arrays[variable][list(values)] = list(values.values())
    for name, default in defaults.items():
        arrays.setdefault(Variable.coordinate(name, dim, TEXT), np.full(len(definitions), default, object))
    return arrays
