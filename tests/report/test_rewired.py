"""What the report says of rewired designs, of parts of a frame, and of the best possible design."""

import base64
import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from graphsearch import InputError, Population, compare, plot_graph, plot_sample
from graphsearch.report.page import page
from graphsearch.report.slider import map_data
from tests.report.designs import design, frame
from tests.rewired import designs as rewired


def test_a_rewired_design_is_described_as_a_table_and_scored_from_it():
    made = rewired.design("everything")
    comparison = compare(made, names=["own"], draws=10, bound=False)
    html = page(comparison._sections)
    for false in ("window and systematic schemes", "independently", 'id="graph"'):
        assert false not in html
    for true in ("draws all its strata together", "first of its 2 panels", "each with a known chance"):
        assert true in html
    samples, chances = rewired.every_sample(made)
    values = made.population.numbers("depth")
    errors = (values / made.inclusion_probabilities)[samples].sum(axis=1) - values.sum()
    line = comparison.table.query("name == 'depth' and method == 'own'")
    assert line["value"].item() == pytest.approx(chances @ errors**2)
    with pytest.raises(InputError, match="no single cycle"):
        plot_graph(made)


def test_the_slider_holds_the_lines_of_the_table():
    made = rewired.design("everything")
    data, (samples, chances) = map_data([made]), rewired.every_sample(made)
    (own,) = data["designs"]
    shown = np.array(data["ids"])[np.frombuffer(base64.b64decode(own["samples"]), "<u4")]
    assert shown.tolist() == made.population.ids[samples].ravel().tolist()
    assert np.frombuffer(base64.b64decode(own["chances"]), "<f4") == pytest.approx(chances)


def test_a_part_of_the_frame_is_named():
    made = rewired.searched(n=5, where="zone=b", scheme=None, moves=0).design
    comparison = compare(made, names=["own"], draws=10, bound=False)
    part = f"the {len(made.population)} of the frame's 60 units where zone=b"
    for text in (comparison._sections[0].title, comparison.caveats[0], comparison.methods["own"]):
        assert part in text


def test_the_bound_lies_below_every_cycle_and_the_verdict_rounds_up():
    made = design(frame(6), 2)
    comparison = compare(made, names=["own"], measures=["energy", "essb"], draws=10)
    lines = comparison.table.query("method == 'own' and kind == 'measure'").set_index("name")
    value, bound = lines.loc["energy", ["value", "bound"]]
    cycles = (made.cycles[0].reordered(np.array([0, *rest])) for rest in itertools.permutations(range(1, 6)))
    assert 0 < bound <= min(type(made)(made.population, [cycle]).score("energy") for cycle in cycles)
    assert np.isnan(lines.loc["essb", "bound"])
    said = float(comparison.verdicts["own"].split("within ")[1].split("%")[0])
    assert 0 <= said - 100 * (value / bound - 1) < 0.1


def test_a_bound_that_is_asked_for_and_cannot_be_had_is_explained():
    comparison = compare(design(frame(12), 3), measures="essb", draws=10, bound=True)
    assert any("has no bound" in note for note in comparison.caveats)


def test_a_constant_has_no_error_when_pieces_are_drawn_by_length():
    plain = frame(30)
    table, lengths = plain.table.assign(level=5.0), plain.numbers("area")
    made = design(Population(plain.coords, table=table, extents=lengths, by_extent=True), 4)
    comparison = compare(made, names=["own"], variables=["level", "area"], draws=10, bound=False)
    assert f"true mean {lengths @ lengths / lengths.sum():.2f}<" in comparison._repr_html_()
    assert comparison.table.query("name == 'level' and method == 'own'")["value"].item() == 0


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_a_two_stage_design_is_compared_by_its_clusters_and_mapped_by_its_units(tmp_path):
    units = rewired.frame(90)
    units = Population(
        units.coords, table=units.table.assign(block=(units.coords // 34 @ [1, 3]).astype(int))
    )
    made = rewired.searched(units, n=3, clusters="block", per_cluster=2, moves=200).design
    comparison = compare(made, variables="depth", draws=10, bound=False)
    comparison.save(tmp_path / "report.html")
    totals = made.population.numbers("depth") / made.inclusion_probabilities
    samples, chances = rewired.every_sample(made)
    variance = chances @ (totals[samples].sum(axis=1) - units.numbers("depth").sum()) ** 2
    assert comparison.table.query("name == 'depth' and method == 'design'").value.item() == pytest.approx(
        variance
    )
    assert any("two stages" in caveat for caveat in comparison.caveats)
    sites = made.draw(rng=1)
    ax = plot_sample(made, sites["id"], ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), sites[["x", "y"]])
