"""Moving sites to the nearest units of a frame, and saying how far that was."""

import numpy as np

from graphsearch.base.arrays import Floats, Ints
from graphsearch.base.errors import InputError, listing
from graphsearch.base.notices import note, warn
from graphsearch.core.population import Population
from graphsearch.space.crs import parse_crs

_NEIGHBOURS = 16
_SPACING_UNITS = 1000
#: In spacings. A point of a square cell is at most 0.71 from its centre, and the next centre is at 1.
_SLACK = 0.75
#: A site is outside the frame beyond this many local spacings, and this share of the frame's width.
_FAR, _FAR_SHARE = 3.0, 0.02


class Placing:
    """Sites, given as `Population.places` are, beside the units of a frame."""

    def __init__(self, population: Population, places: Floats) -> None:
        from scipy.spatial import KDTree

        self._population, self._places = population, places
        self._tree = KDTree(population.places, balanced_tree=False)
        self._least, self.nearest = self._tree.query(places)
        some = np.random.default_rng(0).integers(len(population), size=_SPACING_UNITS)
        self._usual_spacing = float(np.median(self._spacings(np.unique(some), 1)))

    def could_be(self, rows: Ints) -> np.ndarray:
        """Whether each site may be this unit, allowing for a position that was taken in the field."""
        return self._distances(rows) <= self._least + _SLACK * self._usual_spacing + self._rounding

    def are_far(self, rows: Ints) -> np.ndarray:
        """Whether each site lies far outside the frame, judged by the spacing of units around these."""
        local = np.maximum(self._spacings(rows, 3), self._usual_spacing)
        width = float(np.linalg.norm(self._tree.maxes - self._tree.mins))
        return self._least > np.maximum(_FAR * local, _FAR_SHARE * width) + self._rounding

    def rows(self, named: Ints, source: str, sites: np.ndarray, crs_option: str) -> Ints:
        """The named unit of each site that has one, else the nearest. `sites` says which they are."""
        rows = self._parted(np.where(named >= 0, named, self.nearest), named < 0)
        moved, local = self._distances(rows), np.maximum(self._spacings(rows, 3), self._usual_spacing)

        def listed(which: np.ndarray) -> str:
            return listing(f"{sites[k]}, {self._length(moved[k])}" for k in np.flatnonzero(which))

        if (far := self.are_far(rows)).any():
            mend = (
                f"Check the order of the coordinates, and {crs_option}."
                if far.all()
                else "Mend or remove those rows."
            )
            raise InputError(
                f"{source}: these sites lie far outside the frame (each is shown with its distance to the "
                f"nearest unit): {listed(far)}. {mend}"
            )
        if moved.max() <= self._rounding:
            note("sites-at-units", f"{source}: every site lies at a unit of the frame.")
        else:
            note(
                "sites-moved",
                f"{source}: the sites are moved to the frame's units, by {self._length(moved.mean())} on "
                f"average and {self._length(moved.max())} at most, in {sites[moved.argmax()]}.",
            )
        if (off := self._least > local + self._rounding).any():
            warn(
                "sites-outside-frame",
                f"{source}: these sites lie outside the frame or in a gap of it, and are moved to a unit by "
                f"the distance shown: {listed(off)}. Check their coordinates.",
            )
        distinct, first, counts = np.unique(rows, return_index=True, return_counts=True)
        if (counts > 1).any():
            shared = (
                f"{' and '.join(sites[rows == row])} at unit {self._population.ids[row]}"
                for row in distinct[counts > 1]
            )
            warn("sites-share-unit", f"{source}: sites that share a unit count once: {listing(shared)}.")
        return rows[np.sort(first)].astype(np.int64)

    @property
    def _rounding(self) -> float:
        return 1e-4 * self._usual_spacing

    def _distances(self, rows: Ints) -> Floats:
        return np.linalg.norm(self._places - self._population.places[rows], axis=1)

    def _spacings(self, rows: Ints, rank: int) -> Floats:
        """From each unit to the neighbour of this rank, among those at other places."""
        count = _NEIGHBOURS
        while True:
            count = min(count, len(self._population))
            gaps = self._tree.query(self._population.places[rows], k=range(1, count + 1))[0]
            wanted = (gaps == 0).sum(axis=1) + rank - 1
            if wanted.max() < count or count == len(self._population) or count * len(rows) > 2e6:
                return gaps[np.arange(len(rows)), np.minimum(wanted, count - 1)]
            count *= 4

    def _parted(self, rows: Ints, movable: np.ndarray) -> Ints:
        """Where several units share a place, each site there takes one of its own."""
        taken = set(rows[~movable].tolist())
        for site in np.flatnonzero(movable):
            if rows[site] in taken:
                twins = sorted(self._tree.query_ball_point(self._population.places[rows[site]], 0))
                rows[site] = next((twin for twin in twins if twin not in taken), rows[site])
            taken.add(int(rows[site]))
        return rows

    def _length(self, distance: float) -> str:
        population = self._population
        unit = "metre" if population.geographic else parse_crs(population.crs).unit if population.crs else ""
        figure = f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}"
        return f"{figure} {'m' if unit == 'metre' else unit}".strip()
