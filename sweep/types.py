"""Type aliases that several layers share. An array whose dtype varies is a plain `np.ndarray`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]  # in an array, or along an axis of the grid

Scalar = bool | int | float | str  # the value of a parameter
Json: TypeAlias = "Scalar | Sequence[Json] | Mapping[str, Json] | None"
Notify = Callable[[str], None]  # shows a sentence to the user
