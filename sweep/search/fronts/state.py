"""The memory of a run's front. Its arrays are sized for the limit, but only the pages in use take memory."""

import numpy as np

from sweep.compiled.intrinsics import padded
from sweep.compiled.layouts import node_type
from sweep.compiled.structs import FloatRows, Floats, Indices, NodeRows, Nodes, Struct
from sweep.outputs import CHECKPOINTS


class Archive(Struct):
    """Points of which none dominates another, in the order of their first objective.

    Each has a slot: a number that it keeps while it is there, under which its owner stores its tree.
    """

    changing = ("size", "spare_count", "slots_used", "thinned", "last_cover")

    objectives: int
    limit: int
    size: int
    points: Floats  # end to end
    slots: Indices  # of each point
    spare: Indices  # a stack of the slots that points have left
    spare_count: int
    slots_used: int  # those from here on were never used
    thinned: int  # points that were dropped for the limit
    last_cover: int  # the place of the point that last covered another, as it is likely to again
    lows: Floats
    highs: Floats

    def _rows_in_use(self) -> dict[str, int]:
        return {"points": self.size * self.objectives, "slots": self.size, "spare": self.spare_count}


class Front(Struct):
    """The archive of all that a run has evaluated, with its trees and its history."""

    changing = ("departures",)

    objective: int  # the address of the problem's own kernel
    archive: Archive
    # By slot:
    trees: NodeRows
    values: FloatRows
    first_checkpoint: Nodes  # the first that has the point
    is_unexplored: Nodes  # for Pareto local search
    # The points that some checkpoint had and that have left since: their values, first and last checkpoint.
    departed: FloatRows
    departures: int

    def _rows_in_use(self) -> dict[str, int]:
        by_slot = ("trees", "values", "first_checkpoint", "is_unexplored")
        return dict.fromkeys(by_slot, self.archive.slots_used) | {"departed": self.departures}


def new_archive(objectives: int, limit: int) -> Archive:
    return Archive(
        objectives=objectives,
        limit=limit,
        points=np.zeros((limit + 1) * objectives),
        slots=np.zeros(limit + 1, np.uint32),
        spare=np.zeros(limit + 1, np.uint32),
        lows=np.zeros(objectives),
        highs=np.zeros(objectives),
    )


def new_front(n: int, objectives: int, limit: int) -> Front:
    return Front(
        archive=new_archive(objectives, limit),
        trees=np.zeros((limit + 1, padded(n)), node_type(n)),
        values=np.zeros((limit + 1, objectives)),
        first_checkpoint=np.zeros(limit + 1, node_type(n)),
        is_unexplored=np.zeros(limit + 1, node_type(n)),
        departed=np.zeros((len(CHECKPOINTS) * limit, objectives + 2)),
    )
