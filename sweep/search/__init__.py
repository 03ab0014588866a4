"""Algorithms, encodings, operators, problems and solvers. Knows nothing of Dask or zarr."""
