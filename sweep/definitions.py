"""Definitions: the plain data that say what an instance or an operator is.

Planning makes them, a store keeps them as JSON, and a worker computes a cell from them. Two labels mean the
same exactly if their definitions are equal, so the keys and values of a released definition never change.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import cast

from sweep.outputs import OF_CELLS, OF_MSTS, OF_OPTIMA
from sweep.types import Json, Scalar

Definition = dict[str, Json]
# The keys that hold a table of their own: plug-ins' parameters, their text, data's digests, where runs stop,
# and tags. Tags only describe an instance, so they alone are no part of what it means.
SECTIONS = ("parameters", "sources", "data", "goal", "tags")
# It is False in the definition of an operator whose runner does not repeat bit for bit, and absent otherwise.
IS_REPEATABLE = "is_repeatable"
BUDGET_SECONDS = "budget_seconds"  # of an operator whose budget is time. Its `steps` are 0.
SOLVER_VERSION = "solver_version"  # of an operator whose algorithm is a user's solver
IMPORTED = "imported"  # the name under which results from elsewhere came, and also their `algorithm`
DIRECTION, MAXIMISE = "direction", "maximise"  # a key and its value, where higher costs are better
REEVALUATIONS = "reevaluations"  # of an instance whose objective is noisy
# The names of an instance's objectives, if it has several, and of those that are maximised; with blanks
# between.
OBJECTIVES, MAXIMISED = "objectives", "maximised"
OF_GENERATED = ("generator", "index")  # tags that a user's generator sets, as a built-in one has those keys

# What the first release had in its stores. A plug-in's parameter may take any other name, and then wins.
RESERVED_NAMES = (
    *(output.name for output in (*OF_CELLS, *OF_MSTS, *OF_OPTIMA)),
    *(prefix + name for prefix in ("", "mst_", "optimum_") for name in ("status", "error")),
    *("mutation_rate_rule", "alpha_rule", "weights", "instance_index", "max_degree", "metric", "_sweep"),
    *("instance", "operator", "seed", "node", "checkpoint", "step", "steps", "n", "problem", "target"),
    *("graph_digest", "instance_digest", "operator_digest", "operator_index"),
)
# These metrics are older than declared outputs, and keep their meaning. A new built-in metric does not go
# here, so that it gives way to a user's output of its name.
RESERVED_METRICS = (
    *("cost", "success", "gap", "gap_to_best", "gap_to_mst"),
    *("distance_to_optimum", "distance_to_mst", "ert", "best_step", "seconds"),
)


def section(definition: Mapping[str, Json], key: str) -> Mapping[str, Scalar]:
    """Return one of the `SECTIONS` of a definition, which is empty if it lacks that."""
    return cast("Mapping[str, Scalar]", definition.get(key, {}))


def plugin_sources(definition: Mapping[str, Json]) -> Mapping[str, str]:
    """Return the captured text of a definition's plug-ins, by role."""
    return cast("Mapping[str, str]", section(definition, "sources"))


def sign_of(instance: Mapping[str, Json]) -> int:
    """Return the factor that makes lower costs better on this instance."""
    return -1 if instance.get(DIRECTION) == MAXIMISE else 1


def objectives_of(instance: Mapping[str, Json]) -> tuple[str, ...]:
    """Return the names of an instance's objectives, or nothing if it has only one."""
    return tuple(str(instance.get(OBJECTIVES, "")).split())


def objective_signs(instance: Mapping[str, Json]) -> tuple[int, ...]:
    """Return, for each of several objectives, the factor that makes lower values better."""
    maximised = str(instance.get(MAXIMISED, "")).split()
    return tuple(-1 if name in maximised else 1 for name in objectives_of(instance))


def digest_of(definition: Mapping[str, Json]) -> str:
    """Return a short hash that definitions with one meaning share."""
    definition = {key: value for key, value in definition.items() if key != "tags"}
    return hashlib.sha256(json.dumps(definition, sort_keys=True).encode()).hexdigest()[:16]
