"""Driving the plain C version of the EAs, which is not part of this project."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.graphs.graph import Graph


class Reference:
    def __init__(self, source: Path, folder: Path) -> None:
        self.folder, self.program = folder, folder / "plain_ea"
        subprocess.run(["cc", "-O3", "-march=native", "-o", self.program, source, "-lm"], check=True)

    def run(self, graph: Graph, **options: Any) -> tuple[NDArray[np.float64], float]:
        """A row for each run (best cost, its distance to the MST, the population's), and seconds a step."""
        assert graph.demands is not None
        path = self.folder / f"{graph.digest}.txt"
        np.savetxt(path, np.vstack([graph.weights, graph.demands]), "%.17g", header=str(graph.n), comments="")
        arguments = [f"{key}={value}" for key, value in options.items()]
        done = subprocess.run([self.program, path, *arguments], check=True, capture_output=True, text=True)
        return np.loadtxt(done.stdout.splitlines(), ndmin=2), float(done.stderr.split()[0]) * 1e-6
