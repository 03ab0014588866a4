"""New candidates, from Optuna's TPE."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

import optuna

from sweep.errors import InputError
from sweep.execution import host
from sweep.tuning.space import Candidate, Space
from sweep.tuning.stages import Entrant, Stages

_RANDOM_AT_FIRST = 20
_TRIES = 40
_TRIES_BY_MODEL = 3  # after that it only repeats itself, and chance takes over


@host.shared
@contextlib.contextmanager
def quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(before)


class Proposer:
    """Proposes candidates that have not been tried. `check` raises InputError for one that cannot run."""

    def __init__(self, space: Space, stages: Stages, seed: int, check: Callable[[Candidate], object]) -> None:
        self._space, self._stages, self._seed, self._check = space, stages, seed, check
        self._seen: list[object] = []
        self.refusal: InputError | None = None

    def begin_round(self, number: int) -> None:
        """Tell a new study the standings. It learns from places, since stages differ in their blocks."""
        seed = (self._seed * 1_000_003 + number) % 2**32
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_RANDOM_AT_FIRST, seed=seed, multivariate=True, group=True, constant_liar=True
        )
        self._round, self._model = number, optuna.create_study(sampler=sampler)
        self._chance = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        places = {entrant: place for place, entrant in enumerate(self._stages.standings())}
        # In the order of their proposal, since TPE gives more weight to later trials.
        self._model.add_trials(
            optuna.trial.create_trial(
                params=e.trial.params, distributions=e.trial.distributions, value=places[e]
            )
            for e in self._stages.entrants
            if e in places
        )

    def __call__(self) -> Entrant | None:
        for attempt in range(_TRIES):
            trial = (self._model if attempt < _TRIES_BY_MODEL else self._chance).ask()
            try:
                candidate = self._space.propose(trial)
                if (identity := (candidate.planned.operator, candidate.planned.steps)) not in self._seen:
                    self._check(candidate)
                    self._seen.append(identity)
                    return Entrant(candidate, trial, self._round)
            except InputError as error:
                self.refusal = error
        return None
