"""A DataFrame as text. Labels are users' text, and stay text in every format."""

import html
import re
from numbers import Real
from typing import Any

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
    return [" ".join(_cell(value).splitlines()) for value in column]


def _cell(value: Any) -> str:
    if value is None or value is pd.NA:
        return "-"
    return number(value) if isinstance(value, str | Real) else str(value)


def cells_of(table: pd.DataFrame) -> tuple[list[list[str]], list[bool]]:
    """Return the header and the rows as strings, and which columns are numbers.

    The column before `low` and `high` is an estimate, and gets the digits that this interval supports.
    """
    keys = table.index.nlevels if any(table.index.names) else 0
    table = table.reset_index(drop=not keys)
    header, columns = list(map(str, table.columns)), [column for _, column in table.items()]
    numeric = [
        c.dtype.kind in "iuf" or (len(c) > 0 and all(isinstance(v, Printed) for v in c)) for c in columns
    ]
    printed = [
        list(map(setting, column)) if k < keys and column.dtype.kind == "f" else _printed(column)
        for k, column in enumerate(columns)
    ]
    for k in range(keys, len(columns)):
        if header[k + 1 : k + 3] == ["low", "high"] and all(c.dtype.kind == "f" for c in columns[k : k + 3]):
            printed[k : k + 3] = map(list, estimates(*columns[k : k + 3]))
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


def _not_a_formula(text: Any) -> Any:
    return f"'{text}" if isinstance(text, str) and re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    table = table.reset_index(drop=not any(table.index.names))
    for name, column in table.items():
        if column.dtype.kind not in "biuf":
            formulas = {text: safe for text in column.unique() if (safe := _not_a_formula(text)) is not text}
            table[name] = column.astype(object).replace(formulas) if formulas else column
    return str(table.rename(columns=_not_a_formula).to_csv(index=False, lineterminator="\n"))
