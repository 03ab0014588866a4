"""The text on arguments that the public functions of this package share."""

from sweep.docstrings import documented

with_shared_text = documented(
    metric="""
        metric : str, optional
            Any metric of `sweep.summarize`. The default is "gap" if all instances have an optimum other than
            0, else "gap_to_mst" if there are several instances, and else "cost".
    """,
    metric_of_panels="""
        metric : str, optional
            Any metric of `sweep.summarize`. By default, each panel uses the gap to the optimum if all its
            instances have one, else the gap to the best cost found, and the cost where that is 0.
    """,
    alpha_of_panels="""
        alpha : float
            The level of significance, for all panels together.
    """,
    metric_so_far="""
        metric : str, optional
            "cost", a gap, or an indicator of fronts. The default is the gap to the optimum, or else to the
            best found; for fronts, the hypervolume.
    """,
    targets="""
        targets : list of float, optional
            The values of the metric to reach. The default is round ones, from a usual first tree to the best
            result among these runs.
    """,
    budgets="""
        budgets : list of float, optional
            The steps or seconds to look at. The default is up to 60 on a logarithmic scale, and the end of
            each group's longest run.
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
