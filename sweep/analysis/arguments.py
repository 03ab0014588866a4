"""The text on arguments that the public functions of this package share."""

from sweep.docstrings import documented

with_shared_text = documented(
    metric="""
        metric : str, optional
            Any metric of `sweep.summarize`. The default is "gap" if all instances have an optimum other than
            0, else "gap_to_mst" if there are several instances, and else "cost".
    """,
    by="""
        by : str or list of str
            The coordinates whose values make the rows, such as "operator", "n" or "mu". "problem" is put
            first where a row would otherwise mix the costs of different problems.
    """,
    blocks="""
        blocks : {"auto", "instances", "runs"}
            The units of a test. With "instances", the runs on each graph are averaged first, and the result
            is about such graphs in general. With "runs" it is about these graphs alone. "auto" chooses
            "runs" below six graphs.
    """,
    ax="""
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
    """,
    x="""
        x : {"steps", "seconds"}, optional
            The horizontal axis. The default is seconds if any run is timed.
    """,
    unit="""
        unit : {"cost", "gap"}
            Costs as they are, or as percent above the instance's optimum.
    """,
)
