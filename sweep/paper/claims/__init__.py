"""The paper's empirical claims, in its order. Samples are instances, or runs on one instance."""

from collections.abc import Sequence

from sweep.errors import InputError, suggest
from sweep.paper.claims import bias, large_ocst, literature, one_max, printed_numbers, small_ocst
from sweep.paper.verdicts import Claim

FINDINGS = [
    claim for module in (bias, one_max, small_ocst, literature, large_ocst) for claim in module.CLAIMS
]
DIFFERENCES = printed_numbers.CLAIMS

# The section, the claim, and why it has no check.
UNCHECKED = (
    (
        "I, III-A, V",
        "Edge-sets beat other codings on degree-constrained problems, and KruskalRST* beats KruskalRST.",
        "It is Raidl and Julstrom's result, on their instances.",
    ),
    (
        "II",
        "Link-and-node biases beat a star search, determinant factors match them, characteristic vectors "
        "suit only small trees, and the Blob and Dandelion codes have more locality than Prüfer numbers.",
        "These are results of other papers. The table of encodings measures each on this paper's instances.",
    ),
    (
        "III-A, IV-A, IV-B",
        "PrimRST, and less so KruskalRST, favours stars.",
        "It is cited and not measured. `sweep bias` measures it.",
    ),
    (
        "V-B",
        "Heuristic crossover alone loses its diversity quickly on one-max.",
        "No diversity is given. Its consequence, that the MST is not reached, is checked.",
    ),
    ("VI-B", "The GA's computational effort is high.", "It names no figure."),
    (
        "VI-D",
        "On the literature's instances, non-heuristic crossover does well whatever the optimum's distance.",
        "There the distance grows with the size, so the two cannot be told apart. Section VI-C's is checked.",
    ),
)

# What changed for all claims after their data had been seen. A claim's own changes are its `revised`.
REVISED_RULES = (
    "Rates were judged by Student's interval, and now by Wilson's, which is not too narrow near 0 and 1.",
    "Every reading is now tried in every cell whose runs it changes, and not only in chosen claims.",
    "Distinct edges are a new reading, which was found by fitting Table IV.",
    "A tournament of 3 is now tried only on Table IV: each verdict that depended on it also depended on one "
    "of 5. The paper states neither size, so they can explain a failing cell, but not spoil another.",
    "Several claims failed at n = 10 or 25 with mu = 200, where the budget is at most 25 generations. Those "
    "sizes are now also run with 2.5 times the steps, under the same rule.",
    "A claim with several measures is contradicted only if it is by each.",
    "A cell that fails under the text, but may hold under a reading, now keeps a claim from being confirmed. "
    "This change alone was made after the runs of the `standard` scale.",
    "Table IV's list of differences now leaves out entries of Berry_35 and Berry_35u that depend on a tie.",
)


def named(names: Sequence[str]) -> list[Claim]:
    """Return the claims with these names, or raise an InputError."""
    known = {claim.id: claim for claim in FINDINGS + DIFFERENCES}
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no claim {unknown[0]!r}; {suggest(unknown[0], known)}")
    return [known[name] for name in names]
