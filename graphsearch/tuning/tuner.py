"""Running a study's trials, and keeping its best design.

Only this process touches the study. Workers get a search and send back a graph, so they need neither a
shared disk nor the database's password.
"""

import hashlib
import json
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import optuna
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from graphsearch.base.notices import log, note
from graphsearch.engine.parameters import Parameters
from graphsearch.engine.phases import search_for
from graphsearch.measures.digests import problem_digests
from graphsearch.optimise.tasks import Found, SearchTask, run_trial
from graphsearch.parallel.pool import Step, WorkerPool
from graphsearch.tuning.study_best import as_entry, from_entry
from graphsearch.tuning.trials import CYCLE_SPACE, STEPS, TABLE_SPACE, point, pruning_limits

_RANDOM_TRIALS = 6
_BEST = "graphsearch:best"


class Tuner:
    def __init__(self, search: SearchTask, store: BaseStorage, workers: WorkerPool, step: Step) -> None:
        self.search, self.store, self.workers, self.step = search, store, workers, step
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
        past = self.trials
        if past:
            note("resuming", f"Continuing the study '{self.study.study_name}', which has {len(past)} trials.")
        self._enqueue(first, past)
        views = [
            self._view(self._seed(0, len(past), worker)) for worker in range(min(self.workers.size, count))
        ]
        running: dict[int, optuna.Study] = {}

        def begin(_: int) -> None:
            view = views[self.workers.idle[0]]
            trial = view.ask(self.space)
            running[trial.number] = view
            self._start(trial)

        try:
            for trial, outcome in self.workers.serve(range(count), begin):
                self._record(trial, *outcome)
                del running[trial.number]
                self.step()
        finally:
            for number, view in running.items():
                view.tell(number, state=TrialState.FAIL, skip_if_finished=True)

    def check(self, count: int) -> list[tuple[int, float, float]]:
        if self.winner == Parameters():
            return []
        log.info("Checking the winner against the defaults on %d fresh seeds.", count)
        seeds = [self._seed(2, len(self.trials), k) for k in range(count)]
        rivals = (Parameters(), self.winner)
        searches = [replace(self.search, parameters=rival, seed=seed) for seed in seeds for rival in rivals]
        values = np.empty(len(searches))
        for number, (found, _, _) in self.workers.each([partial(run_trial, search) for search in searches]):
            values[number] = found.figures
            self._keep(found)
            self.step()
        return list(zip(seeds, values[::2], values[1::2], strict=True))

    @property
    def trials(self) -> list[FrozenTrial]:
        return self.study.get_trials(deepcopy=False)

    @property
    def winner(self) -> Parameters:
        complete = self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        defaults = point(Parameters(), self.space)
        best = min(complete, key=lambda trial: (trial.values[0], trial.params != defaults), default=None)
        return Parameters(**best.params) if best else Parameters()

    def _enqueue(self, first: list[Parameters], past: list[FrozenTrial]) -> None:
        """Queue these settings unless they were tried. A trial that a kill cut short does not count."""
        tried = [
            trial.params or trial.system_attrs.get("fixed_params")
            for trial in past
            if trial.state in (TrialState.COMPLETE, TrialState.WAITING)
        ]
        for settings in (point(given, self.space) for given in first):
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
        limits = {} if queued else pruning_limits(self.trials)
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
