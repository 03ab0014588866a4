"""Constants as Python text. The spelling is part of stored identities, so it must not change."""

from typing import Any

import numpy as np


def literal(value: Any) -> str | None:
    """Return an expression for a constant, or None for any other value.

    >>> literal({"fee": (1, float("inf"))})
    "dict([tuple(['fee', tuple([1, float('inf')])])])"
    """
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return f"__import__('numpy').array({literal(value.tolist())}, '{value.dtype.name}')[()]"
    if isinstance(value, float) and not np.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, str, bytes):
        return repr(value)
    if type(value) not in (list, tuple, set, dict):
        return None
    items = [literal(item) for item in (value.items() if isinstance(value, dict) else value)]
    if None in items:
        return None
    texts = sorted(map(str, items)) if isinstance(value, set) else map(str, items)
    return f"{type(value).__name__}([{', '.join(texts)}])"
