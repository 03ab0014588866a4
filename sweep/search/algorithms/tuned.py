"""The best search that we know for an instance's problem."""

from sweep.search.parts import Algorithm

PART = Algorithm(
    name="tuned",
    about="The problem's own search, or else annealing on edge-sets. Write it as the preset `tuned`.",
    roles=("start",),
    defers_to_problem=True,
    uncounted_work="what a problem's own search does within a step",
)
