"""All verdicts that a table of evidence gives, and the pages that show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from sweep.analysis import pages
from sweep.analysis.digits import number
from sweep.paper import extent, fetch, statements
from sweep.paper.claims import DIFFERENCES, FINDINGS, REVISED_RULES, UNCHECKED
from sweep.paper.figures import PaperFigure
from sweep.paper.results import Results
from sweep.paper.summary import summary
from sweep.paper.tables import PaperTable, tables
from sweep.paper.verdicts import JudgedClaim


@dataclass(frozen=True)
class Judgement:
    """The verdicts that a table of evidence gives: on the paper's findings, and on its printed numbers."""

    evidence: pd.DataFrame

    @cached_property
    def results(self) -> Results:
        return Results.of(self.evidence)

    @cached_property
    def findings(self) -> list[JudgedClaim]:
        return [claim.judge(self.results) for claim in FINDINGS]

    @cached_property
    def differences(self) -> list[JudgedClaim]:
        return [claim.judge(self.results) for claim in DIFFERENCES]

    @property
    def claims(self) -> list[JudgedClaim]:
        return self.findings + self.differences

    @cached_property
    def tables(self) -> list[PaperTable]:
        return list(tables(self.results))

    def _render(self, template: str, **further: object) -> str:
        by_name = {table.name: table for table in self.tables}
        fit = by_name["table4-sensitivity"].frame if "table4-sensitivity" in by_name else None
        revisions: dict[str, list[str]] = {}
        for claim in self.claims:
            if claim["revised"]:
                revisions.setdefault(claim["revised"], []).append(claim["id"])
        return pages.render(
            template,
            "sweep.paper",
            title="The edge-set paper, reproduced",
            scales=extent.scales(self.evidence),
            extent=extent.table(self.evidence),
            summary=summary(self.findings, self.differences, fit),
            findings=self.findings,
            differences=self.differences,
            revisions=revisions,
            revised_rules=REVISED_RULES,
            unchecked=UNCHECKED,
            tables=by_name,
            number=number,
            words=statements,
            **further,
        )

    def markdown(self) -> str:
        return self._render("verdicts.md")

    def html(self, figures: Sequence[PaperFigure], notes: Sequence[str]) -> str:
        return self._render("paper.html", figures=figures, notes=notes, credit=f"Table IV: {fetch.CREDIT}")
