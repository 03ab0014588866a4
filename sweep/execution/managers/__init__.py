"""Clusters that a profile's manager starts: starting them, watching them, and closing them."""
