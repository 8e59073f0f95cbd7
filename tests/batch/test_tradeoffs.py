import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphsearch import InputError, trade_off
from graphsearch.report.tradeoff_plot import plot_trade_off
from graphsearch.storage.locks import claimed
from graphsearch.tuning.tradeoffs import unbeaten
from tests.batch.helpers import points


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=12))
def test_the_front_is_what_comparing_every_pair_gives(pairs):
    plain = {(x, y) for x, y in pairs if not any(a <= x and b <= y and (a, b) != (x, y) for a, b in pairs)}
    assert [pairs[line] for line in unbeaten(np.array(pairs))] == sorted(plain)


def test_opposed_measures_give_a_front_with_each_ones_best_at_an_end():
    def huddle(sample):
        return sample.coords.std(axis=0).sum()

    result = trade_off(points(20), 4, measures=["energy", huddle], points=4, moves=300, rng=1, jobs=1)
    front = result.table.dropna()
    assert list(front["design"]) == list(result.designs) == list(range(1, len(front) + 1))
    assert front["weight"].iloc[0] > 0.5 > front["weight"].iloc[-1]
    assert front["huddle"].iloc[-1] < 0.7 * front["huddle"].iloc[0]
    assert [design.score(huddle) for design in result.designs.values()] == list(front["huddle"])
    drawn = plot_trade_off(result.table).lines[0].get_xydata()
    assert np.array_equal(drawn, front[["energy", "huddle"]])


def test_python_stores_locks_and_resumes_a_trade_off_as_the_command_does(tmp_path):
    options = {"measures": ["energy", "xi"], "points": 3, "moves": 300, "jobs": 1, "output": tmp_path}
    shares = []
    first = trade_off(points(20), 4, progress=shares.append, **options)
    assert shares == [1 / 3, 2 / 3, 1] and (tmp_path / "tradeoff-1.json").exists()
    again = trade_off(points(20), 4, resume=True, **options)
    assert again.as_dict()["table"] == first.as_dict()["table"] and again.seed == first.seed
    assert "already-finished" in [notice.code for notice in again.notices]
    with claimed(tmp_path / "tradeoff.csv"), pytest.raises(InputError, match="Another run"):
        trade_off(points(20), 4, **options)
