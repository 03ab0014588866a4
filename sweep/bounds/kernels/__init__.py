"""The inner loops of the bounds, which are compiled."""
