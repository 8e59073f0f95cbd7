"""Kernels that exchange added units between lists of equal chance, which changes no probability."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphsearch._numba.compiled import kernel
from graphsearch.base.arrays import Floats, Ints

_TRIES, _PASSES = 60, 30
#: So many clashes may be passed on to another list before mending gives up.
_MOST_PASSED_ON = 200
#: Nor may it look through more lists than this in vain.
_MOST_SCANNED = 5_000_000
#: Rounding leaves slivers of chance with no partner. So much of it in all may go to a wrong unit.
_SLACK = 1e-13
NO_WAY, NO_ROOM = -1, -2


class Marks(NamedTuple):
    """The rows of a sparse matrix: row r marks members[starts[r] : starts[r + 1]], in rising order."""

    starts: Ints
    members: NDArray[np.int32]


@kernel
def _marked(marks: Marks, row: int, unit: int) -> bool:
    low, high = marks.starts[row], marks.starts[row + 1]
    end = high
    while low < high:
        middle = (low + high) // 2
        if marks.members[middle] < unit:
            low = middle + 1
        else:
            high = middle
    return bool(low < end and marks.members[low] == unit)


@kernel
def _clashes(taken: Marks, parents: Ints, units: Ints, one: int, column: int, unit: int) -> bool:
    """Whether the list or its earlier block holds the unit, leaving this column aside."""
    held = 0
    for other in range(units.shape[1]):
        held += units[one, other] == unit
    return bool(held > (units[one, column] == unit)) or _marked(taken, parents[one], unit)


@kernel
def _partner(
    taken: Marks,
    parents: Ints,
    chances: Floats,
    units: Ints,
    count: int,
    strata: Ints,
    entry: tuple[int, int],
    last: int,
) -> tuple[int, int]:
    """The list and column with which an entry can trade, at least as likely if there is one; else -1."""
    one, column = entry
    unit, low, high = units[one, column], strata[column, 0], strata[column, 1]
    for attempt in range(_TRIES):
        # The last partner has the right chance already, and a near column keeps both lists spread.
        other = (
            last
            if last >= 0 and attempt < _TRIES // 4
            else np.random.randint(0, count if attempt % 2 else one + 1)
        )
        reach = 1 + attempt // 4
        place = np.random.randint(max(low, column - reach), min(high, column + reach + 1))
        if (
            other != one
            # A split would copy the clashes of a list that is not yet mended.
            and (chances[other] == chances[one] or (chances[other] > chances[one] and other < one))
            and not (
                _clashes(taken, parents, units, one, column, units[other, place])
                or _clashes(taken, parents, units, other, place, unit)
            )
        ):
            return other, place
    best, best_place, first = -1, 0, np.random.randint(0, count)
    for step in range(count):
        other = (first + step) % count
        if other == one or (best >= 0 and chances[other] <= chances[best]):
            continue
        if units[other, low] == unit or _clashes(taken, parents, units, other, low, unit):
            continue
        for place in range(low, high):
            if not _clashes(taken, parents, units, one, column, units[other, place]):
                best, best_place = other, place
                break
        if best >= 0 and chances[best] >= chances[one]:
            break
    return best, best_place


@kernel
def mend(
    taken: Marks, parents: Ints, chances: Floats, units: Ints, count: int, strata: Ints, seed: int
) -> int:
    """Trade away every clash in the first `count` lists; return their new number, NO_WAY or NO_ROOM.

    To trade with a rarer list, a list is split in two. The arrays have room for the new lists.
    """
    np.random.seed(seed)
    passed_on, scanned, slack = 0, 0, _SLACK
    for _ in range(_PASSES):
        clean, one = True, -1
        while (one := one + 1) < count:
            other = -1
            for column in range(units.shape[1]):
                unit = units[one, column]
                if not _clashes(taken, parents, units, one, column, unit):
                    continue
                clean = False
                other, place = _partner(taken, parents, chances, units, count, strata, (one, column), other)
                if (other < 0 or chances[other] < chances[one]) and (
                    scanned := scanned + count
                ) > _MOST_SCANNED:
                    return NO_WAY
                if other < 0:
                    # Any unit that fits is taken, and the clash moves to the list that gives it.
                    for _ in range(10 * _TRIES):
                        giver, place = (
                            np.random.randint(0, count),
                            np.random.randint(strata[column, 0], strata[column, 1]),
                        )
                        if giver != one and not _clashes(
                            taken, parents, units, one, column, units[giver, place]
                        ):
                            other = giver
                            break
                    if other >= 0 and chances[one] < slack / 20:
                        units[one, column], slack, other = units[other, place], slack - chances[one], -1
                        continue
                    if (passed_on := passed_on + 1) > _MOST_PASSED_ON:
                        return NO_WAY
                    if other < 0:
                        continue
                if chances[other] != chances[one]:
                    if count == len(chances):
                        return NO_ROOM
                    larger, least = (
                        other if chances[other] > chances[one] else one,
                        min(chances[one], chances[other]),
                    )
                    parents[count] = parents[larger]
                    for each in range(units.shape[1]):
                        units[count, each] = units[larger, each]
                    if larger == other:
                        chances[count], chances[other], other = least, chances[other] - least, count
                    else:
                        chances[count], chances[one] = chances[one] - least, least
                    count += 1
                units[one, column], units[other, place] = units[other, place], unit
        if clean:
            return count
    return NO_WAY


@kernel
def _gain(places: Floats, sample: int, entry: int, points: Floats, unit: int, work: Floats) -> float:
    """How much the sample's sum of distances grows if the unit takes this entry's place."""
    size = places.shape[2]
    coming, going = work[0], work[1]
    for site in range(size):
        coming[site], going[site] = 0, 0
    for axis in range(places.shape[1]):
        sites, new, old = places[sample, axis], points[unit, axis], places[sample, axis, entry]
        for site in range(size):
            coming[site] += (sites[site] - new) * (sites[site] - new)
            going[site] += (sites[site] - old) * (sites[site] - old)
    for site in range(size):
        coming[site] = np.sqrt(coming[site]) - np.sqrt(going[site])
    total = -coming[entry]
    for site in range(size):
        total += coming[site]
    return float(total)


@kernel
def _crowding(
    close: Marks, taken: Marks, parents: Ints, units: Ints, one: int, column: int, unit: int
) -> int:
    """How many of the units that should be kept apart from this one the list has."""
    found = 0
    for neighbour in close.members[close.starts[unit] : close.starts[unit + 1]]:
        found += _clashes(taken, parents, units, one, column, neighbour)
    return found


@kernel
def anneal(
    taken: Marks,
    close: Marks,
    parents: Ints,
    units: Ints,
    strata: Ints,
    points: Floats,
    places: Floats,
    slots: Ints,
    reach: tuple[float, float],
    moves: int,
    temperature: float,
    seed: int,
) -> float:
    """Spread the samples by exchanges, and return the mean size of the changes that were priced.

    `places` has each sample's coordinates, with its added units first. `slots` has the entries of `units`
    in their units' spatial order; the two of an exchange lie a number of slots apart that is within `reach`.
    """
    np.random.seed(seed)
    width, panels = units.shape[1], len(places) // len(units)
    work = np.empty((2, places.shape[2]), dtype=np.float32)
    sizes, priced, range_of_reach = 0.0, 0, np.log(reach[1] / reach[0])
    slot = np.random.randint(0, len(slots))
    for _ in range(moves):
        slot = slot + 1 if slot + 1 < len(slots) else 0
        chance = 2 * np.random.random() - 1
        step = int(reach[0] * np.exp(abs(chance) * range_of_reach))
        other_slot = slot + step if chance > 0 else slot - step
        if not 0 <= other_slot < len(slots):
            continue
        (one, column), (other, place) = divmod(slots[slot], width), divmod(slots[other_slot], width)
        going, coming = units[one, column], units[other, place]
        sample, other_sample = one * panels + column % panels, other * panels + place % panels
        if going == coming or sample == other_sample or strata[column, 0] != strata[place, 0]:
            continue
        gain = _gain(places, sample, column // panels, points, coming, work)
        gain += _gain(places, other_sample, place // panels, points, going, work)
        sizes, priced = sizes + abs(gain), priced + 1
        eased = 0
        if len(close.members) and one != other:
            eased += _crowding(close, taken, parents, units, one, column, going)
            eased -= _crowding(close, taken, parents, units, one, column, coming)
            eased += _crowding(close, taken, parents, units, other, place, coming)
            eased -= _crowding(close, taken, parents, units, other, place, going)
        if eased < 0 or (eased == 0 and gain <= temperature * np.log(1 - np.random.random())):
            continue
        if one != other and (
            _clashes(taken, parents, units, one, column, coming)
            or _clashes(taken, parents, units, other, place, going)
        ):
            continue
        units[one, column], units[other, place] = coming, going
        slots[slot], slots[other_slot] = slots[other_slot], slots[slot]
        for axis in range(places.shape[1]):
            places[sample, axis, column // panels] = points[coming, axis]
            places[other_sample, axis, place // panels] = points[going, axis]
    return sizes / max(priced, 1)
