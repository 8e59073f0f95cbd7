"""`tune`: Optuna chooses the search's settings for one frame and measure.

Only this process touches the study. Workers get a search and send back a graph, so they need neither a
shared disk nor the database's password.
"""

import hashlib
import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState
from scipy.special import stdtrit

from graphsearch.base.arrays import Seed
from graphsearch.base.atomic import FilePath
from graphsearch.base.errors import whole_number
from graphsearch.core.survey import SampleSize, Survey
from graphsearch.design import Design
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.phases import search_for
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import MeasureLike
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.searching import as_parameters, as_population, seed_from
from graphsearch.optimise.tasks import Found, SearchTask, run_trial, short_budget
from graphsearch.parallel.pool import WorkerPool
from graphsearch.parallel.workers import job_count
from graphsearch.tuning import storage as storages
from graphsearch.tuning.study_best import as_entry, from_entry
from graphsearch.tuning.trials import CYCLE_SPACE, STEPS, TABLE_SPACE, point, pruning_limits

log = logging.getLogger("graphsearch")

_RANDOM_TRIALS = 6
_BEST = "graphsearch:best"


@dataclass(frozen=True, eq=False)
class TuningResult:
    """What tuning found.

    Attributes:
        design: The best graph of any trial or check, in this run or an earlier one.
        value: Its value of `objective`.
        objective: What was minimised. A combination's value is a ratio to simple random sampling.
        parameters: The winning trial's settings.
        trials: Each trial's `state`, `value`, `seed`, `seconds` and settings.
        check: For each fresh `seed`, the value with the `defaults` and with the `tuned` settings.
        helped: Whether the tuned settings are better than the defaults beyond chance.
        verdict: The same in words.
        study: The study's name in its storage.
        interrupted: Whether Ctrl-C ended it early.
    """

    design: Design
    value: float
    objective: str
    parameters: Parameters
    trials: pd.DataFrame
    check: pd.DataFrame
    helped: bool
    verdict: str
    study: str
    interrupted: bool


def tune(
    population: Any,
    n: SampleSize | str,
    *,
    trials: int = 30,
    checks: int = 5,
    storage: FilePath | None = None,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    **layout: Any,
) -> TuningResult:
    """Find settings that suit a frame and measure, and check them. Ctrl-C returns the best so far.

    Args:
        population: As for `search`; so are `n`, `measures` and `rng`.
        trials: How many trials to add to the study.
        checks: The number of fresh seeds on which the winner meets the defaults.
        storage: A journal file or a database URL, in which the study is kept and continued.
        time: The seconds for one trial, on one core; 2 if there is no other budget.
        moves: The moves for one trial.
        jobs: How many trials run at once; by default one for each core.
        parameters: Settings to try right after the defaults.
        layout: The fields of `Survey`, as for `search`.
    """
    trials, checks = whole_number("--trials", trials, 1), whole_number("--checks", checks, 2)
    graph = lay_out(as_population(population), Survey(n, **layout))
    search = SearchTask(
        graph, measure_list(measures), Parameters(), short_budget(time, moves), seed_from(rng)
    )
    first = [Parameters(), as_parameters(parameters)]
    with WorkerPool(job_count(jobs)) as workers, _quiet_optuna(), storages.opened(storage) as store:
        tuner = _Tuner(search, store, workers)
        check, interrupted = [], False
        try:
            tuner.run_trials(trials, first)
            check = tuner.check(checks)
        except KeyboardInterrupt:
            if tuner.best is None:
                raise
            interrupted = True
        return tuner.result(pd.DataFrame(check, columns=["seed", "defaults", "tuned"]), interrupted)


def judge(check: pd.DataFrame) -> tuple[bool, str]:
    """Whether the tuned settings beat the defaults by a paired 95% interval, and a sentence that says so."""
    gains = (check["defaults"] - check["tuned"]).to_numpy()
    gain, margin = gains.mean(), stdtrit(len(gains) - 1, 0.975) * gains.std(ddof=1) / np.sqrt(len(gains))
    figures = (
        f"on {len(gains)} fresh seeds the tuned settings gave {check['tuned'].mean():.4g} and the defaults "
        f"{check['defaults'].mean():.4g} (gain {gain:.2g} ± {margin:.2g}, 95% interval)"
    )
    if gain > margin:
        return True, f"Tuning helped: {figures}."
    reason = "The tuned settings are worse" if gain < -margin else "The difference is within chance"
    return False, f"Tuning did not help: {figures}. {reason}, so keep the defaults."


class _Tuner:
    def __init__(self, search: SearchTask, store: optuna.storages.BaseStorage, workers: WorkerPool) -> None:
        self.search, self.store, self.workers = search, store, workers
        run = search_for(search.graph, search.measures, search.parameters, search.budget, 1)
        self.objective = run.stages[-1].label
        self.space = {"cycle": CYCLE_SPACE, "table": TABLE_SPACE}[run.phases[-1].name]
        problem = [problem_digests(search.graph, search.measures), asdict(search.budget)]
        digest = hashlib.sha256(json.dumps(problem).encode()).hexdigest()
        name = f"{self.objective[:60]}, {search.graph.n} of {len(search.graph.population)}, {digest[:12]}"
        self.study = optuna.create_study(
            storage=store, study_name=name, direction="minimize", load_if_exists=True
        )
        self.study_id = store.get_study_id_from_name(name)
        self.best = self._stored_best()

    def run_trials(self, count: int, first: list[Parameters]) -> None:
        past = self.study.get_trials(deepcopy=False)
        if past:
            log.info("Continuing the study '%s', which has %d trials.", self.study.study_name, len(past))
        self._enqueue(first, past)
        views = [
            self._view(self._seed(0, len(past), worker)) for worker in range(min(self.workers.size, count))
        ]
        running: dict[int, optuna.Study] = {}
        try:
            while count or running:
                if count and self.workers.idle:
                    count -= 1
                    view = views[self.workers.idle[0]]
                    trial = view.ask(self.space)
                    running[trial.number] = view
                    self._start(trial)
                    continue
                trial, outcome = self.workers.wait()
                if isinstance(outcome, BaseException):
                    raise outcome
                self._record(trial, *outcome)
                del running[trial.number]
        finally:
            for number, view in running.items():
                view.tell(number, state=TrialState.FAIL, skip_if_finished=True)

    def check(self, count: int) -> list[tuple[int, float, float]]:
        if self.winner == Parameters():
            return []
        log.info("Checking the winner against the defaults on %d fresh seeds.", count)
        seeds = [self._seed(2, len(self.study.get_trials(deepcopy=False)), k) for k in range(count)]
        rivals = (Parameters(), self.winner)
        searches = [replace(self.search, parameters=own, seed=seed) for seed in seeds for own in rivals]
        values = np.empty(len(searches))
        for number, (found, _, _) in self.workers.each([partial(run_trial, search) for search in searches]):
            values[number] = found.figures
            self._keep(found)
        return list(zip(seeds, values[::2], values[1::2], strict=True))

    @property
    def winner(self) -> Parameters:
        complete = self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        defaults = point(Parameters(), self.space)
        best = min(complete, key=lambda trial: (trial.values[0], trial.params != defaults), default=None)
        return Parameters(**best.params) if best else Parameters()

    def result(self, check: pd.DataFrame, interrupted: bool) -> TuningResult:
        assert self.best is not None
        helped, verdict = False, "Tuning did not help: no trial beat the defaults."
        if interrupted:
            verdict = "Stopped early, so the winner was not checked against the defaults."
        elif len(check):
            helped, verdict = judge(check)
        lines = {
            trial.number: {
                "state": trial.state.name.lower(),
                "value": None,
                **trial.user_attrs,
                **trial.params,
            }
            for trial in self.study.get_trials(deepcopy=False)
        }
        name = self.study.study_name
        return TuningResult(
            design=self.best.design(self.search.graph, self.search.measures, study=name),
            value=self.best.figures,
            objective=self.objective,
            parameters=self.winner,
            trials=pd.DataFrame.from_dict(lines, orient="index").rename_axis("trial"),
            check=check,
            helped=helped,
            verdict=verdict,
            study=name,
            interrupted=interrupted,
        )

    def _enqueue(self, first: list[Parameters], past: list[FrozenTrial]) -> None:
        """Queue these settings unless they were tried. A trial that a kill cut short does not count."""
        tried = [
            trial.params or trial.system_attrs.get("fixed_params")
            for trial in past
            if trial.state in (TrialState.COMPLETE, TrialState.WAITING)
        ]
        for settings in (point(own, self.space) for own in first):
            if settings not in tried:
                tried.append(settings)
                self.study.enqueue_trial(settings)

    def _view(self, seed: int) -> optuna.Study:
        """The study as one worker sees it, through a sampler of its own."""
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
        return optuna.load_study(study_name=self.study.study_name, storage=self.store, sampler=sampler)

    def _seed(self, *purpose: int) -> int:
        return int(np.random.SeedSequence(self.search.seed, spawn_key=purpose).generate_state(1)[0])

    def _start(self, trial: optuna.Trial) -> None:
        search = replace(self.search, parameters=Parameters(**trial.params), seed=self._seed(1, trial.number))
        trial.set_user_attr("seed", search.seed)
        queued = "fixed_params" in self.store.get_trial_system_attrs(trial._trial_id)
        limits = {} if queued else pruning_limits(self.study.get_trials(deepcopy=False))
        self.workers.start(trial, partial(run_trial, search, STEPS, limits))

    def _record(self, trial: optuna.Trial, found: Found, progress: dict[int, float], pruned: bool) -> None:
        best = self._keep(found)
        for step, value in progress.items():
            trial.report(value, step)
        trial.set_user_attr("value", found.figures)
        trial.set_user_attr("seconds", found.record["seconds"])
        trial.study.tell(trial, None if pruned else found.figures, TrialState.PRUNED if pruned else None)
        how = "pruned at " if pruned else ""
        log.info(
            "Trial %d: %s%s %.4g; best %.4g", trial.number, how, self.objective, found.figures, best.figures
        )

    def _keep(self, found: Found) -> Found:
        """The best graph lives in the study, so that it lasts as long as the trials do."""
        if self.best is None or found.figures < self.best.figures:
            # Another machine that shares the database may have done better still.
            rival = self._stored_best()
            self.best = rival if rival and rival.figures <= found.figures else found
            if self.best is found:
                self.store.set_study_system_attr(self.study_id, _BEST, as_entry(found))
        return self.best

    def _stored_best(self) -> Found | None:
        entry = self.store.get_study_system_attrs(self.study_id).get(_BEST)
        return from_entry(entry, self.search.graph) if entry else None


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
