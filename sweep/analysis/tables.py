"""A DataFrame as text. Labels are users' text, and stay text in every format."""

import html
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from sweep.analysis.digits import Printed, estimates, number, numbers, setting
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


def _printed(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        return list(numbers(column))
    return [" ".join(_entry(value).splitlines()) for value in column]


def _entry(value: object) -> str:
    if value is None or value is pd.NA:
        return "-"
    return number(value) if isinstance(value, str | int | float | np.integer | np.floating) else str(value)


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return True
    return len(column) > 0 and all(isinstance(value, Printed) for value in column)


def cells_of(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """Return the header and the rows as strings, and which columns are numbers.

    The column before `low` and `high` is an estimate, and gets the digits that this interval supports.
    """
    keys = table.index.nlevels if any(table.index.names) else 0
    table = table.reset_index(drop=not keys)
    header, columns = list(map(str, table.columns)), [column for _, column in table.items()]
    numeric = list(map(_is_numeric, columns))
    printed = [
        list(map(setting, column)) if k < keys and column.dtype.kind == "f" else _printed(column)
        for k, column in enumerate(columns)
    ]
    for k in range(keys, len(columns)):
        three = columns[k : k + 3]
        if header[k + 1 : k + 3] == ["low", "high"] and all(column.dtype.kind == "f" for column in three):
            printed[k : k + 3] = map(list, estimates(*three))
    return [header, *map(list, zip(*printed, strict=True))], numeric


def to_html(table: pd.DataFrame) -> str:
    """Return a table for a notebook, whose text is not typeset as mathematics."""
    header, *rows = cells_of(table)[0]
    lines = [
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in [("th", header), *(("td", row) for row in rows)]
    ]
    return f"<table class='dataframe tex2jax_ignore mathjax_ignore'>{''.join(lines)}</table>"


def to_text(table: pd.DataFrame) -> str:
    rows, numeric = cells_of(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{:{'>' if right else '<'}{width}}}" for right, width in zip(numeric, widths, strict=True)
    )
    return printable("\n".join(layout.format(*row).rstrip() for row in rows))


def _escaped(table: pd.DataFrame, escape: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """Return what `cells_of` does, with everything but the numbers escaped."""
    (header, *rows), numeric = cells_of(table)
    body = [
        [text if is_number else escape(text) for text, is_number in zip(row, numeric, strict=True)]
        for row in rows
    ]
    return [list(map(escape, header)), *body], numeric


def to_markdown(table: pd.DataFrame) -> str:
    entities = str.maketrans({"<": "&lt;", ">": "&gt;", "&": "&amp;"})
    rows, numeric = _escaped(
        table, lambda text: re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text).translate(entities)
    )
    rows.insert(1, ["---:" if is_number else "---" for is_number in numeric])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def to_latex(table: pd.DataFrame) -> str:
    """Return a tabular, which needs the booktabs package."""
    rows, numeric = _escaped(table, lambda text: text.translate(str.maketrans(_LATEX)))
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    columns = "".join("r" if is_number else "l" for is_number in numeric)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _not_a_formula(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for name, column in table.items():
        if column.dtype.kind not in "biuf":
            formulas = {text: safe for text in column.unique() if (safe := _not_a_formula(text)) is not text}
            table[name] = column.astype(object).replace(formulas) if formulas else column
    return str(table.rename(columns=_not_a_formula).to_csv(index=False, lineterminator="\n"))
