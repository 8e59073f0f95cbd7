import itertools
import math

import numpy as np
import pandas as pd
import pytest

from graphsearch import Cycle, Design, InputError, Population, compare
from graphsearch.measures import Score, pair_sums
from graphsearch.report import phrases, scoring
from graphsearch.report.scoring import Row
from graphsearch.report.verdict import judge, standing
from tests.report.designs import KINDS, design, frame, huddled, traced


def lines(comparison):
    return comparison.table.set_index(["name", "method"]).sort_index()


def every_sample(graph):
    """Each combination of the strata's samples, with its chance."""
    strata = [zip(cycle.samples(), cycle.chances, strict=True) for cycle in graph.cycles]
    for parts in itertools.product(*strata):
        yield np.concatenate([rows for rows, _ in parts]), math.prod(chance for _, chance in parts)


@pytest.mark.parametrize(
    "kind", ["window", "systematic", "unequal", "everything", "census stratum", "one site"]
)
def test_exact_figures_are_those_of_enumeration(kind):
    made = KINDS[kind]()
    table, values = lines(compare(made, draws=20)), made.population.numbers("noise")
    expanded = values / made.inclusion_probabilities
    variance = sum(chance * (expanded[rows].sum() - values.sum()) ** 2 for rows, chance in every_sample(made))
    assert table.value["noise", "design"] == pytest.approx(variance)
    for spec in ("energy", "essb"):
        assert table.value[spec, "design"] == pytest.approx(made.score(spec))
    assert table.exact.xs("design", level="method").all()
    assert not table.exact.xs("LPM", level="method").any()


def test_srs_is_plain_whatever_the_strata_and_sizes():
    made = design(frame(10), 4, strata="zone", size="area")
    values = made.population.numbers("noise")
    totals = [10 * np.mean(sample) for sample in itertools.combinations(values, 4)]
    line = lines(compare(made, draws=20)).loc["noise", "SRS"]
    assert (line.value, line.exact, line.ratio, line.srs_sites) == (pytest.approx(np.var(totals)), True, 1, 4)


def test_srs_sites_is_the_least_size_that_is_as_precise():
    made = KINDS["window"]()
    for line in compare(made, draws=20).table.query("kind == 'variable'").itertuples():
        spread = made.population.numbers(line.name).var(ddof=1)
        enough = [n for n in range(1, 61) if 60 * (60 - n) / n * spread <= line.value * (1 + 1e-12)]
        assert line.srs_sites == enough[0]


def test_rivals_share_the_probabilities_and_the_strata():
    table = lines(compare(KINDS["unequal"](), draws=20))
    assert table.value["area"].to_dict() == {
        "design": 0,
        "LPM": 0,
        "GRTS": 0,
        "SRS": table.value["area", "SRS"],
    }
    assert table.value["area", "SRS"] > 0
    plain = frame()
    coded = frame(table=plain.table.assign(code=(plain.table.zone == "west") * 5.0))
    table = lines(compare(design(coded, 8, strata="zone"), draws=20))
    assert list(table.value["code"] == 0) == [True, True, False, True]
    assert table.in_sample["code", "design"]


def test_simulated_figures_hold_the_truth_within_their_errors():
    # With one site every method is simple random sampling.
    table = compare(KINDS["one site"](), draws=400).table.query("name != 'essb' and not exact")
    assert len(table) == 8
    assert ((table.ratio - 1).abs() < 4 * table.ratio_standard_error).all()
    assert table.ratio_standard_error.between(0.005, 0.15).all()


def test_coarse_scoring_of_large_frames_does_not_count_against_the_rivals(monkeypatch):
    made = design(frame(400), 20)
    fine = lines(compare(made, measures="energy", variables=[], draws=150))
    made.score("energy")
    condense = pair_sums.condense
    monkeypatch.setattr(pair_sums, "condense", lambda points, weights, _: condense(points, weights, 16))
    for module in (pair_sums, scoring):
        monkeypatch.setattr(module, "MAX_EXACT_UNITS", 100)
    coarse = lines(compare(made, measures="energy", variables=[], draws=150)).loc["energy", "LPM"]
    assert coarse.value == pytest.approx(fine.value["energy", "LPM"], abs=3 * coarse.standard_error)
    assert coarse.standard_error < 0.05 * coarse.value


def test_slow_essb_is_simulated_and_says_so(monkeypatch):
    monkeypatch.setattr(scoring, "QUICK_STEPS", 0)
    made = design(frame(400), 20)
    line = lines(compare(made, draws=40)).loc["essb", "design"]
    assert not line.exact
    assert line.value == pytest.approx(made.score("essb"), abs=4 * line.standard_error)


def test_draws_that_all_agree_are_no_guarantee():
    line = lines(compare(design(frame(), 3), measures="xi:radius=0.001", draws=20)).loc[:, "LPM", :].iloc[-1]
    assert (line.value, line.standard_error) == (0, 1 / 20)


@pytest.mark.parametrize(
    ("made", "seen"),
    [
        (lambda: design(frame(), 6), set()),
        (lambda: design(frame(), 6, searched_for=["energy:weight=2"]), {"energy:weight=2"}),
        (lambda: design(frame(), 6, searched_for=["essb"], record=traced("energy")), {"energy", "essb"}),
        (
            lambda: design(frame(), 6, searched_for=["variance:values=noise"]),
            {"variance:values=noise", "noise"},
        ),
        (KINDS["everything"], {"trend", "area"}),
    ],
)
def test_what_the_design_has_seen_is_marked(made, seen):
    table = compare(made(), draws=10).table
    assert set(table.name[table.in_sample]) == seen
    assert table.name.str.startswith("energy").sum() == 4 + bool(made().population.covariates)


def test_the_verdict_tells_wins_and_losses():
    population = frame(300)
    good, bad = design(population, 16, start="parts"), huddled(population, 16)
    verdicts = compare(good, bad, names=["good", "bad"], variables="trend", draws=100).verdicts
    assert verdicts["good"].count("below SRS") == 2
    assert "is worse than at least one other method on both measures" in verdicts["bad"]
    losses = verdicts["bad"].partition("Where it loses")[2]
    assert all(word in losses for word in ("trend", "energy", "essb", "LPM", "GRTS", "SRS", "'good'"))
    assert "'bad'" not in verdicts["good"]


def row(value, name="y", seen=()):
    scores = {"d": Score(value), "LPM": Score(1.0, 0.1), "GRTS": Score(2.0, 0.1), "SRS": Score(4.0)}
    return Row("variable", name, scores, frozenset(seen), 1000)


def test_a_gap_counts_only_beyond_the_error_of_simulation():
    assert [standing(row(value), "d", "LPM") for value in (0.79, 0.81, 1.23, 1.26)] == [1, 0, 0, -1]
    assert standing(row(4 + 1e-12), "d", "SRS") == 0


def test_in_sample_variables_do_not_count_in_the_headline():
    measure = Row("measure", "m", row(0.5).scores, frozenset(), 1000)
    rows = [measure, row(0.01, "a", seen=["d"]), row(0.5, "b"), row(1.0, "c"), row(1.5, "e")]
    verdict = judge("d", design(frame(), 6), rows, [])
    assert verdict.headline.endswith(
        "leaving out the variables marked †, it beats all three other methods for 1 of 3 variables, shows no "
        "clear lead for 1 and is worse than LPM for 1."
    )
    assert verdict.findings["Where it loses"] == "For e, its variance is 50% above LPM."
    assert "SRS would need 29 for b, 19 for c and 14 for e." in verdict.findings["Precision"]


def test_rounding_error_is_no_win():
    assert "no clear lead on any measure" in compare(KINDS["one place"](), draws=20).verdicts["design"]


def test_a_census_claims_nothing():
    comparison = compare(KINDS["census"]())
    assert "census" in comparison.verdicts["design"]
    assert (comparison.table.value == 0).all()
    assert comparison.table.ratio.isna().all()


def test_unusable_columns_are_named_and_a_model_stands_in():
    table = pd.DataFrame({"gappy": [1.0, None] * 10, "flat": 3, "text": "a"})
    made = design(frame(20, table=table), 4)
    comparison = compare(made, draws=10)
    assert set(comparison.table.name) == {"energy", "essb", "variance"}
    assert "under the assumed model of variance" in comparison.verdicts["design"]
    assert "Numeric columns left out: gappy (with gaps); flat (the same everywhere)." in comparison.caveats
    with pytest.raises(InputError, match=r"'gappy' is empty or not a number in row 2"):
        compare(made, variables="gappy")


def test_designs_share_rivals_only_if_they_share_a_layout():
    population = frame()
    alone = compare(design(population, 6), draws=20).table
    designs = [design(population, 6), design(population, 6, size="area"), huddled(population, 6)]
    table = compare(*designs, draws=20).table
    assert table.groupby("group").method.unique().map(list).to_dict() == {
        1: ["design 1", "design 3", "LPM", "GRTS", "SRS"],
        2: ["design 2", "LPM", "GRTS", "SRS"],
    }
    for rival in ("LPM", "GRTS", "SRS"):
        together = table.value[(table.group == 1) & (table.method == rival)]
        assert list(together) == pytest.approx(list(alone.value[alone.method == rival]))


def test_names_never_clash():
    made = design(frame(9), 2)
    assert list(compare(made, made, made, names=["SRS", "a", "a"], draws=10).verdicts) == [
        "SRS 1",
        "a 2",
        "a 3",
    ]


def test_own_functions_are_compared_but_never_imported(tmp_path):
    def mean_noise(sample):
        return sample["noise"].mean()

    def first_row(design):
        return 1 + design.cycles[0].order[0]

    made = design(frame(), 6, searched_for=[mean_noise, first_row])
    comparison = compare(made, draws=20)
    table = lines(comparison)
    assert table.value["mean_noise", "design"] == pytest.approx(made.population.numbers("noise").mean())
    assert list(table.loc["first_row"].index) == ["SRS", "design"]
    comparison.save(tmp_path / "report.html")
    made.save(tmp_path / "own.json")
    loaded = compare(tmp_path / "own.json", draws=10)
    assert "mean_noise" not in set(loaded.table.name)
    assert any("never imports" in note for note in loaded.caveats)


def test_the_methods_paragraph_states_the_design():
    text = compare(KINDS["everything"](), draws=10).methods["design"]
    assert all(
        part in text for part in ("size 12", "2 strata", "systematic", "2 units are in every", "2 reserve")
    )
    assert "optimised" not in text
    text = compare(KINDS["window"](), draws=10).methods["design"]
    assert all(part in text for part in ("900 moves, seed 7", "60 possible samples", "probability 7/60"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda one: compare(), "at least one design"),
        (lambda one: compare([one]), "not a list"),
        (lambda one: compare(one, design(frame(seed=1), 6)), "'design 2' .* is not on the frame"),
        (lambda one: compare(one, names=["a", "b"]), "2 names for 1"),
        (lambda one: compare(one, draws=1), "at least 10"),
        (lambda one: compare(one, variables="nois"), "Did you mean 'noise'"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(design(frame(), 6))


def test_a_count_of_samples_too_long_to_print():
    cycles = [Cycle(np.arange(10) + 10 * k, 2, stratum=str(k)) for k in range(5000)]
    assert phrases.possible_samples(Design(Population(np.arange(50_000)), cycles)).startswith("about 10^5000")


@pytest.mark.parametrize(
    ("score", "text"),
    [
        (Score(0.5), "0.500"),
        (Score(999.7), "1,000"),
        (Score(0.12345, 0.004), "0.123 ± 0.004"),
        (Score(12345.6, 150), "12,346 ± 150"),
        (Score(3.21e9, 4e7), "3.21e+09 ± 4e+07"),
    ],
)
def test_figures_show_no_more_than_is_known(score, text):
    assert phrases.with_error(score) == text


def test_with_covariates_the_local_cube_is_a_rival_and_balance_is_shown():
    made = design(frame(covariates=["noise", "zone"]), 12, size="area")
    comparison, population = compare(made, draws=200, bound=False), made.population
    balance = comparison.balance.set_index(["covariate", "method"])
    for name in ("noise", "zone"):
        column = population.column(name)
        values = (pd.get_dummies(column) if name == "zone" else column.to_frame()).to_numpy(float)
        expanded = values / made.inclusion_probabilities[:, None]
        squares = (
            p * ((expanded[rows].sum(axis=0) - values.sum(axis=0)) ** 2).sum()
            for rows, p in every_sample(made)
        )
        assert balance.error[name, "design"] == pytest.approx(
            np.sqrt(sum(squares) / values.var(axis=0).sum()) / 60
        )
    for method in ("design", "LPM", "local cube", "SRS"):
        assert balance.ratio["noise", method] == pytest.approx(lines(comparison).ratio["noise", method])
    assert "Balance: Compared with local cube" in comparison.verdicts["design"]
    assert len(comparison.as_dict()["balance"]) == 10 and "Balance." in comparison._repr_html_()


def test_the_local_cube_can_be_asked_for_and_changes_no_other_figure():
    made, shares = design(frame(), 6), []
    plain, with_cube = (
        compare(made, draws=20, bound=False, cube=cube, progress=shares.append) for cube in (None, True)
    )
    assert plain.balance.empty and "local cube" not in repr(plain) and "local cube" in repr(with_cube)
    assert list(with_cube.table.query("method != 'local cube'").value) == pytest.approx(
        list(plain.table.value)
    )
    assert shares == [0.5, 1, 0.5, 1]
