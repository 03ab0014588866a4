"""Each check of each claim, on a placebo and on planted effects."""

import pytest

from sweep.paper.checks import ABOVE_ZERO, BELOW_ZERO, judge_cases
from sweep.paper.claims import DIFFERENCES, FINDINGS
from sweep.paper.claims.margins import ALWAYS, RARELY, SAME_GAP, SAME_RATE, SAME_SHARE, SHARP_DROP
from tests.paper.worlds import placebo, planted
from tests.support import THOROUGH


def test_each_check_fails_on_some_planted_effect_and_holds_on_another():
    results = planted(0)
    unseen = {
        claim: {
            (check.quantity, verdict)
            for check in claim.checks(results)
            if not check.aside
            for verdict in ("confirmed", "contradicted")
        }
        for claim in FINDINGS + DIFFERENCES
        if claim.needs  # the other one reads only the print
    }
    assert all(unseen.values())
    for seed in range(1, 60):
        for claim, left in unseen.items():
            if left:
                cases = judge_cases(claim.checks(results))[1]
                left -= {(quantity, judged.verdict) for (quantity, _), judged in cases.items()}
        if not any(unseen.values()):
            break
        results = planted(seed)
    assert [(claim.id, *missed) for claim, left in unseen.items() for missed in left] == []


def test_a_placebo_shows_no_difference():
    """A claim may err in 5% of its trials, and so a few of all claims do."""
    trials, errors = 0, []
    for seed in range(20 if THOROUGH else 1):
        results = placebo(seed)
        for claim in FINDINGS:
            checks = {check.quantity: check for check in claim.checks(results) if check.kind == "mean"}
            wrong = {
                **dict.fromkeys((ABOVE_ZERO, BELOW_ZERO), ("confirmed", "contradicted")),
                **dict.fromkeys((SAME_GAP, SAME_RATE, SAME_SHARE), ("contradicted",)),
                SHARP_DROP: ("confirmed",),
            }
            trials += any(check.claimed in wrong for check in checks.values())
            cases = judge_cases(checks.values())[1]
            if any(case.verdict in wrong.get(checks[key[0]].claimed, ()) for key, case in cases.items()):
                errors.append(claim.id)
    assert trials >= 35 and len(errors) <= 0.05 * trials + 3 * (0.05 * trials) ** 0.5, errors


@pytest.mark.parametrize("margin", [ALWAYS, RARELY], ids=["always", "rarely"])
def test_every_claimed_rate_is_judged_as_a_share(margin):
    results = placebo(0)
    checks = [
        check
        for claim in FINDINGS
        if {"fig6", "table4", "ga"} & {*claim.needs}
        for check in claim.checks(results)
    ]
    assert {check.kind for check in checks if check.claimed is margin} == {"share"}
