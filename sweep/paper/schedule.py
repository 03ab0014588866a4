"""All sweeps of the paper that are known before any has run. The GA's rounds are not."""

from sweep.paper import side_by_side
from sweep.paper.experiments import Scale, Sweep, sweeps
from sweep.paper.readings import reread


def all_sweeps(scale: Scale, files: dict[str, str]) -> dict[str, Sweep]:
    """Return the experiments, their readings and the table of encodings, by name."""
    planned = sweeps(scale, files)
    return planned | dict(reread(planned, scale)) | {"encodings": side_by_side.on_proved_optima(scale)}
