"""Imported by the process that local workers are forked from, so that each starts ready to compute."""

import gc

gc.disable()  # imports leave little garbage, and looking for it takes a third of their time
try:
    import distributed  # noqa: F401
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    import sweep.execution.reporting
    import sweep.search.batch  # noqa: F401
    from sweep.compiled.version import kernel_version

    rtsys.initialize(cpu_target.target_context)
    kernel_version()
except Exception:  # such as an untested Numba, which the driver reports in one line
    pass
finally:
    gc.freeze()  # so that the workers' collections neither visit these objects nor copy their pages
    gc.enable()
