"""The planner, which resolves a spec into a grid of cells. `grid.make_grid` is the way in."""
