import base64
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from graphsearch import compare
from graphsearch.report import slider
from tests.report.designs import KINDS, MARKUP, MATHS, design, frame


def written(path, *designs, **options):
    compare(*designs, draws=10, **options).save(path)
    return path.read_text(encoding="utf-8")


def picture_texts(page):
    pictures = (base64.b64decode(text) for text in re.findall(r'svg\+xml;base64,([^"]+)"', page))
    return [text for svg in pictures for text in ElementTree.fromstring(svg).itertext()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_design_gets_a_whole_page(kind, tmp_path):
    made = KINDS[kind]()
    page = written(tmp_path / "report.html", made)
    prose = re.sub(r'<script.*?</script>|<style.*?</style>|src="[^"]*"', "", page, flags=re.S)
    assert not re.search(r"\b(nan|inf|None)\b", prose)
    assert all(f'id="{part}"' in prose for part in ("verdict", "samples", "graph", "search", "methods"))
    assert ("progress of the search was not recorded" in prose) == (not made.record)


def test_text_stays_text_in_pictures_and_notebooks(tmp_path):
    made = KINDS["odd text"]()
    texts = picture_texts(written(tmp_path / "report.html", made, names=["$x_1$<b>"]))
    assert {"$x_1$<b>", f"variance:values={MARKUP}", f"{MATHS} {MARKUP}"} <= set(texts)
    for shown in (compare(made, names=[MARKUP], draws=10)._repr_html_(), made._repr_html_()):
        assert "</script>" not in shown
        assert "&lt;/script&gt;&lt;b&gt;" in shown


def test_the_same_comparison_gives_the_same_page(tmp_path):
    first, second = (written(tmp_path / name, KINDS["line"]()) for name in "ab")
    assert first == second


def test_a_large_frame_is_thinned_and_says_so(monkeypatch):
    for name, most in (("MOST_SITES", 50), ("MOST_DOTS", 100), ("MOST_ID_BYTES", 200)):
        monkeypatch.setattr(slider, name, most)
    made = design(frame(2000), 10)
    data = slider.map_data([made])
    (own,) = data["designs"]
    assert "5 of the 2,000 possible samples" in own["note"]
    assert "a random 100 of the units" in own["note"]
    assert data["ids"] is None
    assert len(json.dumps(data)) < 2500
    positions = np.frombuffer(base64.b64decode(data["positions"]), "<u2").reshape(-1, 2) * data["step"]
    places = np.frombuffer(base64.b64decode(own["samples"]), "<u4").reshape(5, 10)
    coords = made.population.coords - made.population.coords.min(axis=0)
    np.testing.assert_allclose(
        positions[places], coords[made.cycles[0].samples(np.arange(5) * 400)], atol=0.01
    )
