"""From a spec to a grid of cells."""
