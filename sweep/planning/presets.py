"""Operators by name: the paper's EAs, and the best search for an instance's problem."""

from sweep.types import Scalar

_CROSSOVERS: dict[str, dict[str, Scalar]] = {"nohxover": {}, "hxover": {"crossover": "heuristic"}}
_MUTATIONS: dict[str, dict[str, Scalar]] = {
    " only": {"mutation": "none"},
    ", nohmut": {},
    ", hmut (beta=1)": {"mutation": "heuristic", "beta": 1},
    ", hmut (beta=5)": {"mutation": "heuristic", "beta": 5},
}
_STARTS: dict[str, dict[str, Scalar]] = {"": {}, " (rnd)": {}, " (MST)": {"seed_mst": True}}
_EDGE_SET_STARTS: dict[str, dict[str, Scalar]] = _STARTS | {", hini": {"init": "heuristic"}}

OF_THE_PAPER: dict[str, dict[str, Scalar]] = {
    crossover + mutation + start: {**_CROSSOVERS[crossover], **_MUTATIONS[mutation], **settings}
    for crossover in _CROSSOVERS
    for mutation in _MUTATIONS
    for start, settings in _EDGE_SET_STARTS.items()
} | {"NetKey" + start: {"encoding": "netkey", **settings} for start, settings in _STARTS.items()}
PRESETS: dict[str, dict[str, Scalar]] = OF_THE_PAPER | {"tuned": {"algorithm": "tuned"}}
