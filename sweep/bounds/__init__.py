"""Lower bounds and proofs: relaxations of each problem, solved with HiGHS within a limit of work.

It knows graphs and numbers, and no searches: whoever calls it brings the tree to beat.
"""
