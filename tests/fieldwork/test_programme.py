"""Ten years of rotating panels, with a budget cut, a frame that grows, and more sites for one region."""

import numpy as np
import pytest

from studies import programmes

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def test_a_ten_year_programme():
    plots = programmes.wetland()
    designs = programmes.programme_designs(plots, {"moves": 20_000, "rng": 1, "jobs": 1})
    assert max(map(programmes.probability_error, designs)) < 1e-12
    assert [len(design.population) for design in designs] == [1111, 1200, 1200]

    first, last = (design.draw(rng=3, panels=10, overlap=0.8) for design in designs[::2])
    keys = ["panel", "id", "role"]
    assert last[last["extension"] == 0][keys].values.tolist() == first[keys].values.tolist()
    base = last[last["role"] == "base"]
    assert base.groupby("panel").size().tolist() == [60] * 4 + [designs[1].n] + [designs[1].n + 20] * 5
    assert designs[1].n in (64, 65, 66) and set(base[base["extension"] == 2]["stratum"]) == {"north"}
    added = [set(year["id"]) for _, year in base[base["extension"] == 2].groupby("panel")]
    assert [len(added[0] & later) for later in added] == [20, 16, 12, 8, 4]

    biomass = programmes.yearly_biomass(plots)
    results = programmes.programme_results(designs[-1], biomass, 3)
    assert results[results["panel"] == 3]["value"].count() == 40
    trend, truth = designs[-1].estimate(results, "value", trend=True), programmes.true_slope(biomass)
    assert abs(trend.mean - truth) < 3 * trend.mean_standard_error < truth
    for year in (3, 5, 10):
        found = designs[-1].estimate(results, "value", panel=year, method="neighbours")
        assert abs(found.total - np.nansum(biomass[year])) < 3 * found.standard_error
