import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from graphsearch.base.errors import InputError
from graphsearch.base.notices import DesignWarning
from graphsearch.core.population import Population
from graphsearch.estimation import variogram as module
from graphsearch.estimation.variogram import fit_variogram
from graphsearch.measures.specs import make_measure
from graphsearch.measures.variograms import Variogram
from graphsearch.report.variogram_plot import plot_variogram
from tests.fieldwork.designs import plain

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")
TRUTH = Variogram("exponential", range=60, nugget=0.5, sill=2)


def pilot(size=150, seed=0, change=lambda values: values, scale=1):
    rng = np.random.default_rng(seed)
    places = 1000 * rng.random((size, 2))
    covariance = 2.5 - squareform(TRUTH(pdist(places)))
    values = np.linalg.cholesky(covariance) @ rng.normal(size=size)
    return Population(places * scale, table=pd.DataFrame({"zinc": change(values)}))


def test_bins_agree_with_brute_force():
    sites, pairs = pilot(40), {}
    values = sites.numbers("zinc")
    for i, j in itertools.combinations(range(40), 2):
        if (distance := np.linalg.norm(sites.coords[i] - sites.coords[j])) < 400:
            pairs.setdefault(distance // 100, []).append((distance, (values[i] - values[j]) ** 2 / 2))
    expected = [[*np.mean(pairs[k], axis=0), len(pairs[k])] for k in range(4)]
    assert fit_variogram(sites, "zinc", bins=4, cutoff=400).bins.to_numpy() == pytest.approx(
        np.array(expected)
    )


@pytest.mark.parametrize(
    ("model", "kernel"),
    [
        (TRUTH, None),
        (Variogram("spherical", range=250, nugget=0, sill=3e6), None),
        (Variogram("gaussian", range=120, nugget=1e-5, sill=1e-4), None),
        (Variogram("matern", range=50, nugget=1, sill=2, smoothness=2.5), "matern"),
        (Variogram("power", range=400, nugget=1, sill=2, exponent=1.33), "power"),
    ],
)
def test_an_exact_curve_is_recovered_and_its_spec_is_that_model(model, kernel, monkeypatch):
    distances = np.linspace(15, 390, 15)
    bins = pd.DataFrame({"distance": distances, "semivariance": model(distances), "pairs": 100})
    monkeypatch.setattr(module, "_empirical", lambda *_: bins)
    fit = fit_variogram(pilot(20), "zinc", kernel=kernel, cutoff=400)
    assert fit.model.kernel == model.kernel
    assert fit.model(distances) == pytest.approx(model(distances), rel=1e-3)
    assert make_measure(fit.spec).variogram(plain())(distances) == pytest.approx(
        fit.model(distances), rel=1e-12
    )


def test_simulated_fields_give_their_model_on_average():
    models = [fit_variogram(pilot(300, seed), "zinc", kernel="exponential").model for seed in range(9)]
    fitted = np.median([(model.range, model.nugget, model.sill) for model in models], axis=0)
    assert fitted == pytest.approx([60, 0.5, 2], rel=0.3)


def test_the_unit_of_distance_only_scales_the_range():
    metres, kilometres = (fit_variogram(pilot(scale=scale), "zinc").model for scale in (1, 0.001))
    assert (kilometres.range * 1000, kilometres.sill) == pytest.approx((metres.range, metres.sill), rel=1e-3)


def test_sites_without_a_value_are_left_out():
    assert fit_variogram(pilot(change=lambda values: np.r_[np.nan, values[1:]]), "zinc").sites == 149


def test_noise_trends_and_small_pilots_get_a_warning():
    noise = pilot(400, change=lambda values: np.random.default_rng(1).permutation(values))
    for sites, name, message in [(noise, "zinc", "little spatial"), (pilot(20), "zinc", "only 20 sites")]:
        with pytest.warns(DesignWarning, match=message):
            fit_variogram(sites, name)
    with pytest.warns(DesignWarning, match="suggests a trend"):
        fit_variogram(pilot(), "x", kernel="exponential")


@pytest.mark.parametrize(
    ("sites", "options", "message"),
    [
        (pilot(5), {}, "at least 10"),
        (pilot(change=np.zeros_like), {}, "same at every site"),
        (pilot(change=lambda values: ["<1", *values[1:]]), {}, "not a number for id 1"),
        (pilot(scale=0), {}, "too few pairs"),
        (pilot(), {"cutoff": 1}, "larger `cutoff`"),
        (pilot(), {"cutoff": -1}, "above 0"),
        (pilot(), {"kernel": "sperical"}, "Did you mean 'spherical'"),
    ],
)
def test_unusable_pilots_are_refused(sites, options, message):
    with pytest.raises(InputError, match=message):
        fit_variogram(sites, "zinc", **options)


def test_the_plot_shows_the_bins_and_the_curve():
    fit = fit_variogram(pilot(), "zinc")
    ax = plot_variogram(fit)
    assert np.array_equal(ax.collections[0].get_offsets(), fit.bins[["distance", "semivariance"]])
    assert np.array_equal(ax.lines[0].get_ydata(), fit.model(ax.lines[0].get_xdata()))


@pytest.mark.parametrize("skewed", [False, True])
def test_pure_noise_seldom_passes_for_structure_and_structure_seldom_for_noise(skewed, monkeypatch):
    monkeypatch.setattr(module, "_SHUFFLES", 99)
    rng, noise, fields = np.random.default_rng(0), [], []
    shape = np.exp if skewed else np.asarray
    for _ in range(100):
        # Each place twice: a site must not count as its own neighbour.
        places = rng.random((30, 2)).repeat(2, axis=0) if skewed else rng.random((60, 2))
        noise.append(module._chance_of_noise(places, shape(rng.normal(size=60))))
    for seed in range(20):
        sites = pilot(150, seed, shape)
        fields.append(module._chance_of_noise(sites.places, sites.numbers("zinc")))
    assert np.mean(np.array(noise) <= module._SIGNIFICANCE) <= 0.1
    assert np.mean(np.array(fields) <= module._SIGNIFICANCE) >= 0.9


def test_a_curve_that_noise_happens_to_give_is_doubted():
    def rises(sites):
        fit = fit_variogram(sites, "zinc")
        near, far = fit.model(fit.bins["distance"].to_numpy()[[0, -1]])
        return near < 0.6 * far

    pilots = (pilot(60, seed, np.random.default_rng(seed + 100).permutation) for seed in range(30))
    with pytest.warns(DesignWarning, match="pure noise could"):
        fit_variogram(next(filter(rises, pilots)), "zinc")
