"""What a tuning found, as users see it and as a store keeps it."""

import html
import json
import math
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import tomli_w

from sweep.analysis.tables import to_html, to_text
from sweep.analysis.wording import counted
from sweep.planning.spec import plain
from sweep.store.location import PRIVATE, Location

_FOLDER = f"{PRIVATE}/tunings"
_SHOWN = 8


@dataclass(frozen=True)
class Tuning:
    """`runs` counts what the budget paid for, and `computed` those of them that the store did not have."""

    best: dict[str, Any]  # an operator table
    label: str  # the winner's, in the store
    metric: str
    budget: int
    runs: int
    computed: int
    held_out: pd.DataFrame  # the winner and the defaults, on runs that the race never saw
    verdict: str
    history: pd.DataFrame  # each candidate, the best first, with the reason why it lost

    def as_json(self) -> dict[str, Any]:
        tables = {
            name: json.loads(getattr(self, name).reset_index().to_json(orient="records", double_precision=15))
            for name in ("held_out", "history")
        }
        return vars(self) | tables | {"best": plain(self.best)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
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
    """The last result for each space and metric."""
    texts = (
        location.read(f"{_FOLDER}/{name}") for name in location.names_in(_FOLDER) if name.endswith(".json")
    )
    return [Tuning.from_json(json.loads(text)) for text in texts if text]
