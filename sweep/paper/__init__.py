"""Rothlauf's "On the Bias and Performance of the Edge-Set Encoding": its experiments, numbers and claims."""
