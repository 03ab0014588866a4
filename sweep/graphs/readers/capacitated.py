"""OR-Library's capacitated MST sets. The root is the last node, and a file may hold many graphs."""

import re
from pathlib import Path

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.data import Datum
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import check_matrix_size

_NAME_LINE = re.compile(r"^[ \t]*([A-Za-z][\w-]*)(?:\.txt|\.dat)?[ \t\r]*$", re.MULTILINE)
_OF_THE_SETS = re.compile(r"(t[cde]\d+-\d+|cm(\d+)r\d+)\b", re.IGNORECASE)
_FIELD = 4


class SeveralGraphs(InputError):
    """A refusal of a file that holds several graphs. A spec catches it, and reads each of `names`."""

    names: list[str]


def is_capacitated(source: Source) -> bool:
    """Tell such a file by its name or its first line, since a count and a matrix could be anything."""
    first = source.content.head.lstrip()[:200]
    return bool(
        re.match(_OF_THE_SETS.pattern + r"(\.txt|\.dat)?\s+\d+\s", first, re.IGNORECASE)
        or (
            re.fullmatch(_OF_THE_SETS.pattern + r"(\.txt|\.dat)?", source.content.name, re.IGNORECASE)
            and re.match(r"\d+([ \t]+1000)?[ \t\r]*\n", first)
        )
    )


def _blocks(content: Content) -> dict[str, str]:
    """Return the text of each graph or list of loads in the file, by name."""
    before, *named = _NAME_LINE.split(content.text)
    return dict(zip(named[::2], named[1::2], strict=True)) or {Path(content.name).stem: before}


def _numbers(text: str, name: str) -> list[float]:
    """Return a block's numbers. In fields of four characters, the diagonal's 1000 touches the one before."""
    numbers = []
    for word in re.sub(r"^\s*-{3,}\s*$", "", text, flags=re.MULTILINE).split():
        if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", word):
            raise InputError(f"{name}: {word[:30]!r} is not a number")
        is_glued = len(word) > _FIELD and word.endswith("1000")
        numbers += [float(word[:-_FIELD]), 1000.0] if is_glued else [float(word)]
    return numbers


def bare_loads(text: str, name: str, n: int, root: int | None) -> Datum:
    """Return the loads in a text that has a number for each node, or for each but the root."""
    loads = _numbers(text, name)
    if len(loads) == n - 1 and root is not None:
        loads.insert(root, 0)
    if len(loads) != n:
        raise InputError(f"{name} has {len(loads)} loads, for {n} nodes with the root")
    return Datum(np.array(loads))


def _loads(source: Source, blocks: dict[str, str], name: str, n: int, notes: list[str]) -> dict[str, Datum]:
    """Return the loads of a graph of the "cm" sets, which stand in a block or a file named "priz"."""
    if not ((parts := _OF_THE_SETS.match(name)) and parts[2]):
        return {}
    wanted = f"priz{parts[2]}r"
    beside = Path(source.content.path).with_name(f"{wanted}.dat")
    if wanted not in blocks and not beside.is_file():
        problem = f"they belong in {beside.name}, which is not beside it; name that file in node_data"
        return {"load": Datum(problem=problem)}
    notes.append(f"its loads are those of {wanted}")
    return {"load": bare_loads(blocks.get(wanted) or Content(beside, None).text, wanted, n, n - 1)}


def read(source: Source) -> Parsed:
    blocks, chosen = _blocks(source.content), source.reading.graph
    names = [name for name in blocks if not name.startswith("priz")]
    if chosen is None and len(names) > 1:
        error = SeveralGraphs(f"holds {len(names)} graphs. Choose one, as in {as_option('graph', names[0])}")
        error.names = names
        raise error
    name = re.sub(r"\.(txt|dat)$", "", chosen or next(iter(names), ""))
    if name not in names:
        raise InputError(f"graph: it has none named {name!r}; {suggest(name, names)}")
    count, *numbers = _numbers(blocks[name], name) or [0]
    n = int(count)
    check_matrix_size(n + 1 if len(numbers) > n * n + 1 else n)
    # The count may leave out the root, and one more number may stand before or after the matrix.
    sizes = [(size, extra) for size in (n, n + 1) for extra in (0, 1) if len(numbers) == size * size + extra]
    if not sizes:
        raise InputError(f"{name} has {len(numbers)} numbers after its count, not {n * n} or {(n + 1) ** 2}")
    n, extra = sizes[0]
    weights = np.reshape(numbers[extra:] if extra and numbers[1] == 1000 else numbers[: n * n], (n, n))
    notes = []
    if not np.array_equal(weights, weights.T) and not source.reading.symmetrise:
        notes.append("its two triangles differ, and the upper one was used")
        weights = np.triu(weights, 1) + np.triu(weights, 1).T
    data = _loads(source, blocks, name, n, notes)
    return Parsed(weights, notes=tuple(notes), data=data, root=n - 1)
