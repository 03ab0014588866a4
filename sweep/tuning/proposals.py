"""New candidates, from Optuna's TPE."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

import optuna

from sweep.errors import InputError
from sweep.execution import host
from sweep.tuning.racing import Entrant, Race
from sweep.tuning.space import Candidate, Space

_RANDOM_AT_FIRST = 30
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
    """`check` raises InputError for a candidate that cannot run."""

    def __init__(self, space: Space, race: Race, seed: int, check: Callable[[Candidate], None]) -> None:
        self._space, self._race, self._seed, self._check = space, race, seed, check
        self._seen: list[object] = []
        self._is_exhausted = False
        self.refusal: InputError | None = None

    def begin_round(self, number: int) -> None:
        """Candidates have run different numbers of blocks, so the model learns from their places."""
        seed = (self._seed * 1_000_003 + number) % 2**32
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=_RANDOM_AT_FIRST,
            n_ei_candidates=12,
            seed=seed,
            multivariate=True,
            group=True,
            constant_liar=False,
        )
        self._round, self._model = number, optuna.create_study(sampler=sampler)
        self._chance = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        ranked = [*self._race.standings(), *(entrant for entrant in self._race.entrants if entrant.failure)]
        self._model.add_trials(
            optuna.trial.create_trial(params=e.trial.params, distributions=e.trial.distributions, value=place)
            for place, e in enumerate(ranked)
        )

    def __call__(self) -> Entrant | None:
        for attempt in range(0 if self._is_exhausted else _TRIES):
            trial = (self._model if attempt < _TRIES_BY_MODEL else self._chance).ask()
            try:
                candidate = self._space.propose(trial)
                if (identity := (candidate.planned.operator, candidate.planned.steps)) not in self._seen:
                    self._check(candidate)
                    self._seen.append(identity)
                    return Entrant(candidate, trial, self._round)
            except InputError as error:
                self.refusal = error
        self._is_exhausted = True
        return None
