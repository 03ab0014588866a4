"""Running a grid on a Dask cluster, into a store."""
