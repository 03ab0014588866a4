"""A paragraph that says how a sweep was made and analysed, for a paper. It describes the runs that exist."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sweep import __version__
from sweep.analysis.caveats import counts_steps, cpus_of, imported, unequal_budgets
from sweep.analysis.cube import parameter_table, texts_along
from sweep.analysis.digits import setting
from sweep.analysis.evidence import Evidence
from sweep.analysis.front_caveats import kind_of_front, thinned
from sweep.analysis.recorded_specs import provenance_of, recorded_specs
from sweep.analysis.run_table import RunTable
from sweep.definitions import SOLVER_VERSION
from sweep.wording import counted, listed

_WEIGHTS = {
    "random": "weights uniform in (0, 10]",
    "euclidean": "Euclidean weights in a 10 x 10 square",
    "clustered": "Euclidean weights between clustered points in a 10 x 10 square",
    "grid": "weights uniform in (0, 10] on a square lattice",
    "delaunay": "Euclidean weights on the Delaunay triangulation of points in a 10 x 10 square",
    "correlated": "several correlated weights between 0 and 10",
    "given": "given weights",
}
_MOST_OPERATORS = 8
_MOST_VALUES = 6


def _parameters(runs: RunTable, dim: str) -> pd.DataFrame:
    table = parameter_table(runs.ds, dim).set_axis(runs.ds[dim].values)
    return table.rename(columns=lambda name: name.replace("built_in_", "sweep."))


def _values(values: pd.Series | np.ndarray) -> str:
    """List the distinct values, or give the range of many numbers."""
    distinct = pd.Series(values).dropna().drop_duplicates().tolist()
    numbers = sorted(value for value in distinct if not isinstance(value, str))
    shown = list(map(setting, numbers))
    if len(numbers) > _MOST_VALUES:
        shown = [f"{shown[0]} to {shown[-1]}"]
    return listed([*shown, *sorted(value for value in distinct if isinstance(value, str))], 8)


def _settings(table: pd.DataFrame) -> str:
    return ", ".join(
        f"{name} = {_values(values)}{' where set' if values.isna().any() else ''}"
        for name, values in table.items()
        if values.notna().any()
    )


def _instances(runs: RunTable) -> str:
    table = _parameters(runs, "instance")
    if not {"problem", "weights"} <= set(table):
        return f"We used {counted(len(table), 'instance')}."
    kinds = []
    for (problem, weights), rows in table.groupby(["problem", "weights"], sort=False):
        names = f" ({listed(rows.index.tolist(), 8)})" if weights == "given" else ""
        kind = _WEIGHTS.get(str(weights), f"{weights} weights")
        settings = _settings(rows.drop(columns=["problem", "weights"]))
        kinds.append(f"{counted(len(rows), f'{problem} instance')} with {kind}{names}, {settings}")
    graphs = len(np.unique(runs.graph))
    shared = f" They lie on {counted(graphs, 'graph')}." if graphs < len(table) else ""
    return f"We used {'; '.join(kinds)}.{shared}"


def _optima(runs: RunTable) -> str:
    known = int(np.isfinite(runs.known_optima).sum())
    proved = int((runs.ds.optimum_proven == 1).sum()) if "optimum_proven" in runs.ds else 0
    kinds = {"proved": proved, "best known or stated": known - proved}
    phrases = [f"{kind} for {counted(count, 'instance')}" for kind, count in kinds.items() if count]
    return f"Optima were {', and '.join(phrases)}." if phrases else ""


def _fronts(runs: RunTable) -> Iterator[str]:
    if runs.has_front.any():
        yield (
            "With several objectives, a run's result was the non-dominated set of all trees that it "
            "evaluated."
        )
        yield kind_of_front(runs)
        yield "The indicators were computed by moocore."
        yield from thinned(runs)


def _operators(runs: RunTable) -> str:
    table = _parameters(runs, "operator")
    if len(table) > _MOST_OPERATORS:
        return f"The {len(table):,} operators had {_settings(table)}."
    is_shared = (table.nunique(dropna=False) == 1).to_numpy()
    described = []
    for row, label in enumerate(table.index):
        settings = _settings(table.iloc[[row], ~is_shared])
        described.append(f"{label} ({settings})" if settings else label)
    subject = "The operator was" if len(described) == 1 else "The operators were"
    sentence = f"{subject} {listed(described, _MOST_OPERATORS, '; ')}."
    shared = _settings(table.loc[:, is_shared])
    return f"{sentence} Throughout, {shared}." if shared else sentence


def _coverage(runs: RunTable) -> Iterator[str]:
    """Yield sentences on which operator ran on which instances, and how often."""
    if has_imports := runs.is_imported.any():
        ours = runs.ended & ~runs.is_imported[:, None]
        runs = runs.select(operator=~runs.is_imported, seed=ours.any(axis=(0, 1)))
        if not ours.any():
            return
    ended = runs.ended
    if ended.all():
        each = "Each of ours" if has_imports else "Each"
        yield f"{each} was run on each instance with {counted(ended.shape[2], 'seed')}."
    else:
        seeds = ended.sum(axis=2)
        count, pairs = counted(int(ended.sum()), "run"), f"{(seeds > 0).sum():,} of the {seeds.size:,} pairs"
        yield (
            f"The grid is not full: there are {count}, on {pairs} of instance and operator. "
            f"Seeds on a pair: {_values(seeds[seeds > 0])}."
        )
        on_some = [
            f"{label} on {count:,}"
            for label, count in zip(runs.operators, (seeds > 0).sum(axis=0), strict=True)
            if count < len(seeds)
        ]
        if on_some:
            yield f"Of the {len(seeds):,} instances, we ran {listed(on_some, _MOST_OPERATORS)}."
    if runs.failed.any():
        yield f"In {counted(int(runs.failed.sum()), 'run')}, the search failed or found no feasible tree."


def _budgets(runs: RunTable) -> Iterator[str]:
    searching = runs.ended & counts_steps(runs)[:, None]
    if searching.any():
        budgets = _values(np.unique(runs.steps[searching]))
        yield f"A search had a budget of {budgets} evaluations after its first population."
    if runs.budget_seconds.any():
        seconds, cpus = _values(runs.budget_seconds[runs.budget_seconds > 0]), cpus_of(runs)
        where = f", on {listed(cpus)}" if cpus else ""
        yield (
            f"A timed run had {seconds} seconds of processor time, with its start and without "
            f"compiling{where}."
        )
    yield from unequal_budgets(runs)
    yield from imported(runs)
    if (texts_along(runs.ds, "stop", "operator") != "").any():
        yield "Where stop is set, it ended when it reached the optimum."
    is_ours = (texts_along(runs.ds, SOLVER_VERSION, "operator") == "") & ~runs.is_imported
    if is_ours.sum() > 1:
        which = "all operators" if is_ours.all() else "all operators but solvers and imported ones"
        yield f"For one instance and seed, {which} had the same random stream."


def _analysis(panels: Sequence[Evidence]) -> Iterator[str]:
    measures = listed(list(dict.fromkeys(panel.measure.label for panel in panels)))
    yield (
        f"We report the mean {measures} of the runs that found a tree, with 95% intervals that take "
        "graphs as the units, or seeds where there is one graph."
    )
    tested = [(panel.pairing, panel.comparison) for panel in panels if panel.pairing and panel.comparison]
    if not tested:
        return
    units = {"graphs" if pairing.over_graphs else "seeds of each graph" for pairing, _ in tested}
    blocks = " or, where there were fewer than six, by ".join(sorted(units))
    where = f" within each of {len(tested)} groups of instances" if len(panels) > 1 else ""
    count = sum(len(comparison.pairs) for _, comparison in tested)
    yield (
        f"Each pair of operators was compared{where} by Wilcoxon's signed-rank test, on the runs that all "
        f"operators had, paired by {blocks}. Holm's correction covers {'all ' if count > 1 else ''}"
        f"{counted(count, 'test')}, at a level of {tested[0][1].alpha}."
    )
    if not all(pairing.is_paired for pairing, _ in tested):
        yield (
            "Where there are imported results, no runs were paired by seed: each operator's own runs "
            "were used, "
            "and below six graphs the test was van Elteren's rank-sum test, by graph."
        )
    if any(panel.runs.failed.any() for panel in panels):
        yield "The tests rank a failed run below every other."


def _origin(runs: RunTable, store: str) -> Iterator[str]:
    """Yield sentences on the software and the specs that made the runs, and on how to make them again."""
    recorded = [entry["versions"] for entry in provenance_of(runs.ds) if entry.get("versions")]
    if not recorded:
        yield f"The results were analysed with treesweep {__version__}."
        return
    versions = [
        f"{name} {' or '.join(dict.fromkeys(numbers[name] for numbers in recorded))}"
        for name in ("treesweep", "python", "numba", "numpy")
    ]
    yield f"The runs were made with {listed(versions)}."
    specs = recorded_specs(runs.ds)
    if any(spec.tuning for spec in specs):
        yield "A tuning chose some of the store's operators and runs by their earlier results."
    unnamed = [label for label in runs.operators if not any(spec.names(label) for spec in specs)]
    unnamed = [label for label in unnamed if not runs.is_imported[runs.operators.index(label)]]
    if len(unnamed) < (~runs.is_imported).sum():
        others = f", of which none names {listed(unnamed)}" if unnamed else ""
        which = "spec" if len(specs) == 1 else f"{len(specs)} specs"
        yield f"The store was filled from the {which} below{others}."
    if len(specs) == 1 and not (unnamed or specs[0].missing):
        yield f"`{specs[0].command(store)}` runs it again, with any of its runs that are left out here."
    has_code = any(spec.missing or spec.keys.get("plugins") for spec in specs)
    yield (
        f"`sweep verify --all {store}` replays every finished run from the store alone, and compares its bits"
        f"{'; plug-ins need --trust-code' if has_code else ''}."
    )
    if (texts_along(runs.ds, SOLVER_VERSION, "operator") != "").any() or runs.is_imported.any():
        yield "That does not hold for a solver, whose trees it evaluates again, nor for imported results."


def methods(runs: RunTable, panels: Sequence[Evidence], store: str) -> str:
    """Return the paragraph. `store` is the name that its commands give the store."""
    if not panels:
        return ""
    ended = runs.ended
    runs = runs.select(
        instance=ended.any(axis=(1, 2)), operator=ended.any(axis=(0, 2)), seed=ended.any(axis=(0, 1))
    )
    described = [
        _instances(runs),
        _optima(runs),
        *_fronts(runs),
        _operators(runs),
        *_coverage(runs),
        *_budgets(runs),
    ]
    return " ".join(filter(None, [*described, *_analysis(panels), *_origin(runs, store)]))
