"""Reading a table of results from elsewhere, with a row for each run."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from sweep.errors import InputError
from sweep.store.imported import ImportedRun
from sweep.text import decode, read_bytes
from sweep.wording import listed

_REQUIRED, _OPTIONAL = ("instance", "operator", "seed", "cost"), "seconds"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Thousands are set apart beyond doubt if a decimal mark of the other kind follows, as in 1,234.5.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[,. \xa0\u202f])\d{3}((?P=mark)\d{3})*(?!(?P=mark))[.,]\d+", re.ASCII
)
_UNKNOWN = ("", "na", "n/a", "nan")
Record = tuple[str, Sequence[str]]  # a row's place, and its cells


def _is_header(line: str) -> bool:
    """Return whether a line names all the required columns, and is no comment about them."""
    cells = {cell.strip().strip('"').strip().lower() for cell in re.split("[,;\t]", line)}
    return cells >= set(_REQUIRED) and not line.startswith("# ")


def _records_of_file(path: Path) -> Iterator[Record]:
    """Yield a file's rows from its header on. Titles and comments above that are skipped."""
    text = decode(read_bytes(path))
    lines = io.StringIO(text, newline=None).readlines()
    titles = next((k for k, line in enumerate(lines) if _is_header(line)), 0)
    first_line = next(filter(str.strip, lines[titles:]), "")
    separator = max(",;\t", key=first_line.count)
    reader = csv.reader(lines[titles:], delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield f"line {titles + reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"line {titles + reader.line_num}: is not valid CSV: {error}") from None


def _records_of_frame(frame: pd.DataFrame) -> Iterator[Record]:
    frame = frame.reset_index(drop=not any(frame.index.names))
    yield "the columns", list(map(str, frame.columns))
    for number, row in enumerate(frame.itertuples(index=False)):
        yield f"row {number}", ["" if pd.isna(value) else str(value) for value in row]


def _number(column: str, text: str) -> float:
    plain = text.replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped["mark"], "").replace(",", ".")
    elif plain.count(",") == 1 and "." not in plain:
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
            raise InputError(
                f"the {column} {text!r} is ambiguous; write it with a decimal point or without a comma"
            )
        plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise InputError(f"the {column} should be a finite number, not {text[:40]!r}")
    return float(plain)


def _run(place: str, cells: dict[str, str]) -> ImportedRun:
    for name in ("instance", "operator"):
        if not cells[name] or not cells[name].isprintable():
            raise InputError(f"the {name} should be a label, not {cells[name][:40]!r}")
    if not (seed := re.fullmatch(r"(\d{1,19})([.,]0*)?", cells["seed"], re.ASCII)) or int(seed[1]) >= 2**63:
        raise InputError(f"the seed should be a whole number from 0 to 2^63 - 1, not {cells['seed'][:40]!r}")
    written = cells.get(_OPTIONAL, "")
    seconds = math.nan if written.lower() in _UNKNOWN else _number(_OPTIONAL, written)
    if seconds < 0:
        raise InputError(f"the seconds should not be negative, as {written} is")
    return ImportedRun(
        place, cells["instance"], cells["operator"], int(seed[1]), _number("cost", cells["cost"]), seconds
    )


def read_runs(table: Path | pd.DataFrame) -> tuple[list[ImportedRun], list[str]]:
    """Return a table's runs, and sentences on what was left out. Raise InputError at the first bad row."""
    records = _records_of_frame(table) if isinstance(table, pd.DataFrame) else _records_of_file(table)
    place, headings = next(records, ("line 1", []))
    names = [heading.strip().lower() for heading in headings]
    for name in (*_REQUIRED, _OPTIONAL):
        if names.count(name) > 1 or (name in _REQUIRED and name not in names):
            raise InputError(
                f"{place}: should name the column {name} once. The columns are {listed(_REQUIRED)}, "
                "and maybe seconds"
            )
    runs: dict[tuple[str, str, int], ImportedRun] = {}
    for place, cells in records:
        try:
            if len(cells) < len(list(filter(None, names))) - (names[-1] == _OPTIONAL) or any(
                map(str.strip, cells[len(names) :])
            ):
                raise InputError(f"has {len(cells)} entries, for {len(names)} columns")
            run = _run(
                place, {name: "" for name in names} | dict(zip(names, map(str.strip, cells), strict=False))
            )
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if (first := runs.setdefault((run.instance, run.operator, run.seed), run)) is not run:
            raise InputError(f"{place}: has the instance, the operator and the seed of {first.place} again")
    if not runs:
        raise InputError("has no rows of results")
    unused = [name for name in names if name and name not in (*_REQUIRED, _OPTIONAL)]
    return list(runs.values()), [f"These columns were not used: {listed(unused, 8)}."] if unused else []
