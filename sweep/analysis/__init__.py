"""Statistics, plots, reports and exports. Everything here reads only a Dataset."""
