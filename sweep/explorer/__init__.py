"""`sweep explore`: a Bokeh application that reads a store, and never writes to it."""
