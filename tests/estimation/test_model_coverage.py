"""The model's intervals hold where one stationary field does not describe the variable."""

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.estimation.variance.model.local import about_planes

pytestmark = pytest.mark.filterwarnings("ignore::graphsearch.DesignWarning")


def coverages(frame, variables, n, **options):
    design = gs.search(frame, n, scheme="rewired", moves=200_000, rng=1, jobs=1, **options).design
    return {name: design.precision(name, method="model").coverage for name in variables}


def test_a_gradient_with_a_pond_or_odd_plots_is_covered():
    x, y = (np.indices((36, 25)).reshape(2, -1) + 0.5) / 30
    frame = pd.DataFrame({"x": x, "y": y, "pond": 8 * x + 6 * y + 4 * (np.hypot(x - 0.3, y - 0.5) < 0.07)})
    frame["odd"] = 8 * x + 6 * y - 4 * (np.random.default_rng(3).random(900) < 0.02)
    assert min(coverages(frame, ["pond", "odd"], 30).values()) >= 0.93


def test_smooth_variables_on_a_clustered_frame_are_covered():
    rng = np.random.default_rng(4)
    x, y = rng.lognormal(0, 0.9, 1200) * np.array([np.cos(angle := rng.uniform(0, 7, 1200)), np.sin(angle)])
    frame = pd.DataFrame({"x": x, "y": y, "wave": np.cos(x / 2) + np.cos(y / 2), "ramp": np.sin(y / 2 + 1)})
    assert min(coverages(frame, ["wave", "ramp"], 30).values()) >= 0.9


def test_a_curve_in_the_size_is_covered_in_strata(monkeypatch):
    monkeypatch.setattr("graphsearch.estimation.precision._MOST_FITS", 40)
    x, y = np.indices((30, 30)).reshape(2, -1)
    frame = pd.DataFrame(
        {"x": x, "y": y, "cost": 200 + 60 * np.abs(x % 15 - 4), "zone": x // 15 + 2 * (y // 15)}
    )
    frame["size"] = frame["cost"] ** -0.5
    assert coverages(frame, ["cost"], 40, size="size", strata="zone")["cost"] >= 0.92


@pytest.mark.parametrize("dimensions", [1, 2, 4])
def test_residuals_about_planes_agree_with_plain_regressions(dimensions):
    rng = np.random.default_rng(0)
    points, terms, expected = rng.random((30, dimensions)), rng.normal(size=30), 0
    for site in points:
        near = np.argsort(np.linalg.norm(points - site, axis=1))[: 2 * dimensions + 3]
        columns = np.column_stack([np.ones(len(near)), points[near]])
        hat = (columns @ np.linalg.pinv(columns))[0]
        expected += (terms[near[0]] - hat @ terms[near]) ** 2 / (1 - hat[0])
    assert about_planes(points, terms[:, None]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "points",
    [np.zeros((12, 2)), np.arange(24.0).reshape(12, 2), np.eye(12), np.eye(2)[[0] * 11 + [1]], np.eye(5, 9)],
    ids=["coincident", "in line", "many dimensions", "one apart", "few sites"],
)
def test_residuals_about_planes_are_unbiased_for_noise_wherever_the_sites_lie(points):
    # The columns of the identity add up to the expectation under independent noise.
    assert about_planes(points, np.eye(len(points))).sum() == pytest.approx(len(points))


def test_a_selection_of_samples_weighs_each_by_how_often_it_was_drawn(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.lognormal(size=(60, 4)), columns=["x", "y", "size", "value"])
    design = gs.search(frame, 8, size="size", moves=1000, rng=1, jobs=1).design
    exact = design.precision("value", method="model")
    monkeypatch.setattr("graphsearch.estimation.precision._MOST_FITS", design.possible_samples.count - 1)
    some = design.precision("value", method="model")
    assert exact.coverage_error == 0 < some.coverage_error < 0.02
    assert some.coverage == pytest.approx(exact.coverage, abs=3 * some.coverage_error)
    assert some.margin == pytest.approx(exact.margin, rel=0.1)
