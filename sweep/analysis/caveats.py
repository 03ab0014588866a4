"""Sentences that belong beside a result: on failures, gaps in the data, and unfair comparisons."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from sweep import formulas
from sweep.analysis import front_caveats
from sweep.analysis.cube import along, declared_outputs, numbers_along, on_grid, parameter_table, texts_along
from sweep.analysis.digits import setting
from sweep.analysis.metrics import METRICS, declared_metrics, lacking_output, metric_named, outcomes
from sweep.analysis.recorded_specs import provenance_of
from sweep.analysis.run_table import RunTable
from sweep.costs import reaches
from sweep.definitions import REEVALUATIONS, RESERVED_METRICS, SOLVER_VERSION
from sweep.graphs.generators import SPARSE
from sweep.types import Mask
from sweep.wording import counted, listed

_MOST_NAMED = 6
_MOST_BEATEN_REFERENCES = 5
_NOTABLE_HEAD_START = 0.1  # of the budget, between two first populations
_NOTABLE_TIME_RATIO, _SHOWN_TIME_RATIO = 3, 1.5  # of medians; of the means, which the sentence gives
_ENOUGH_TIMES = 50_000


def _operators_with(runs: RunTable, cells: Mask) -> list[str]:
    return [runs.operators[o] for o in np.flatnonzero(cells.any(axis=(0, 2)))]


def is_noisy(runs: RunTable) -> Mask:
    return numbers_along(runs.ds, REEVALUATIONS, "instance") > 0


def imported(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if some results came from elsewhere."""
    if labels := _operators_with(runs, runs.ended & runs.is_imported[:, None]):
        yield (
            f"The results of {listed(labels, _MOST_NAMED)} are imported: their trees, budgets and machines "
            "were not checked."
        )


def beaten_references(runs: RunTable) -> list[str]:
    """Return a sentence for each instance on which a run found less than the supposed optimum."""
    if not runs.has_optimum:
        return []
    least, reference, signs = runs.least_costs, runs.known_optima, runs.signs
    return [
        f"On {runs.ds.instance.values[i]}, a run reached {signs[i] * least[i]:.15g}, "
        f"{'below' if signs[i] > 0 else 'above'} the reference {signs[i] * reference[i]:.15g}, which is "
        "therefore not optimal."
        for i in np.flatnonzero((least < reference) & ~reaches(reference, least) & ~is_noisy(runs))
    ]


def kind_of_reference(runs: RunTable) -> str:
    """Return the sentences that say how much is known of these instances' optima."""
    if runs.has_only_fronts:
        return front_caveats.kind_of_front(runs)
    rows = np.unique(runs.instance, return_index=True)[1]
    rows = rows[runs.asked[rows].any(axis=(1, 2))]
    costs, bounds = runs.known_optima[rows], runs.known_bounds[rows]
    is_proved = reaches(costs, bounds) & reaches(bounds, costs)
    kinds = {
        "a proved optimum": is_proved,
        "a best known cost": ~np.isnan(costs) & ~is_proved,
        "only a lower bound": np.isnan(costs) & ~np.isnan(bounds),
    }
    phrases = [f"{kind} on {counted(int(has.sum()), 'instance')}" for kind, has in kinds.items() if has.any()]
    if not phrases:
        return "No optimum or lower bound is known here."
    sentences = [f"The reference is {listed(phrases)}."]
    if lacking := int(np.isnan(np.fmax(costs, bounds)).sum()):
        sentences.append(f"There is none on {counted(lacking, 'instance')}.")
    if (is_open := (costs > bounds) & ~is_proved & (bounds != 0)).any():
        most = (100 * (costs - bounds)[is_open] / np.abs(bounds[is_open])).max()
        sentences.append(f"Where a best known cost has a lower bound, it is up to {most:.3g}% above that.")
    if impossible := int(((costs < bounds) & ~is_proved).sum()):
        sentences.append(f"On {counted(impossible, 'instance')} the stated cost is below the lower bound.")
    return " ".join(sentences)


def _failure_counts(runs: RunTable) -> str:
    failed, ended = (cells.sum(axis=(0, 2)) for cells in (runs.failed, runs.ended))
    order = [o for o in np.argsort(-failed, kind="stable") if failed[o]]
    counts = [f"{runs.operators[o]} in {failed[o]:,} of {counted(ended[o], 'run')}" for o in order]
    return f"The search failed or found no feasible tree for {listed(counts, _MOST_NAMED)}"


def failures(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if some searches failed."""
    if runs.failed.any():
        yield f"{_failure_counts(runs)}, which is worse than any cost."


def early_stops(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if runs stop at a cost that is not the best known."""
    outdated = runs.stops_short_of(runs.known_optima) & runs.ended
    if outdated.any():
        yield (
            f"On {counted(outdated.any(axis=(1, 2)).sum(), 'instance')}, the runs of "
            f"{listed(_operators_with(runs, outdated))} stop at an earlier optimum, and never tried to reach "
            "today's. They have no gap, success or running time. Run them again under another prefix."
        )
    if (beaten := runs.stops_short_of(runs.least_costs) & runs.ended & ~outdated).any():
        yield (
            f"The runs of {listed(_operators_with(runs, beaten))} stop at a cost that has been beaten, so "
            "their final costs are not the best that their budget allows."
        )


def left_out(runs: RunTable, lacking: Mask, output: str, result: str) -> Iterator[str]:
    """Yield a sentence if a result leaves out these runs, because they lack an output."""
    if lacking.any():
        yield (
            f"{result} leaves out {counted(int(lacking.sum()), 'run')} of "
            f"{listed(_operators_with(runs, lacking))}, which have no {output}."
        )


def lacking_outputs(runs: RunTable, metric: str) -> Iterator[str]:
    """Yield a sentence if some runs that are done lack the output that a metric is made from."""
    if output := metric_named(metric, runs.ds).needs_output:
        yield from left_out(runs, lacking_output(runs, output), output, f"The metric {metric}")


def _limits_of_metric(runs: RunTable, metric: str) -> Iterator[str]:
    yield from lacking_outputs(runs, metric)
    if metric_named(metric, runs.ds).needs_front:
        yield from front_caveats.of_indicator(runs, metric)
    if metric_named(metric, runs.ds).needs_optimum and is_noisy(runs).any():
        yield "A noisy objective's costs are estimates, so they may miss or pass its optimum by chance."
    if metric in RESERVED_METRICS and metric in declared_outputs(runs.ds):
        yield f"Here {metric} is the built-in metric, and not the declared output of that name."
    if metric == "ert" and (
        constructions := _operators_with(runs, runs.ended & ~(_searches(runs) | runs.is_imported)[:, None])
    ):
        yield (
            f"A construction ({listed(constructions)}) takes no steps, but each miss is charged the whole "
            "budget, so its expected running time only restates its success rate."
        )


def of_pooling(runs: RunTable, metric: str) -> Iterator[str]:
    """Yield what must be said beside one result for all these runs: what it mixes, and what it leaves out."""
    is_known = ~np.isnan(outcomes(runs, metric))
    problems = texts_along(runs.ds, "problem", "instance")
    if len(pooled := list(dict.fromkeys(problems[is_known.any(axis=(1, 2))]))) > 1:
        yield (
            f"This pools the problems {listed(pooled)}, and may hold for none but one of them. "
            "Select one, or use `sweep.findings`, which takes each apart."
        )
    if (undefined := runs.ended.any(axis=(1, 2)) & ~is_known.any(axis=(1, 2))).any():
        instances = counted(int(undefined.sum()), "instance")
        if kinds := list(dict.fromkeys(filter(None, problems[undefined]))):
            instances += f" of {listed(kinds)}"
        yield f"This leaves out {instances}, on which {metric} is not defined."
    if metric in declared_metrics(runs.ds):
        better = "higher" if metric_named(metric, runs.ds).higher_is_better else "lower"
        yield f"For {metric}, {better} counts as better."
    if metric_named(metric, runs.ds).needs_front:
        yield front_caveats.kind_of_front(runs)
    if metric == "seconds":
        yield "Times depend on the workers and on the order of the runs, which no test allows for."
    yield from _limits_of_metric(runs, metric)


def of_means(runs: RunTable, metrics: Collection[str]) -> Iterator[str]:
    """Yield what must be said beside the means of these metrics."""
    measures = {name: metric_named(name, runs.ds) for name in metrics}
    if any(measure.needs_optimum for measure in measures.values()):
        beaten = beaten_references(runs)
        yield from beaten[:_MOST_BEATEN_REFERENCES]
        if more := len(beaten[_MOST_BEATEN_REFERENCES:]):
            yield f"The reference was beaten on {counted(more, 'more instance')}."
    yield from dict.fromkeys(sentence for name in metrics for sentence in _limits_of_metric(runs, name))
    yield from early_stops(runs)
    yield from imported(runs)
    if runs.failed.any() and (means := [name for name in metrics if measures[name].estimator == "mean"]):
        flattery = f"The means of {listed(means)} leave those runs out, which flatters them."
        yield f"{_failure_counts(runs)}. {flattery}"


def _span(values: np.ndarray) -> str:
    least, most = setting(values.min()), setting(values.max())
    return least if least == most else f"{least} to {most}"


def _searches(runs: RunTable) -> Mask:
    """Return, for each operator, whether it takes steps at all."""
    return np.asarray(texts_along(runs.ds, "heuristic", "operator") == "") & ~runs.is_imported


def counts_steps(runs: RunTable) -> Mask:
    """Return, for each operator, whether it is a search with a budget of steps."""
    return _searches(runs) & (runs.budget_seconds == 0)


def unequal_budgets(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if two operators have different budgets on one instance."""
    compared = runs.ended & _searches(runs)[:, None]
    budgets = np.where(compared, runs.steps, np.nan)
    least, most = (
        pd.Series(extreme.reduce(budgets, axis=(1, 2), initial=np.nan)).groupby(runs.instance).agg(how)
        for extreme, how in ((np.fmin, "min"), (np.fmax, "max"))
    )
    seconds, takes_part = runs.budget_seconds, compared.any(axis=(0, 2))
    if not (least < most).any() and len(np.unique(seconds[takes_part])) < 2:
        return
    spans = []
    unit = " steps" if seconds[takes_part].any() else ""  # which otherwise stands once, at the end
    for o in np.flatnonzero(takes_part):
        budget = f"{setting(seconds[o])} s" if seconds[o] else _span(runs.steps[:, o][compared[:, o]]) + unit
        spans.append(f"{runs.operators[o]} {budget}")
    yield f"The operators have different budgets: {listed(spans, _MOST_NAMED)}{'' if unit else ' steps'}."


def cpus_of(runs: RunTable) -> list[str]:
    """Return the processors on which the timed runs ran."""
    if not runs.budget_seconds.any() or "cpu" not in runs.ds.data_vars:
        return []
    names = pd.unique(on_grid(runs.ds, "cpu")[runs.done])
    return sorted(name for name in names if isinstance(name, str) and name)


def different_cpus(runs: RunTable) -> Iterator[str]:
    if len(cpus := cpus_of(runs)) > 1:
        yield (
            f"The timed runs come from different CPUs ({listed(cpus)}), so equal seconds are not equal work."
        )


def _unequal_time(runs: RunTable) -> Iterator[str]:
    """Yield sentences on what makes equal budgets of time unequal after all."""
    yield from different_cpus(runs)
    if runs.budget_seconds.any() and "seconds" in runs.ds:
        budgets = runs.budget_seconds[:, None]
        is_over = (budgets > 0) & (runs.stored("seconds") > budgets + np.maximum(0.1 * budgets, 0.01))
        if is_over.any():
            yield (
                f"{counted(int(is_over.sum()), 'run')} of {listed(_operators_with(runs, is_over))} took over "
                "10% more than the budget of time, as a slow start or a long step can."
            )


def _population(mu: float | str, n: int) -> float:
    """Return the size of a first population on a complete graph, from a number, a formula or NaN."""
    if not isinstance(mu, str):
        return 1 if np.isnan(mu) else mu
    return round(formulas.evaluate(mu, n=n, m=n * (n - 1) // 2, length=n))


def _head_starts(runs: RunTable) -> Iterator[tuple[str, str]]:
    """Yield the first populations that are notably larger than the smallest, with their operators."""
    table, searches = parameter_table(runs.ds, "operator"), counts_steps(runs)
    budgets = runs.steps[runs.ended & searches[:, None]]
    if "mu" not in table or "n" not in runs.ds.variables or not len(budgets):
        return
    n = int(np.nanmax(along(runs.ds, "n", "instance")))
    sizes = np.array([_population(mu, n) for mu in table.mu], float)
    for o in np.flatnonzero(searches & (sizes - sizes[searches].min() > _NOTABLE_HEAD_START * budgets.min())):
        yield f"a first population of {setting(table.mu[o])}", runs.operators[o]


def _work_of_operators(runs: RunTable) -> Iterator[tuple[str, str]]:
    """Yield pairs of work that no step counts, and an operator that does it."""
    from sweep.search.catalogue import built_in

    roles = {
        role: texts_along(runs.ds, role, "operator")
        for role in ("algorithm", "encoding", "mutation", "heuristic", "start")
    }
    if "seed_mst" in runs.ds.variables and runs.ds.seed_mst.dims == ("operator",):
        roles["start"][along(runs.ds, "seed_mst", "operator") == 1] = "mst"
    for role, names in roles.items():
        for label, name, seconds in zip(runs.operators, names, runs.budget_seconds, strict=True):
            if seconds:  # which count all work
                continue
            if name and role == "start":
                yield f"the start from {name}", label
            elif name and role == "heuristic":
                yield f"the construction by {name}", label
            elif (part := built_in(role, built_in("encoding")["edge-set"]).get(name)) and part.uncounted_work:
                yield part.uncounted_work, label
    is_solver = texts_along(runs.ds, SOLVER_VERSION, "operator") != ""
    for o in np.flatnonzero(is_solver & counts_steps(runs)):
        yield "what a solver does between its evaluations", runs.operators[o]


def _work_on_problems(runs: RunTable) -> Iterator[str]:
    from sweep.search.problems import PROBLEMS

    if is_noisy(runs).any():
        yield "the fresh draws that choose each run's tree and give its cost (on a noisy objective)"
    if runs.budget_seconds.any() and not counts_steps(runs).any():
        return
    for name in dict.fromkeys(texts_along(runs.ds, "problem", "instance")):
        if name in PROBLEMS and PROBLEMS[name].uncounted_work:
            yield f"{PROBLEMS[name].uncounted_work} (on {name})"
    table = parameter_table(runs.ds, "instance")
    may_be_sparse = np.isin(texts_along(runs.ds, "weights", "instance"), ("given", *SPARSE))
    if (texts_along(runs.ds, "degree_bounds", "instance") != "").any():
        yield "the repair of each child (under a degree bound for each node)"
    if "max_degree" in table and table.max_degree[may_be_sparse].notna().any():
        yield "the repair of each child (under a degree bound, where a graph is not complete)"


def uncounted_work(runs: RunTable, *, with_populations: bool = True) -> Iterator[str]:
    """Yield a sentence if some of these runs do work that their budget does not count."""
    doers: dict[str, list[str]] = {}
    unbudgeted = list(_work_of_operators(runs))
    if with_populations:
        unbudgeted += _head_starts(runs)
    for work, label in unbudgeted:
        doers.setdefault(work, []).append(label)
    kinds = [*(f"{work} ({listed(labels)})" for work, labels in doers.items()), *_work_on_problems(runs)]
    if kinds:
        yield f"The budget does not count {listed(kinds, _MOST_NAMED, '; ' if len(kinds) > 2 else ', ')}."


def of_budgets(runs: RunTable) -> list[str]:
    """Return the sentences on what makes these operators' budgets unequal."""
    return [*unequal_budgets(runs), *uncounted_work(runs)]


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _seconds(runs: RunTable, is_unfair: bool) -> Iterator[str]:
    """Yield the operators' times if the comparison is unfair, or if they show that it may be."""
    if "seconds" not in runs.ds or not runs.done.any():
        return
    if not is_unfair and runs.done.size > _ENOUGH_TIMES:  # a first look, which spares reading them all
        seeds = max(1, runs.ds.sizes["seed"] * _ENOUGH_TIMES // runs.done.size)
        if seeds < runs.ds.sizes["seed"] and not any(_seconds(runs.select(seed=slice(seeds)), False)):
            return
    by_run = runs.stored("seconds").transpose(0, 2, 1).reshape(-1, len(runs.operators))
    times = pd.DataFrame(by_run, columns=runs.operators).dropna(axis=1, how="all")
    times = times.dropna() if times.notna().all(axis=1).any() else times
    # Medians decide, since a worker's first run is slow. Means are shown, since a start is built only once.
    if is_unfair or times.median().max() > _NOTABLE_TIME_RATIO * times.median().min():
        means = times.mean().sort_values(ascending=False)
        if not is_unfair and (
            means.max() - means.min() <= METRICS["seconds"].noise(means.max())
            or means.max() < _SHOWN_TIME_RATIO * means.min()
        ):
            return
        shown = means if len(means) <= _MOST_NAMED else means.iloc[[0, 1, -2, -1]]
        spent = listed([f"{_two_digits(mean)} for {label}" for label, mean in shown.items()], _MOST_NAMED)
        which = "a run" if len(shown) == len(means) else "a run, of the slowest and fastest"
        yield f"Mean seconds {which}: {spent}."


def unlike_runs(runs: RunTable) -> Iterator[str]:
    """Yield a sentence if the operators have not all ended the same runs, so that their means are unlike."""
    ended = runs.ended[:, runs.ended.any(axis=(0, 2)) & ~runs.is_imported]
    if (ended != ended[:, :1]).any():
        yield (
            "The operators have not all ended the same runs, so they are judged on different ones here. "
            "`sweep.completed` keeps those that they have in common."
        )


def of_histories(runs: RunTable, metric: str, *, is_in_steps: bool) -> Iterator[str]:
    """Yield what must be said beside a table of these runs' progress."""
    yield from _limits_of_metric(runs, metric)
    yield from early_stops(runs)
    yield from failures(runs)
    yield from unlike_runs(runs)
    yield from unequal_budgets(runs)
    yield from uncounted_work(runs) if is_in_steps else different_cpus(runs)
    if metric == "cost" and runs.has_several_instances and (runs.known_optima != 0).any():
        yield "This pools the costs of different instances. A gap puts them on one scale."


def of_comparison(runs: RunTable) -> list[str]:
    """Return what must be said beside any claim that one of these operators is better than another."""
    sentences = list(failures(runs))
    unfair = of_budgets(runs)
    sentences += [
        *imported(runs),
        *early_stops(runs),
        *unfair,
        *_unequal_time(runs),
        *_seconds(runs, bool(unfair)),
    ]
    if any("tuning" in entry for entry in provenance_of(runs.ds)):
        sentences.append(
            "This store holds a tuning, which picked its winner for good results on these instances. "
            "Compare a tuned operator on others."
        )
    return sentences
