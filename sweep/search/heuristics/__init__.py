"""Construction heuristics. A new one takes a file and a line here."""

from sweep.search.heuristics import mst

HEURISTICS = {part.name: part for part in (mst.PART,)}
