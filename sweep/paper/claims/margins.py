"""Our numbers for the paper's words. They are fixed before a run, and never fitted to one."""

from sweep.paper.checks import above, below, within

SAME_SHARE = within(0.05)  # of a tree's edges
SAME_RATE = within(0.15)  # of success
SAME_GAP = within(2)  # in percent of a cost
REACHED = below(0.05)  # the share of a tree's edges that is still missing
NOT_REACHED = above(0.001)
CLOSE = below(0.2)  # the same, for "strongly biased"
ALWAYS, RARELY = above(0.9), below(0.1)  # success
# The share of an optimum's edges that the MST lacks.
VERY_NEAR, FAR = 0.12, 0.3
# Near and distant optima are this share at either end, among the instances of one size and kind of weights.
OUTER_SHARE = 0.25
SHARP_DROP = above(SAME_RATE[1])  # of success, from the near to the distant ones
MOVED_CLOSER = below(SAME_SHARE[0])  # the change in the share of edges that the MST lacks
NEAR_OPTIMAL = below(SAME_GAP[1])
# Ours against a printed number.
AS_PRINTED_EDGES, ROUGHLY_AS_PRINTED_EDGES = within(0.05), within(0.2)
AS_PRINTED_RATIO = (0.9, 1.1)
AS_PRINTED_COST = within(0.5)  # the printed costs are whole numbers
