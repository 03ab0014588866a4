"""Distances on the globe."""

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import Matrix
from sweep.types import Integers

_EARTH_RADIUS_KM = 6371.0088


def great_circle_km(degrees: Matrix, u: Integers, v: Integers) -> Matrix:
    """Return the distances of these pairs of points, which are given as (longitude, latitude).

    They are rounded to metres, which hides how libraries differ in the last bit.
    """
    if (np.abs(degrees) > (360, 90)).any():
        raise InputError("a latitude is beyond 90 degrees, or a longitude beyond 360")
    longitude, latitude = np.radians(degrees).T
    haversine = np.sin(np.abs(latitude[u] - latitude[v]) / 2) ** 2
    across = np.sin(np.abs(longitude[u] - longitude[v]) / 2) ** 2
    haversine += np.cos(latitude)[u] * np.cos(latitude)[v] * across
    return np.round(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))), 3)
