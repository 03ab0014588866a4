"""Searching a parameter space within a budget of runs, and finding out which parameters matter."""
