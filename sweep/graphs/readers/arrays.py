"""NumPy files."""

import io
import zipfile
import zlib
from typing import IO

import numpy as np

from sweep.errors import InputError
from sweep.graphs.readers.options import as_columns, as_option
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_MATRIX_NODES

_LARGEST_ARRAY_BYTES = 16 * MAX_MATRIX_NODES**2 + 4096
_DIMENSIONS = {"weights": 2, "demands": 2, "names": 1, "positions": 2}


def _load(file: IO[bytes], name: str) -> np.ndarray:
    """Read one array, after its header has shown that it has a fitting size and type."""
    version = np.lib.format.read_magic(file)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if (
        max(shape, default=0) > MAX_MATRIX_NODES
        or np.prod(shape, dtype=float) * dtype.itemsize > _LARGEST_ARRAY_BYTES
    ):
        raise InputError(
            f"its {name} have the shape {shape}; a matrix has up to {MAX_MATRIX_NODES} nodes. "
            "Give a larger graph as a list of its edges"
        )
    if len(shape) != _DIMENSIONS[name] or dtype.kind not in ("iuUS" if name == "names" else "biuf"):
        wanted = "a list with a name for each node" if name == "names" else "a matrix of real numbers"
        raise InputError(f"its {name} are not {wanted}, but {dtype.name} of shape {shape}. Save them again")
    file.seek(0)
    array = np.lib.format.read_array(file, allow_pickle=False)
    return array.astype(str if name == "names" else float)


def _load_archive(source: Source, archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """Return the arrays of a .npz file by role. The option `columns` can give them other names."""
    present = [name.removesuffix(".npy") for name in archive.namelist()]
    names = {role: role for role in _DIMENSIONS}
    names["weights"] = source.reading.column("weight") or "weights"
    names["demands"] = source.reading.column("demand") or "demands"
    if source.holds_demands and names["demands"] in present:
        names["weights"] = names["demands"]
    if names["weights"] not in present:
        example = as_columns(weight=present[0] if present else "NAME")
        raise InputError(
            f"is a zip archive with no array named {names['weights']}. Choose one, as in {example}"
        )
    if unused := [name for name in present if name not in names.values()]:
        source.note("arrays that were not used: " + ", ".join(unused))
    return {role: _load(archive.open(f"{name}.npy"), role) for role, name in names.items() if name in present}


def numpy_file(source: Source) -> Parsed:
    """Read a .npy matrix of weights, or a .npz with weights and maybe demands, names and positions."""
    file = io.BytesIO(source.content.data)
    try:
        if source.content.start.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                arrays = _load_archive(source, archive)
        else:
            arrays = {"weights": _load(file, "weights")}
    except InputError:
        raise
    except (ValueError, EOFError, KeyError, SyntaxError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is not a readable NumPy file: {error}") from None
    weights = arrays["weights"]
    weights[weights == source.reading.no_edge] = np.inf
    is_square = weights.shape[0] == weights.shape[1]
    if is_square and (blank := np.isnan(weights) & ~np.eye(len(weights), dtype=bool)).any():
        if not source.reading.missing:
            raise InputError(f"holds NaN. If that means no edge, say {as_option('missing', 'no-edge')}")
        weights[blank] = np.inf if source.reading.missing == "no-edge" else 0
    names = arrays["names"].tolist() if "names" in arrays else None
    return Parsed(weights, arrays.get("demands"), names, arrays.get("positions"), is_plain_matrix=True)
