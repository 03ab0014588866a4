"""A construction heuristic on its own."""

from sweep.search.parts import Algorithm

PART = Algorithm(
    name="construct",
    about="Builds one tree with `heuristic`, and takes no steps.",
    roles=("heuristic",),
    needs_budget=False,
)
