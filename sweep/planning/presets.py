"""Operators by name: the paper's EAs, and the best search for an instance's problem."""

from typing import Any

_CROSSOVERS: dict[str, dict[str, Any]] = {"nohxover": {}, "hxover": {"crossover": "heuristic"}}
_MUTATIONS: dict[str, dict[str, Any]] = {
    " only": {"mutation": "none"},
    ", nohmut": {},
    ", hmut (beta=1)": {"mutation": "heuristic", "beta": 1},
    ", hmut (beta=5)": {"mutation": "heuristic", "beta": 5},
}
_STARTS: dict[str, dict[str, Any]] = {"": {}, " (rnd)": {}, " (MST)": {"seed_mst": True}}

OF_THE_PAPER: dict[str, dict[str, Any]] = {
    crossover + mutation + start: {**_CROSSOVERS[crossover], **_MUTATIONS[mutation], **settings}
    for crossover in _CROSSOVERS
    for mutation in _MUTATIONS
    for start, settings in {**_STARTS, ", hini": {"init": "heuristic"}}.items()
} | {"NetKey" + start: {"encoding": "netkey", **settings} for start, settings in _STARTS.items()}
PRESETS = OF_THE_PAPER | {"tuned": {"algorithm": "tuned"}}
