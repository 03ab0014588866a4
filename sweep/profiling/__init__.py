"""Looking at parts on their own: their bias, and whether they keep the rules."""
