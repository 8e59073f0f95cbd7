import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from graphsearch import trade_off
from graphsearch.report.tradeoff_plot import plot_trade_off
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
