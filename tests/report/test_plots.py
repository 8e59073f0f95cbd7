import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from graphsearch import (
    InputError,
    Population,
    compare,
    plot_distribution,
    plot_graph,
    plot_sample,
    plot_trace,
)
from graphsearch.report.plane import flat_positions
from tests.report.designs import KINDS, across_the_date_line


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_a_sample_is_drawn_by_number_or_by_ids(ax):
    made = KINDS["unequal"]()
    rows = made.cycles[0].samples(11)
    for sample in (11, made.population.ids[rows]):
        assert plot_sample(made, sample, ax=ax) is ax
        np.testing.assert_array_equal(ax.collections[-1].get_offsets(), made.population.coords[rows])
    with pytest.raises(InputError, match="from 0 to 59"):
        plot_sample(made, 60, ax=ax)


def test_the_graph_has_the_edges_of_the_design(ax):
    made = KINDS["window"]()
    faint, walked = (lines.get_segments() for lines in plot_graph(made, ax=ax).collections[:2])
    unit = dict(zip(map(tuple, made.population.coords.round(6)), made.population.ids, strict=True))
    drawn = [tuple(unit[tuple(end)] for end in arc[[0, -1]].round(6)) for arc in walked + faint]
    assert drawn == made.edges()
    assert len(walked) == made.n - 1


def test_the_trace_is_the_recorded_one(ax):
    assert plot_trace(KINDS["window"](), ax=ax).lines[0].get_xydata().tolist() == [[0, 9], [500, 5], [900, 4]]
    with pytest.raises(InputError, match="does not record a search"):
        plot_trace(KINDS["line"](), ax=ax)


def test_the_spread_weighs_samples_by_their_chances(ax):
    made = KINDS["unequal"]()
    cycle, noise = made.cycles[0], made.population.numbers("noise")
    compare(made, measures=lambda sample: sample["noise"].sum(), draws=20).plot_spread(ax=ax)
    values, median = noise[cycle.samples()].sum(axis=1), ax.lines[3].get_xdata()[0]
    assert ax.lines[0].get_xdata() == pytest.approx([values.min(), values.max()])
    assert cycle.chances[values < median - 1e-9].sum() < 0.5 <= cycle.chances[values < median + 1e-9].sum()


def test_without_axes_there_is_a_figure_that_a_notebook_shows():
    pyplot.switch_backend("agg")
    figure = plot_sample(KINDS["line"]()).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


@pytest.mark.parametrize(
    "population",
    [across_the_date_line(), Population([(k * 40 - 170, 89 - k / 10) for k in range(9)], geographic=True)],
)
def test_degrees_are_mapped_with_true_distances(population):
    np.testing.assert_allclose(pdist(flat_positions(population)), pdist(population.places), rtol=0.01)


def test_east_is_right_and_north_is_up():
    population = across_the_date_line()
    (across, up), (longitudes, latitudes) = flat_positions(population).T, population.coords.T
    assert np.corrcoef(across, longitudes % 360)[0, 1] > 0.999
    assert np.corrcoef(up, latitudes)[0, 1] > 0.999


@pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
def test_a_site_list_is_mapped_with_its_panels_reserves_and_scale(ax, tmp_path):
    made = KINDS["window"]()
    sites = made.draw(rng=1, panels=2, reserve=2)
    sites.to_csv(tmp_path / "sites.csv", index=False)
    elsewhere = sites.assign(x=sites.x + 1e7)
    for given in (
        sites,
        tmp_path / "sites.csv",
        str(tmp_path / "sites.csv"),
        sites.drop(columns="x"),
        elsewhere,
    ):
        ax.clear()
        plot_sample(made, given, labels="order", ax=ax)
        names = [text.get_text() for text in ax.get_legend().get_texts()]
        assert names == [
            "panel 1 (7)",
            "reserves of panel 1 (2)",
            "panel 2 (7)",
            "reserves of panel 2 (2)",
            "units of the frame",
        ]
        np.testing.assert_allclose(
            ax.collections[1].get_offsets(), sites.query("role == 'reserve' and panel == 2")[["x", "y"]]
        )
        assert [text.get_text() for text in ax.texts] == [str(order) for order in sites.order]
        assert ax.artists[0].txt_label.get_text().startswith("200 ")
        assert ax.artists[0].size_bar.get_children()[0].get_width() == 200
    with pytest.raises(InputError, match="needs the column 'id'"):
        plot_sample(made, sites[["order"]], ax=ax)


def test_a_distribution_is_drawn_where_a_notebook_shows_it():
    pyplot.switch_backend("agg")
    made = KINDS["window"]()
    figure = plot_distribution(made.estimate(made.draw(rng=1), "noise", distribution=True)).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)
