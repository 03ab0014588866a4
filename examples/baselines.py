"""Runs baselines.toml, and draws a panel for each problem: python baselines.py STORE FIGURE"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

import sweep

if __name__ == "__main__":
    store, out = sys.argv[1:]
    ds = sweep.run(Path(__file__).with_suffix(".toml"), store)
    figure, panels = plt.subplots(2, 3, figsize=(13, 6.5), layout="constrained")
    for problem, ax in zip(("ocst", "dcmst", "cmst", "bdmst", "steiner"), panels.flat, strict=False):
        sweep.plot.convergence(sweep.select(ds, problem=problem), "gap_to_best", ax=ax).set_title(problem)
        (legend := ax.get_legend()).remove()
    labels = [text.get_text() for text in legend.texts]
    panels[-1, -1].set_axis_off()
    panels[-1, -1].legend(legend.legend_handles, labels, loc="center", frameon=False)
    figure.savefig(out, dpi=100)
