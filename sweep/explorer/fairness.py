"""Narrowing a selection to what can be compared. Each function takes and returns runs with their Python."""

import xarray as xr

import sweep
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, warn
from sweep.wording import listed


def common_runs(ds: xr.Dataset, selection: str) -> tuple[xr.Dataset, str]:
    """Return the runs that all these operators have ended, and the Python for them from that for `ds`."""
    runs = RunTable.labelled(ds)
    if runs.ended.all():
        return ds, selection
    common = sweep.completed(ds)
    if not (kept := int(RunTable.labelled(common).ended.sum())):
        raise InputError(
            "These operators have no run in common. Choose or filter some that ran the same instances"
        )
    if kept < runs.ended.sum():
        warn(f"This rests on the {kept:,} runs that these operators have in common, of {runs.ended.sum():,}.")
    return common, f"sweep.completed({selection})"


def comparable_operators(ds: xr.Dataset, selection: str) -> tuple[xr.Dataset, str]:
    """Leave out the operators that lack the run that most have, as a tuning's defaults do."""
    is_kept = RunTable.labelled(ds).shares_runs
    if is_kept.all() or not is_kept.any():
        return ds, selection
    apart = ds.operator.values[~is_kept].tolist()
    warn(f"This leaves out {listed(apart)}, for want of the runs that the others share.")
    return ds.drop_sel(operator=apart), f"{selection}.drop_sel(operator={apart!r})"
