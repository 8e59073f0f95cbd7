import inspect
from dataclasses import asdict, fields, replace
from functools import partial

import pandas as pd
import pytest
from optuna.trial import create_trial
from scipy import stats

from graphsearch import Parameters, Survey, read_population, search, trade_off, tune
from graphsearch.engine.parameters import Budget
from graphsearch.tuning import study, tuner
from graphsearch.tuning.study import judge
from graphsearch.tuning.trials import CYCLE_SPACE, TABLE_SPACE, point, pruning_limits
from tests.batch.helpers import points, write_frame

QUICK = {"moves": 3000, "rng": 1, "jobs": 1, "checks": 2}


@pytest.mark.parametrize("space", [CYCLE_SPACE, TABLE_SPACE])
def test_the_defaults_lie_in_the_space_that_is_tuned(space):
    assert Parameters(**point(Parameters(), space)) == Parameters()


def test_every_setting_is_tuned_and_given_ones_move_to_the_nearest():
    assert {*CYCLE_SPACE, *TABLE_SPACE} == set(asdict(Parameters()))
    nearest = point(Parameters(samples=400, cycle_share=0.001, table_heat=99), TABLE_SPACE)
    assert (nearest["samples"], nearest["cycle_share"], nearest["table_heat"]) == (300, 0.01, 30)


@pytest.mark.parametrize("layout", [{}, {"strata": "zone", "size": "area", "reserve": 2, "panels": 2}])
def test_a_rewired_study_tunes_the_table_and_remembers_it(tmp_path, layout):
    frame, journal = read_population(write_frame(tmp_path / "frame.csv")), tmp_path / "study.journal"
    options = {"storage": journal, "scheme": "rewired", **QUICK, **layout}
    first = tune(frame, 8, trials=3, **options)
    assert first.trials["table_heat"].is_unique and "heat" not in first.trials
    # One move cannot beat what is stored.
    stored = study.SearchTask
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "run", partial_run(stored.run))
        again = tune(frame, 8, trials=1, **options)
    assert len(again.trials) == 4 and again.value == first.value
    for one, other in zip(first.design.cycles, again.design.cycles, strict=True):
        assert (one.table.rows == other.table.rows).all() and (one.chances == other.chances).all()
    assert first.design.draw(rng=3).equals(again.design.draw(rng=3))
    plain = tune(frame, 8, trials=1, storage=journal, **QUICK)
    assert plain.study != first.study and not plain.design.is_rewired


def partial_run(run):
    return lambda task, *given, **named: run(replace(task, budget=Budget(moves=1)), *given, **named)


def test_defaults_come_first_weak_trials_are_pruned_and_the_best_graph_is_kept():
    result = tune(points(), 6, trials=14, parameters={"heat": 2}, **{**QUICK, "moves": 400_000})
    trials = result.trials
    assert Parameters(**trials.loc[0, list(CYCLE_SPACE)]) == Parameters()
    assert trials.loc[1, "heat"] == 2
    assert set(trials["state"]) == {"complete", "pruned"}
    assert result.value == min([*trials["value"], *result.check["defaults"], *result.check["tuned"]])
    assert result.design.score("energy") == pytest.approx(result.value, rel=1e-12)
    winner = trials[trials["state"] == "complete"].sort_values("value").iloc[0]
    assert result.parameters == Parameters(**winner[list(CYCLE_SPACE)])
    assert not set(result.check["seed"]) & set(trials["seed"])
    again = search(points(), 6, moves=400_000, jobs=1, rng=winner["seed"], parameters=result.parameters)
    assert again.design.score("energy") == pytest.approx(winner["value"], rel=1e-12)


def test_settings_that_beat_poor_defaults_are_checked_at_the_trials_budget(monkeypatch):
    poor = replace(Parameters(), start="random")
    for module in (study, tuner):
        monkeypatch.setattr(module, "Parameters", partial(replace, poor))
    result = tune(points(400), 20, trials=4, **{**QUICK, "moves": 100, "checks": 4})
    assert len(result.check) == 4 and result.helped
    for line in result.check.itertuples():
        for value, settings in ((line.defaults, poor), (line.tuned, result.parameters)):
            plain = search(points(400), 20, moves=100, jobs=1, rng=line.seed, parameters=settings)
            assert plain.design.score("energy") == pytest.approx(value, rel=1e-12)


def test_trials_are_ranked_by_the_measure_and_not_its_stand_in():
    result = tune(points(), 6, measures="essb", trials=3, **{**QUICK, "moves": 300})
    assert result.objective == "essb"
    assert result.design.score("essb") == pytest.approx(result.value, rel=1e-12)


def test_each_worker_has_its_own_sampler():
    settings = tune(points(), 6, trials=5, **{**QUICK, "jobs": 2}).trials["heat"]
    assert settings.is_unique


@pytest.mark.parametrize("layout", [{"strata": "zone"}, {"size": "area"}, {"scheme": "systematic"}])
def test_a_study_remembers_its_best_graph_and_draws_new_settings(tmp_path, layout):
    frame, journal = read_population(write_frame(tmp_path / "frame.csv")), tmp_path / "study.journal"
    first = tune(frame, 8, trials=3, storage=journal, **QUICK, **layout)
    with journal.open("ab") as file:
        file.write(b'{"op_code":4,"worker')
    again = tune(frame, 8, trials=2, storage=journal, **QUICK, **layout)
    assert len(again.trials) == 5 and again.trials["heat"].is_unique and again.value <= first.value
    assert again.design.score("energy") == pytest.approx(again.value, rel=1e-12)
    assert (again.design.inclusion_probabilities == first.design.inclusion_probabilities).all()
    other = tune(frame, 9, trials=1, storage=journal, **QUICK, **layout)
    assert len(other.trials) == 1 and other.design.n == 9 and not other.helped


def test_a_trial_that_lagged_and_won_protects_others_that_lag():
    ends = {1.0: 9.0, 2.0: 3.0, 3.0: 4.0, 4.0: 20.0}
    trials = [create_trial(value=end, intermediate_values={40: early}) for end, early in ends.items()]
    assert pruning_limits(trials) == {40: 9.0}
    assert pruning_limits(trials[:3]) == {}


@pytest.mark.parametrize(
    "tuned", [[1, 2.1, 2.9], [1.6, 2.1, 3.9], [3, 4.1, 4.9], [1.2, 2.5, 3.3], [1.1, 2.6, 3.3]]
)
def test_the_verdict_is_a_paired_t_test(tuned):
    check = pd.DataFrame({"defaults": [2.0, 3.0, 4.0], "tuned": tuned})
    helped, verdict = judge(check)
    assert helped == (stats.ttest_rel(check["defaults"], tuned, alternative="greater").pvalue < 0.025)
    assert verdict.startswith("Tuning helped" if helped else "Tuning did not help")


def test_a_tie_is_no_help():
    assert not judge(pd.DataFrame({"defaults": [0.0, 0.0], "tuned": [0.0, 0.0]}))[0]


def test_python_stores_a_study_as_the_command_does_and_reports_progress(tmp_path):
    shares = []
    found = tune(points(30), 5, trials=2, output=tmp_path / "best.json", progress=shares.append, **QUICK)
    assert {file.name for file in tmp_path.iterdir()} == {"best.json", "best.journal", "best.params.json"}
    assert len(shares) > 2 and shares == sorted(shares) and shares[-1] == 1
    assert found.as_dict()["parameters"] == asdict(found.parameters) and "verdict" in found._repr_html_()


@pytest.mark.parametrize("function", [tune, trade_off])
def test_every_option_of_a_survey_is_a_named_keyword(function):
    assert {field.name for field in fields(Survey)} <= set(inspect.signature(function).parameters)
