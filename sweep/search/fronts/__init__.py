"""What the searches for several objectives share. The searches themselves are in `search/algorithms`.

A *point* is a tree's objectives, all of them minimised: a maximised one is negated until a run's outputs are
made. One point *covers* another if it dominates it or is equal. A row's point is in `run.objectives`, and its
`run.cost` only says whether the tree is feasible: it is infinite if not.

Every evaluation goes through `recording.evaluate_and_archive`, so no algorithm keeps its own result. That
offers the point to an `Archive` (`state`, `archive`), which moves its points to keep them sorted. So a point
has both a *place*, which changes, and a *slot*, under which its tree stays put.

`ranking` serves NSGA-II and SMS-EMOA, and `contributions` the latter. `edge_weights` and `reduction` are only
of use where each objective is a sum over the edges.
"""
