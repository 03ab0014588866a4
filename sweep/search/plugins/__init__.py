"""Users' own operators and objectives."""
