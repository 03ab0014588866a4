"""Statistics, plots, reports and exports. All of them read a Dataset through `run_table.RunTable`."""
