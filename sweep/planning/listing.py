"""The parts as plain data, for `sweep list`, the reference page and the schema."""

from collections.abc import Iterable
from os import PathLike
from typing import NotRequired, TypedDict

from sweep.paths import local_path
from sweep.planning.plugins import Plugins
from sweep.search.catalogue import all_parts
from sweep.search.encodings import ENCODINGS
from sweep.search.measures import DIVERSITY
from sweep.search.parameters import Parameter
from sweep.search.parts import VARIATION, Encoding, Measure, Part
from sweep.types import Scalar

_UNBOUNDED = 2**53
_JSON_TYPES = {int: "integer", float: "number", bool: "boolean", str: "string"}


class ListedParameter(TypedDict):
    """A parameter as `sweep.parts` describes it."""

    name: str
    type: str
    default: Scalar | None
    required: bool
    minimum: float | None
    maximum: float | None
    log: bool
    choices: list[str]
    needs: str | None
    about: str


class ListedPart(TypedDict):
    """A part as `sweep.parts` describes it."""

    kind: str
    name: str
    about: str
    source: str
    parameters: list[ListedParameter]
    data: list[str]
    needs_complete_graph: bool
    keeps_degree_bound: bool
    encodings: NotRequired[list[str]]
    init: NotRequired[list[str]]
    crossover: NotRequired[list[str]]
    mutation: NotRequired[list[str]]
    mutation_rate: NotRequired[str]


def listed_parameter(parameter: Parameter) -> ListedParameter:
    is_number = parameter.kind in (int, float)
    return {
        "name": parameter.name,
        "type": _JSON_TYPES[parameter.kind],
        "default": parameter.fixed_default,
        "required": parameter.required,
        "minimum": parameter.low if is_number and parameter.low > -_UNBOUNDED else None,
        "maximum": parameter.high if is_number and parameter.high < _UNBOUNDED else None,
        "log": parameter.log,
        "choices": list(parameter.choices),
        "needs": parameter.only_with.text if parameter.only_with else None,
        "about": parameter.about,
    }


def meaning_of(parameter: ListedParameter) -> str:
    """Return what a parameter is about, and what it needs to have an effect."""
    return (
        f"{parameter['about']} It needs {parameter['needs']}." if parameter["needs"] else parameter["about"]
    )


def _listed(part: Part, source: str) -> ListedPart:
    listed: ListedPart = {
        "kind": part.kind,
        "name": part.name,
        "about": part.about,
        "source": source,
        "parameters": list(map(listed_parameter, part.parameters)),
        "data": [*part.data, *part.optional_data],
        "needs_complete_graph": part.needs_complete_graph,
        "keeps_degree_bound": part.keeps_degree_bound,
    }
    if part.kind in VARIATION:
        listed["encodings"] = [
            name
            for name, encoding in ENCODINGS.items()
            if part in encoding.operators(part.kind).values() or (part.code and encoding.is_direct)
        ]
    elif isinstance(part, Encoding):
        listed["init"] = list(part.operators("init"))
        listed["crossover"] = list(part.operators("crossover"))
        listed["mutation"] = list(part.operators("mutation"))
        listed["mutation_rate"] = part.mutation_rate
    return listed


def built_in_parts() -> list[ListedPart]:
    diversity = Measure(name=DIVERSITY.name, about="The mean distance between members, at each checkpoint.")
    return [_listed(part, part.source) for part in (*all_parts(), diversity)]


def parts(plugins: Iterable[str | PathLike[str]] = ()) -> list[ListedPart]:
    """List the problems, algorithms, encodings, variation operators, heuristics and measures.

    Parameters
    ----------
    plugins : list of paths, optional
        Python files, which are run so that their plug-ins are listed too. Without any, the plug-ins that this
        process has defined are listed.

    Returns
    -------
    list of dict
        Each part's `kind`, `name`, `about`, `source` in the literature, `parameters`, the node or edge `data`
        that it uses, `needs_complete_graph` and `keeps_degree_bound`. An encoding also has its `init`,
        `crossover` and `mutation` choices and its `mutation_rate`, and each of those its `encodings`.

        A parameter has `name`, `type`, `default`, `required`, `minimum`, `maximum`, `log` (the scale to
        search it on), `choices`, what it `needs` to have an effect, and `about`.

    Examples
    --------
    >>> import sweep
    >>> dcmst = next(part for part in sweep.parts() if part["name"] == "dcmst")
    >>> dcmst["kind"], [parameter["name"] for parameter in dcmst["parameters"]]
    ('problem', ['max_degree'])
    """
    scope = Plugins({str(path): local_path(path) for path in plugins})
    customs = [scope.part("plugins", custom, ()) for custom in scope.all()]
    return [*built_in_parts(), *(_listed(part, "plug-in") for part in customs)]
