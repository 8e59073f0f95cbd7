"""`tune`: Optuna chooses the search's settings for one frame and measure."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from scipy.special import stdtrit

from graphsearch.base.arrays import Seed, seed_from
from graphsearch.base.atomic import FilePath, check_holds, check_writable
from graphsearch.base.errors import whole_number
from graphsearch.base.results import Result, ShareDone, with_notices
from graphsearch.core.covariate_weights import CovariateWeights
from graphsearch.core.survey import SampleSize, Survey
from graphsearch.design import Design
from graphsearch.engine.parameters import Parameters
from graphsearch.frames.measure_files import measure_list
from graphsearch.frames.pilots import with_pilot
from graphsearch.frames.surveys import lay_out
from graphsearch.measures import MeasureLike
from graphsearch.optimise.searching import as_parameters, as_population
from graphsearch.optimise.tasks import SearchTask, short_budget
from graphsearch.parallel.pool import WorkerPool, stepping
from graphsearch.parallel.workers import job_count
from graphsearch.storage.earlier import check_design_output
from graphsearch.storage.locks import claimed
from graphsearch.storage.parameters import read_parameters, write_parameters
from graphsearch.storage.passwords import is_url
from graphsearch.tuning import storage as storages
from graphsearch.tuning.tuner import Tuner


@dataclass(frozen=True, eq=False)
class TuningResult(Result):
    """What tuning found.

    Attributes:
        design: The best design of any trial or check, in this run or an earlier one.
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

    def _contents(self) -> dict[str, Any]:
        return super()._contents() | {"parameters": asdict(self.parameters)}


@with_notices
def tune(
    population: Any,
    n: SampleSize | str | None = None,
    *,
    trials: int = 30,
    checks: int = 5,
    storage: FilePath | None = None,
    measures: MeasureLike | Iterable[MeasureLike] | None = None,
    pilot: Any = None,
    pilot_variable: str | None = None,
    weigh_covariates: bool = False,
    covariate_weights: CovariateWeights | None = None,
    time: float | None = None,
    moves: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    parameters: Parameters | Mapping[str, Any] | FilePath | None = None,
    output: FilePath | None = None,
    progress: ShareDone | None = None,
    scheme: str | None = None,
    size: str | None = None,
    strata: str | Sequence[str] | None = None,
    include: Iterable[object] = (),
    keep_away: bool = False,
    reserve: int = 0,
    panels: int = 1,
    existing: Any = (),
    existing_crs: str | int | None = None,
    existing_layer: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] = (),
    allocate: str | None = None,
    min_n: int = 0,
    stratify: str | Sequence[str] = (),
    strata_count: int | None = None,
    cost: str | float | None = None,
    cost_exponent: float = 0.5,
    budget: float | None = None,
    clusters: str | None = None,
    per_cluster: int | None = None,
    unit_reserve: int = 0,
    frame_units: int | None = None,
) -> TuningResult:
    """Find settings that suit a frame and measure, and check them. Ctrl-C returns the best so far.

    Args:
        population: As for `search`; so are `n`, `measures`, `rng`, and the options from `scheme` on.
        trials: How many trials to add to the study.
        checks: The number of fresh seeds on which the winner meets the defaults.
        storage: A journal file or a database URL, in which the study is kept and continued.
        time: The seconds for one trial, on one core; 2 if there is no other budget.
        moves: The moves for one trial.
        jobs: How many trials run at once; by default one for each core.
        parameters: Settings to try right after the defaults.
        output: A file for the best design, such as tuned.json. The winning settings go to tuned.params.json,
            and the study to tuned.journal unless `storage` is given.
        progress: Called with the share of the trials and checks that have ended.

    Returns:
        The best design, the winning settings, and whether they beat the defaults.

    Raises:
        InputError: The frame, the options or the storage cannot be used, or another run is writing there.

    Example:
        >>> import graphsearch as gs
        >>> len(gs.tune("examples/wetland.csv", 10, trials=2, checks=2, moves=500, rng=1, jobs=1).trials)
        2
    """
    trials, checks = whole_number("`trials`", trials, 1), whole_number("`checks`", checks, 2)
    population, measures = with_pilot(
        as_population(population), measures, pilot, pilot_variable, weigh_covariates, covariate_weights
    )
    graph = lay_out(population, Survey._among(locals()))
    search = SearchTask(
        graph, measure_list(measures), Parameters(), short_budget(time, moves), seed_from(rng)
    )
    first = [Parameters(), as_parameters(parameters)]
    with ExitStack() as held:
        if output is not None:
            storage = storage or beside(output, "journal")
            check_design_output(output, inputs=(None if is_url(storage) else storage,))
            check_writable(saved := beside(output, "params.json"))
            check_holds(saved, "a file of search parameters", lambda file: bool(read_parameters(file)))
            held.enter_context(claimed(output, saved))
        workers = held.enter_context(WorkerPool(job_count(jobs)))
        held.callback(optuna.logging.set_verbosity, optuna.logging.get_verbosity())
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        step = stepping(progress, trials + 2 * checks)
        tuner = Tuner(search, held.enter_context(storages.opened(storage)), workers, step)
        check, interrupted = [], False
        try:
            tuner.run_trials(trials, first)
            check = tuner.check(checks)
        except KeyboardInterrupt:
            if tuner.best is None:
                raise
            interrupted = True
        result = _result(tuner, pd.DataFrame(check, columns=["seed", "defaults", "tuned"]), interrupted)
        if output is not None:
            result.design.save(output)
            write_parameters(saved, result.parameters)
    if progress and not interrupted:
        progress(1.0)
    return result


def beside(output: FilePath, ending: str) -> Path:
    return Path(output).with_name(f"{Path(output).stem}.{ending}")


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
    reason = "The tuned settings are worse" if gain < -margin else "The difference could be due to chance"
    return False, f"Tuning did not help: {figures}. {reason}, so keep the defaults."


def _result(tuner: Tuner, check: pd.DataFrame, interrupted: bool) -> TuningResult:
    assert tuner.best is not None
    helped, verdict = False, "Tuning did not help: no trial beat the defaults."
    if interrupted:
        verdict = "Tuning stopped early, so the best trial was not checked against the defaults."
    elif len(check):
        helped, verdict = judge(check)
    rows = {
        trial.number: {"state": trial.state.name.lower(), "value": None, **trial.user_attrs, **trial.params}
        for trial in tuner.trials
    }
    trials, name = pd.DataFrame.from_dict(rows, orient="index").rename_axis("trial"), tuner.study.study_name
    design = tuner.best.design(tuner.search.graph, tuner.search.measures, study=name)
    best = design, tuner.best.figures, tuner.objective, tuner.winner
    return TuningResult(*best, trials, check, helped, verdict, name, interrupted)
