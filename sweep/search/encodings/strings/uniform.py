"""Uniform crossover."""

import numpy as np

from sweep.compiled.intrinsics import LANES, blend_lanes
from sweep.compiled.jit import entry
from sweep.compiled.rng import next_bits
from sweep.search.parts import Crossover
from sweep.search.state import Run


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    genes, of_mother, of_father = run.genes[child], run.genes[mother], run.genes[father]
    for block in range(len(genes) // LANES):
        blend_lanes(genes, of_mother, of_father, block * LANES, np.int64(next_bits(run.rng)))


CROSSOVER = Crossover(
    name="uniform", about="Each gene comes from either parent.", source="Syswerda 1989", kernel=cross
)
