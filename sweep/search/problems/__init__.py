"""Objectives. Each writes run.cost[row], and may use what it knows of the row's two parents."""

from sweep.search.problems import additive, ocst

OBJECTIVES = {"ocst": ocst.evaluate, "one-max": additive.distance_to_target, "dcmst": additive.total_weight}
TARGETS = ("random", "star", "mst")
