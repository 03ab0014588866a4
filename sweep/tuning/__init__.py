"""Searching a parameter space within a budget of runs, and finding out which parameters matter."""

import warnings

with warnings.catch_warnings():
    # In a notebook, Optuna's progress bar asks for widgets as it is imported. We never show that bar.
    warnings.filterwarnings("ignore", "IProgress not found")
    import optuna  # noqa: F401
