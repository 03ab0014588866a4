"""A spec's operator tables as one space to search: its lists are choices, and its ranges are ranges."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from optuna.trial import Trial

from sweep.errors import InputError
from sweep.planning.budgets import check_steps
from sweep.planning.expansion import label_suffix
from sweep.planning.operators import PlannedOperator, open_table, tables_of
from sweep.planning.plugins import Plugins
from sweep.planning.spaces import Range, is_range
from sweep.planning.spec import Spec, Written, at_key, is_list, values_of
from sweep.planning.tables import OperatorTable, Resolved
from sweep.search.catalogue import ROLES


@dataclass(frozen=True)
class Candidate:
    """A point of the space, which is an operator."""

    planned: PlannedOperator
    table: dict[str, object]  # as a spec takes it
    tuned: dict[str, object]  # the keys that the search set

    @property
    def label(self) -> str:
        return self.planned.label


class _Subspace:
    """The part of the space that one operator table spans."""

    def __init__(self, label: str, written: Written, plugins: Plugins) -> None:
        self.label, self.table = label, open_table(label, written, plugins)
        keys = {
            key: value
            for key, value in self.table.written.items()
            if key != self.table.built_in_key("samples")
        }
        self.ranges = {
            key: Range.parse(key, v, self.table.parameters[key]) for key, v in keys.items() if is_range(v)
        }
        self.grids = {key: self.ranges.pop(key).grid() for key in list(self.ranges) if self.ranges[key].count}
        self.choices = {key: values_of(key, value) for key, value in keys.items() if is_list(value)}
        self.varied = sorted({*self.ranges, *self.grids, *self.choices}, key=self._turn)
        self.fixed = {key: value for key, value in keys.items() if key not in self.varied}
        self.preset = {"preset": self.table.preset_name} if self.table.preset_name else {}
        for key in self.choices.keys() & self.table.parameters.keys() - {"steps"}:
            for value in self.choices[key]:
                self.table.parameters[key].checked(value)

    def _turn(self, key: str) -> tuple[int, str]:
        """Return a key that sorts parts first and other choices next: they decide which numbers apply."""
        return (key.removeprefix("sweep.") not in ROLES) + (key not in self.choices), key

    def _first(self, key: str) -> object:
        return self.ranges[key].low if key in self.ranges else (self.grids | self.choices)[key][0]

    def _last(self, key: str) -> object:
        return self.ranges[key].high if key in self.ranges else (self.grids | self.choices)[key][-1]

    def candidate(self, label: str, tuned: Written) -> Candidate:
        resolved: Resolved = self.table.resolve(self.fixed | dict(tuned))
        used = {key: value for key, value in (self.fixed | dict(tuned)).items() if key in resolved.used}
        tuned = {key: value for key, value in tuned.items() if key in used}
        name = label + label_suffix({}, tuned)
        planned = PlannedOperator(
            name, f"operators.{self.label}", resolved.operator, check_steps(used.get("steps"))
        )
        return Candidate(planned, self.preset | used, dict(tuned))

    def baselines(self) -> Iterator[Candidate]:
        """Yield the table without the keys that are searched, then with their first and their last values."""
        ends = {"first choices": self._first, "last choices": self._last}
        options: dict[str, dict[str, object]] = {"defaults": {}}
        options |= {name: {key: end(key) for key in self.varied} for name, end in ends.items()}
        for name, tuned in options.items():
            with suppress(InputError):
                yield self.candidate(f"{self.label} ({name})", tuned)

    def _suggest(self, trial: Trial, key: str) -> object:
        name = f"{self.label}/{key}"
        if key in self.choices:
            return self.choices[key][trial.suggest_categorical(name, range(len(self.choices[key])))]
        if key in self.grids:
            return self.grids[key][trial.suggest_int(name, 0, len(self.grids[key]) - 1)]
        span = self.ranges[key]
        if span.is_whole:
            return span.rounded(trial.suggest_int(name, int(span.low), int(span.high), log=span.log))
        return span.rounded(trial.suggest_float(name, span.low, span.high, log=span.log))

    def propose(self, trial: Trial) -> Candidate:
        """Ask the trial for a candidate. It is asked only for keys that matter, given the earlier ones."""
        tuned = {key: self._first(key) for key in self.varied}
        for key in self.varied:
            if self._turn(key)[0] == 0 or key in self.table.resolve(self.fixed | tuned).used:
                tuned[key] = self._suggest(trial, key)
        return self.candidate(self.label, tuned)


class Space:
    """All the operators that a spec's tables allow."""

    def __init__(self, spec: Spec, plugins: Plugins) -> None:
        self.parts = []
        for label, written in tables_of(spec):
            with at_key(f"operators.{label}"):
                self.parts.append(part := _Subspace(label, written, plugins))
                if budgets := {"steps", "seconds"}.intersection(part.varied):
                    raise InputError(
                        f"{min(budgets)}: cannot be tuned, since more would always win. Give one budget"
                    )
        if is_list(spec.steps) or is_range(spec.steps):
            raise InputError("steps: cannot be tuned, since more would always win. Give one budget")
        if len(self.parts) == 1 and not self.parts[0].varied:
            raise InputError(
                "operators: there is nothing to tune. Give a key a list, or a range { from, to }"
            )

    @property
    def tables(self) -> list[OperatorTable]:
        return [part.table for part in self.parts]

    def propose(self, trial: Trial) -> Candidate:
        place = trial.suggest_categorical("table", range(len(self.parts))) if len(self.parts) > 1 else 0
        with at_key(f"operators.{self.parts[place].label}"):
            return self.parts[place].propose(trial)
