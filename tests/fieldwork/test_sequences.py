import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from graphsearch.core.cycle import Cycle
from graphsearch.fieldwork.sequences import sequence_of
from tests.fieldwork.designs import KINDS, cycle_of, midpoints, starts, turns


@pytest.fixture(scope="module", params=KINDS)
def enumerated(request):
    """A sequence, and the chance of each full order that it can give."""
    cycle = cycle_of(request.param)
    sequence, orders, grid = sequence_of(cycle), Counter(), starts(cycle, 4)
    for start, (chance, turn) in itertools.product(grid, turns(len(cycle) - cycle.n)):
        orders[tuple(sequence.positions(start, turn, len(cycle)))] += chance / len(grid)
    return sequence, orders


def test_every_prefix_has_distinct_units_and_the_stated_probabilities(enumerated):
    sequence, orders = enumerated
    size = len(sequence.cycle)
    assert all(sorted(order) == list(range(size)) for order in orders)
    for length in range(sequence.cycle.n, size + 1):
        counted = np.zeros(size)
        for order, chance in orders.items():
            counted[list(order[:length])] += chance
        assert sequence.probabilities(np.arange(size), length) == pytest.approx(counted, abs=1e-12, rel=0)
        singly = [sequence.probabilities(np.array([position]), length)[0] for position in range(size)]
        assert singly == pytest.approx(counted, abs=1e-12, rel=0)


def test_the_base_sample_is_the_cycles_own(enumerated):
    sequence, orders = enumerated
    cycle, drawn = sequence.cycle, Counter()
    for order, chance in orders.items():
        drawn[frozenset(cycle.order[list(order[: cycle.n])])] += chance
    own = Counter()
    for sample, chance in zip(cycle.samples(), cycle.chances, strict=True):
        own[frozenset(sample)] += chance
    assert dict(drawn) == pytest.approx(dict(own), abs=1e-12)


def test_just_the_possible_prefixes_are_recognised(enumerated):
    sequence, orders = enumerated
    size, n = len(sequence.cycle), sequence.cycle.n
    possible = {frozenset(order[:length]) for order in orders for length in range(n, size + 1)}
    for length in range(1, size + 1):
        for subset in itertools.combinations(range(size), length):
            assert sequence.is_prefix(np.array(subset)) == (frozenset(subset) in possible), subset


def test_asking_for_more_reserves_only_lengthens_the_list():
    sequence = sequence_of(cycle_of("large"))
    longest = sequence.positions(Fraction(1, 7), Fraction(2, 3), 7).tolist()
    assert [sequence.positions(Fraction(1, 7), Fraction(2, 3), k).tolist() for k in range(3, 8)] == [
        longest[:k] for k in range(3, 8)
    ]


def test_reserves_of_small_units_stay_in_proportion_to_size_on_a_large_cycle():
    sizes = np.random.default_rng(0).lognormal(0, 0.5, 100_000)
    cycle = Cycle(np.arange(len(sizes)), 500, "systematic", 500 * sizes / sizes.sum())
    sequence = sequence_of(cycle)
    for length in (501, 1000, 1700):
        expected = cycle.probabilities * length / 500
        assert np.abs(sequence.probabilities(cycle.order, length) - expected).max() < 1e-12
        assert sequence.is_prefix(sequence.positions(Fraction(1, 3), Fraction(1, 5), length))


def test_probabilities_of_very_skewed_sizes_sum_to_the_length():
    sizes = np.r_[np.full(4, 0.95), 0.2 * np.geomspace(1, 1e-7, 40) / np.geomspace(1, 1e-7, 40).sum()]
    sequence = sequence_of(Cycle(np.arange(44), 4, "systematic", np.random.default_rng(0).permutation(sizes)))
    for length in range(4, 45):
        assert sequence.probabilities(np.arange(44), length).sum() == pytest.approx(length, abs=1e-10)


def test_the_first_reserves_are_spread_round_the_cycle():
    sequence = sequence_of(Cycle(np.arange(1600), 16, "systematic"))
    for turn in midpoints(16):
        reserves = np.sort(sequence.positions(Fraction(1, 9), turn, 20)[16:])
        assert np.diff(reserves).tolist() == [400, 400, 400]
