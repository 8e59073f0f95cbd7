"""The page in headless Chromium."""

import json
import os
import shutil

import numpy as np
import pytest

from graphsearch import compare
from tests.report.designs import KINDS, MARKUP, MATHS, design

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1000,900"
)
# Which of these places, given as shares of the frame's width, are painted in a site's colour.
PAINTED = """
const [canvas, places] = arguments, view = fit(canvas.parentElement.clientWidth);
const left = (view.width - extent[0] * view.scale) / 2, bottom = MARGIN + extent[1] * view.scale;
return places.map(([x, y]) => canvas.getContext("2d").getImageData(
  SHARPNESS * (left + x * 65535 * view.scale), SHARPNESS * (bottom - y * 65535 * view.scale), 1, 1
).data.join() === "11,110,138,255");
"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need selenium")
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not binary or not (driver := shutil.which("chromedriver")):
        pytest.skip("the browser tests need chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in [*FLAGS.split(), *as_root, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """Open a report; afterwards, check that it raised no error and asked for nothing but itself."""
    path = tmp_path / "report.html"

    def open_report(*designs, **options):
        compare(*designs, draws=10, **options).save(path)
        browser.get(path.as_uri())
        return browser.find_elements("css selector", ".map")

    yield open_report
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    addresses = {one["request"]["url"] for one in sent if one["documentURL"] == path.as_uri()}
    assert {address for address in addresses if not address.startswith("data:")} == {path.as_uri()}


def listed_ids(browser, figure):
    script = "return [...arguments[0].querySelectorAll('.ids li')].map((item) => item.textContent)"
    return browser.execute_script(script, figure)


def test_each_slider_draws_the_right_sample(browser, show):
    from selenium.webdriver import Keys

    window = KINDS["window"]()
    population = window.population
    designs = [window, design(population, 7, size="area"), design(population, 6, scheme="systematic")]
    places = (population.coords - population.coords.min(axis=0)) / np.ptp(population.coords, axis=0).max()
    gaps = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
    clear = gaps.min(axis=1) > 0.03  # A marker may cover a unit right beside it.
    figures = show(*designs)
    assert len(figures) == 3
    for made, figure in zip(designs, figures, strict=True):
        cycle, canvas = made.cycles[0], figure.find_element("tag name", "canvas")
        figure.find_element("tag name", "summary").click()
        for keys, number in ((Keys.RIGHT * 3, 3), (Keys.END, len(cycle.chances) - 1)):
            figure.find_element("tag name", "input").send_keys(keys)
            rows = cycle.samples(number)
            assert figure.find_element("tag name", "output").text.startswith(f"Example {number + 1} of")
            assert listed_ids(browser, figure) == list(population.ids[rows])
            painted = np.array(browser.execute_script(PAINTED, canvas, places.tolist()))
            assert set(np.flatnonzero(painted & clear)) == set(rows[clear[rows]])


def test_users_text_stays_text(browser, show):
    made = KINDS["odd text"]()
    (figure,) = show(made, names=[MARKUP])
    figure.find_element("tag name", "summary").click()
    figure.find_element("tag name", "input").send_keys("\ue014")  # The right arrow.
    assert MARKUP in browser.title
    assert browser.find_element("tag name", "h1").text.startswith(MARKUP)
    assert all(text in figure.find_element("class name", "legend").text for text in (MARKUP, MATHS))
    assert len(set(listed_ids(browser, figure)) & set(made.population.ids)) == made.n
    assert len(browser.find_elements("tag name", "script")) == 2
    assert browser.execute_script("return [...document.images].every((image) => image.naturalWidth > 0)")


@pytest.mark.parametrize("kind", ["everything", "line", "one unit"])
def test_the_page_fits_a_phone(browser, show, kind):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        (figure,) = show(KINDS[kind]())
        assert figure.find_element("tag name", "output").text.startswith("Example 1 of")
        assert browser.execute_script("return document.documentElement.scrollWidth") == 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
