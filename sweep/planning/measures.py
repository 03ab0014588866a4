"""Resolving a spec's `measures` into outputs."""

from collections.abc import Iterable

from sweep.definitions import Definition
from sweep.outputs import Output
from sweep.planning.instances import problems_of_groups
from sweep.planning.plugins import Plugins
from sweep.planning.spec import Spec, is_list
from sweep.search.measures import BUILT_IN_MEASURES
from sweep.search.refusals import SpecError


def _output(value: object, plugins: Plugins) -> Output:
    chosen = plugins.choose("measures", "measure", value, BUILT_IN_MEASURES)
    if isinstance(chosen, str):
        return BUILT_IN_MEASURES[chosen]
    options = dict(chosen.options)
    return Output(
        chosen.name,
        chosen.name,
        along="checkpoint" if options["of"] == "population" else None,
        better="higher" if options["maximise"] else "lower",
        measure=plugins.source("measures", chosen),
    )


def plan_measures(spec: Spec, plugins: Plugins) -> tuple[Output, ...]:
    """Return an output for each of the spec's measures."""
    written = (spec.model_extra or {}).get("measures")
    if written is None or any(
        "measures" in problems.parameters for _, problems in problems_of_groups(spec, plugins)
    ):  # that name wins
        return ()
    outputs = tuple(
        dict.fromkeys(_output(value, plugins) for value in (written if is_list(written) else [written]))
    )
    names = [output.name for output in outputs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise SpecError("measures", f"two different measures are named {twice[0]}; rename one")
    return outputs


def check_names(outputs: Iterable[Output], definitions: Iterable[Definition]) -> None:
    """Refuse a user's output that has the name of a coordinate, since a Dataset cannot hold both."""
    if not (names := {output.name for output in outputs if output.better}):
        return
    used: set[str] = set()
    for definition in definitions:
        for key, value in definition.items():
            used |= value.keys() if key in ("parameters", "tags") and isinstance(value, dict) else {key}
    if clashes := names & used:
        raise SpecError(
            min(clashes), "a parameter or a tag has that name too. Rename the measure or the record"
        )
