import json

import numpy as np
import pytest

from graphsearch import InputError, search
from tests.batch.helpers import points

SETTINGS = {"population": points(), "n": 6, "moves": 100_000, "rng": 1, "jobs": 2}


def interrupt(progress):
    if progress.share > 0.3:
        raise KeyboardInterrupt


@pytest.fixture
def path(tmp_path):
    assert search(**SETTINGS, checkpoint=tmp_path / "saved", progress=interrupt).interrupted
    return tmp_path / "saved"


def rewrite(path, change):
    with np.load(path, allow_pickle=False) as archive:
        header, orders = json.loads(archive["header"].tobytes()), archive["orders"]
    header, orders = change(header, orders)
    with path.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), orders=orders)


@pytest.mark.parametrize(("measure", "moves"), [("energy", 1_000_000), ("essb", 20_000)])
def test_resuming_gives_the_graph_of_an_unbroken_search(tmp_path, measure, moves):
    settings = {**SETTINGS, "measures": measure, "moves": moves}
    stopped = search(**settings, checkpoint=tmp_path / "saved", progress=interrupt)
    resumed, whole = search(**settings, checkpoint=tmp_path / "saved", resume=True), search(**settings)
    assert stopped.moves < resumed.moves == whole.moves
    assert resumed.design.edges() == whole.design.edges()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"population": points(seed=1)}, "frame"),
        ({"n": 7}, "sample size"),
        ({"scheme": "systematic"}, "scheme"),
        ({"reserve": 2}, "reserve"),
        ({"measures": "xi"}, "measures"),
        ({"moves": 5}, "budget"),
        ({"parameters": {"heat": 2}}, "parameters"),
        ({"rng": 2}, "seed"),
    ],
)
def test_a_checkpoint_of_another_search_is_refused_and_kept(path, change, message):
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"another search.*{message}"):
        search(**{**SETTINGS, **change}, checkpoint=path, resume=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, orders: (header, orders * 2), "not a whole checkpoint"),
        (lambda header, orders: (header, orders.astype(object)), "not a whole checkpoint"),
        (lambda header, orders: ({**header, "run": {}}, orders), "not a whole checkpoint"),
        (lambda header, orders: ({**header, "format_version": 99}, orders), "newer"),
    ],
)
def test_a_damaged_pickled_or_newer_checkpoint_is_refused(path, change, message):
    rewrite(path, change)
    with pytest.raises(InputError, match=message):
        search(**SETTINGS, checkpoint=path, resume=True)


@pytest.mark.parametrize("length", [0, 3, 500, -10])
def test_a_cut_off_checkpoint_is_refused(path, length):
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match=r"not a (whole )?checkpoint"):
        search(**SETTINGS, checkpoint=path, resume=True)
