"""The few calls to HiGHS that the relaxations share."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

from sweep.bounds.effort import Effort
from sweep.bounds.programme import Rows
from sweep.types import Floats, Integers

Status = highspy.HighsModelStatus
# Every variable is bounded, so the second also means that there is no solution.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)


def new_model(costs: Floats) -> highspy.Highs:
    """Return a silent solver on one thread, with a variable from 0 to 1 for each cost."""
    model, count, none = highspy.Highs(), len(costs), np.zeros(0, np.int32)
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)
    model.addCols(count, costs, np.zeros(count), np.ones(count), 0, none, none, np.zeros(0))
    return model


def add_rows(model: highspy.Highs, rows: Rows, columns: Integers) -> None:
    """Add constraints to a model that has only these of their columns."""
    matrix = rows.matrix[:, columns]
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    model.addRows(len(rows.lower), rows.lower, rows.upper, matrix.nnz, starts, indices, matrix.data)


def iteration_work(model: highspy.Highs) -> float:
    """Return the work of one step of the simplex method."""
    return float(15 + 0.08 * model.getNumRow() + 0.008 * model.getNumCol() + 0.0007 * model.getNumNz())


def run(model: highspy.Highs, effort: Effort) -> Status:
    """Solve the model, but no longer than until the effort's deadline.

    It runs in a new thread for two reasons. HiGHS fixes its number of threads for each thread that calls it,
    which the user's own models may have done here. And it swallows a Ctrl-C that strikes in a callback.
    """
    model.setOptionValue("time_limit", model.getRunTime() + effort.seconds_left)
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(model.run).result()
        except KeyboardInterrupt:
            effort.work_left = 0  # which ends any branching
            raise
    return model.getModelStatus()
