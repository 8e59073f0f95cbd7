"""A design that is written in blocks reads back as the standard library would have written it."""

import hashlib
import json

import numpy as np
import pandas as pd
import pytest

import graphsearch as gs
from graphsearch.base.errors import InputError
from graphsearch.core import population as population_module
from graphsearch.storage import long_json


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(long_json, "_BLOCK_VALUES", 7)
    monkeypatch.setattr(long_json, "_BLOCK_TEXTS", 2)
    monkeypatch.setattr(population_module, "_BLOCK", 3)


def test_blocks_give_the_same_document():
    doubles = np.random.default_rng(0).integers(2**64, size=500, dtype=np.uint64).view(float)
    document = {
        "doubles": np.r_[doubles[np.isfinite(doubles)], 1e16, 5e-324, 0.1, 3],
        "nested": [{"table": np.arange(60, dtype=np.int32).reshape(6, 10).T, "none": np.zeros((2, 0))}, {}],
        "others": {"tiles": ("a", "", 'Å"\n'), "empty": (), "keys": {1: None}, "short": np.float32([0.1])},
    }
    written = b"".join(long_json.document_pieces(document))
    assert repr(json.loads(written)) == repr(json.loads(json.dumps(document, default=np.ndarray.tolist)))
    assert written.count(b"\n") == len(document) + 2


def test_numbers_as_ids_are_the_same_as_their_text(tmp_path):
    numbers, coords = np.arange(20) * -7, np.random.default_rng(0).random((20, 2))
    table = pd.DataFrame({"gaps": [np.nan, 1.5] * 10, "far": [1.0] * 19 + [np.inf], "whole": numbers})
    population, texts = gs.Population(coords, ids=numbers, table=table), list(map(str, numbers))
    assert population.checksum == hashlib.sha256("\0".join(texts).encode() + coords.tobytes()).hexdigest()
    gs.Design(population, [gs.Cycle(np.arange(20)[::-1], 3)]).save(tmp_path / "design.json")
    loaded = gs.Design.load(tmp_path / "design.json")
    assert loaded.population.ids.tolist() == population.ids.tolist() == texts
    assert loaded.cycles[0].order.tolist() == list(range(20))[::-1]
    pd.testing.assert_frame_equal(loaded.population.table, table)
    with pytest.raises(InputError, match="'4' in row 1, '4' in row 3"):
        gs.Population(coords[:3], ids=np.array([4, 5, 4]))
