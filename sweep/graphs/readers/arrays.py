"""NumPy files."""

import io
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.options import columns_way, way
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

_LARGEST_ARRAY_BYTES = 16 * MAX_NODES**2 + 4096
_DIMENSIONS = {"weights": 2, "demands": 2, "names": 1, "positions": 2}


def _load(file: IO[bytes], name: str) -> Any:
    version = np.lib.format.read_magic(file)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if (
        max(shape, default=0) > MAX_NODES
        or np.prod(shape, dtype=float) * dtype.itemsize > _LARGEST_ARRAY_BYTES
    ):
        raise InputError(f"its {name} have the shape {shape}; an instance has up to {MAX_NODES} nodes")
    if len(shape) != _DIMENSIONS[name] or dtype.kind not in ("iuUS" if name == "names" else "biuf"):
        wanted = "a list with a name for each node" if name == "names" else "a matrix of real numbers"
        raise InputError(f"its {name} are not {wanted}, but {dtype.name} of shape {shape}. Save them again")
    file.seek(0)
    array = np.lib.format.read_array(file, allow_pickle=False)
    return array.astype(str).tolist() if name == "names" else array.astype(float)


def numpy_file(source: Source) -> Parsed:
    """A .npy matrix of weights, or a .npz with weights and optionally demands, names and positions."""
    file = io.BytesIO(source.content.data)
    try:
        if not source.content.start.startswith(b"PK"):
            arrays = {"weights": _load(file, "weights")}
        else:
            with zipfile.ZipFile(file) as archive:
                held = [name.removesuffix(".npy") for name in archive.namelist()]
                chosen = {
                    role: source.reading.column(role.removesuffix("s")) for role in ("weights", "demands")
                }
                if source.holds_demands and (chosen["demands"] or "demands") in held:
                    chosen["weights"] = chosen["demands"] or "demands"
                stored = {role: chosen.get(role) or role for role in _DIMENSIONS}
                if stored["weights"] not in held:
                    example = columns_way(weight=held[0] if held else "NAME")
                    raise InputError(
                        f"is a zip archive with no array named {stored['weights']}. Choose one, as in "
                        f"{example}"
                    )
                if unused := [name for name in held if name not in stored.values()]:
                    source.note("arrays that were not used: " + ", ".join(unused))
                arrays = {
                    role: _load(archive.open(f"{name}.npy"), role)
                    for role, name in stored.items()
                    if name in held
                }
    except InputError:
        raise
    except (ValueError, EOFError, KeyError, SyntaxError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is not a readable NumPy file: {error}") from None
    weights = arrays["weights"]
    weights[weights == source.reading.no_edge] = np.inf
    if (
        weights.shape[0] == weights.shape[1]
        and (blank := np.isnan(weights) & ~np.eye(len(weights), dtype=bool)).any()
    ):
        if not source.reading.missing:
            raise InputError(f"holds NaN. If that means no edge, say {way('missing', 'no-edge')}")
        weights[blank] = np.inf if source.reading.missing == "no-edge" else 0
    return Parsed(**arrays, is_plain_matrix=True)
