"""What a tuning found, as users see it and as a store keeps it."""

import html
import json
import math
from dataclasses import dataclass
from typing import Self

import pandas as pd
import tomli_w

from sweep.analysis.tables import to_html, to_text
from sweep.planning.spec import plain
from sweep.store.location import PRIVATE, Location
from sweep.wording import counted

_FOLDER = f"{PRIVATE}/tunings"
_SHOWN = 8


@dataclass(frozen=True)
class Tuning:
    """What `sweep.tune` found. Printing it gives the winner's table, the verdict and the runners-up.

    Attributes
    ----------
    best : dict
        The winner, as an operator table for a spec.
    label : str
        The winner's label in the store.
    metric, budget
        As they were asked for.
    runs : int
        How many runs the budget paid for.
    computed : int
        How many of those the store did not have yet.
    held_out : pandas.DataFrame
        The winner and the defaults, on runs that the race never saw.
    verdict : str
        Whether the winner is better than the defaults, and how sure that is.
    history : pandas.DataFrame
        Each candidate, the best first, with the reason why it lost.
    """

    best: dict[str, object]
    label: str
    metric: str
    budget: int
    runs: int
    computed: int
    held_out: pd.DataFrame
    verdict: str
    history: pd.DataFrame

    def as_json(self) -> dict[str, object]:
        """Return the fields as plain data, with each table as a list of rows."""
        tables = {
            name: json.loads(getattr(self, name).reset_index().to_json(orient="records", double_precision=15))
            for name in ("held_out", "history")
        }
        return vars(self) | tables | {"best": plain(self.best)}

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        fields = json.loads(text)
        tables = {name: pd.DataFrame(fields[name]).set_index("operator") for name in ("held_out", "history")}
        held_out = tables["held_out"] = tables["held_out"].astype({fields["metric"]: float})
        if fields["metric"] == "ert":  # JSON has no infinity
            held_out.loc[held_out.ert.isna() & (held_out.runs + held_out.failed > 0), "ert"] = math.inf
        return cls(**fields | tables)

    def _table(self) -> str:
        return tomli_w.dumps({"operators": {"winner": plain(self.best)}})

    def __str__(self) -> str:
        reasons = [
            f"  {label}: {reason}" for label, reason in self.history.outcome.iloc[1 : _SHOWN + 1].items()
        ]
        return "\n".join(
            [
                f"{counted(len(self.history), 'candidate')} in {self.runs:,} runs ({self.computed:,} new). "
                "The winner:",
                f"\n{self._table()}",
                to_text(self.held_out),
                self.verdict,
                *(["\nThe runners-up (--json has all):"] if reasons else []),
                *reasons,
            ]
        )

    def _repr_html_(self) -> str:
        table = to_html(self.held_out)
        verdict = f"<p class='tex2jax_ignore mathjax_ignore'>{html.escape(self.verdict)}</p>"
        return f"<pre>{html.escape(self._table())}</pre>{table}{verdict}"

    def write(self, location: Location, name: str) -> None:
        location.write(f"{_FOLDER}/{name}.json", json.dumps(self.as_json()).encode())


def stored_tunings(location: Location) -> list[Tuning]:
    """Return the last result for each space and metric."""
    texts = (
        location.read(f"{_FOLDER}/{name}") for name in location.names_in(_FOLDER) if name.endswith(".json")
    )
    return [Tuning.from_json(text) for text in texts if text]
