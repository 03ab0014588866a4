"""Imported by the process that local workers are forked from, so that each starts ready to compute."""

import distributed  # noqa: F401
from numba.core.registry import cpu_target

import sweep.execution.reporting
import sweep.search.batch  # noqa: F401

cpu_target.target_context.refresh()
