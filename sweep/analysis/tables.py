"""A DataFrame as text. Labels are users' text, and stay text in every format."""

import re
from typing import Any

import numpy as np
import pandas as pd

from sweep.text import printable

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # after \\ they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def number(value: Any) -> str:
    """
    >>> [number(v) for v in (1086656.0, 5.9312, 0.00012345, 25, float("nan"))]
    ['1,086,656', '5.931', '0.0001234', '25', '-']
    """
    if isinstance(value, bool | np.bool_ | str):
        return str(value)
    if np.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 or value == int(value) else f"{value:.4g}"


def cells_of(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """The header and the rows as strings, and which columns are numbers."""
    table = table.reset_index(drop=not any(table.index.names))
    rows = [[" ".join(number(value).splitlines()) for value in row] for row in table.itertuples(index=False)]
    return [list(map(str, table.columns)), *rows], [dtype.kind in "iuf" for dtype in table.dtypes]


def to_text(table: pd.DataFrame) -> str:
    rows, numeric = cells_of(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{:{'>' if right else '<'}{width}}}" for right, width in zip(numeric, widths, strict=True)
    )
    return printable("\n".join(layout.format(*row).rstrip() for row in rows))


def _escaped(table: pd.DataFrame, escape: Any) -> tuple[list[list[str]], list[bool]]:
    rows, numeric = cells_of(table)
    return [
        [cell if is_number and k else escape(cell) for cell, is_number in zip(row, numeric, strict=True)]
        for k, row in enumerate(rows)
    ], numeric


def to_markdown(table: pd.DataFrame) -> str:
    entities = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;"})
    rows, numeric = _escaped(
        table, lambda text: re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text).translate(entities)
    )
    rows.insert(1, ["---:" if is_number else "---" for is_number in numeric])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_latex(table: pd.DataFrame) -> str:
    """A tabular that needs the booktabs package."""
    rows, numeric = _escaped(table, lambda text: text.translate(str.maketrans(_LATEX)))
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    columns = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def to_csv(table: pd.DataFrame) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for name, column in table.items():
        if column.dtype.kind not in "biuf":
            formulas = {
                t: f"'{t}"
                for t in column.unique()
                if isinstance(t, str) and re.match(r"\s*[=+\-@]|[\t\r]", t)
            }
            table[name] = column.astype(object).replace(formulas) if formulas else column
    return str(table.to_csv(index=False, lineterminator="\n"))
