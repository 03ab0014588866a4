"""The paper's empirical claims, in its order. Samples are instances, or runs on one instance."""

from sweep.paper.claims import bias, large_ocst, literature, one_max, printed_numbers, small_ocst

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
