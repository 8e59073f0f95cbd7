"""Totals and ratios, each with the values whose weighted sum errs as it does."""

from collections.abc import Sequence

import numpy as np

from graphsearch.base.arrays import Floats
from graphsearch.estimation.estimators.parts import Part
from graphsearch.estimation.variance.linearised import Linearised
from graphsearch.estimation.weighting.regression import Auxiliary, Regression, on_columns, on_number_and_size
from graphsearch.estimation.weighting.sample import WeightedSample

SMALL_DOMAIN = 10  # Sites, or clusters. So few say nothing of their neighbourhoods.
_BORROWED = 5  # The whole sample's residuals count as this many sites of a domain's own.
_CLEARLY_BETTER = 0.5  # A fit's squared error over another's, for a few sites to choose it.


class Estimator:
    """Estimates from one sample, in which each unit counts by its entry of `extents`.

    `values` have a row for each site, of zeros unless it was measured.
    """

    def __init__(self, sample: WeightedSample, extents: Floats, assist: Sequence[Auxiliary] = ()) -> None:
        self.sample, self._extents = sample, extents
        self.extents = self._extents[sample.rows]
        self._assisted = on_columns(sample, self._extents, assist) if assist else None
        self._calibrated: Regression | None = None
        self.calibrates = False

    def frame_size(self, part: Part) -> float:
        """The number or extent of the part's units, in the target population or not."""
        assert part.units is not None
        stands_for = self.sample.frame.stands_for
        return float((self._extents if stands_for is None else self._extents * stands_for)[part.units].sum())

    def known_size(self, part: Part) -> float | None:
        """The size of its target population, where the estimates take it from the frame."""
        sample, lost = self.sample, self.sample.frame.lost
        if part.units is None or not sample.frame.known:
            return None
        if (sample.non_target & part.inside & ~np.isin(sample.rows, lost)).any():
            return None
        return self.frame_size(part) - float(
            self._extents[np.intersect1d(lost, part.units)].sum() if len(lost) else 0
        )

    def has_shrunk(self, part: Part) -> bool:
        """Whether the part's size is known, and units have left it. Sites meet those only by chance."""
        return self.known_size(part) not in (None, 0, self.frame_size(part)) and bool(part.members.any())

    def total(self, values: Floats, part: Part) -> Linearised:
        """For one column. In a domain that the frame marks out, it agrees with the mean."""
        if part.units is not None and self.has_shrunk(part):
            return self.mean(values, part).times(self.known_size(part) or 0)
        if part.kind != "domain" or part.units is None or self._assisted or not part.members.any():
            return self._total(values * self.extents[:, None], part, self._assisted)
        if size := self.known_size(part):
            return self.mean(values, part).times(size)
        return self.ratio(values, ~self.sample.missed[:, None] * 1.0, part).times(self.frame_size(part))

    def mean(self, values: Floats, part: Part) -> Linearised:
        """For one column. Under unequal probabilities it is calibrated on the part's size."""
        amounts, size = values * self.extents[:, None], self.known_size(part)
        per = (self.extents * self.sample.measured)[:, None]
        if part.within is not None and not self._assisted:
            sizes = self.sample.frame.sizes
            if size and part.units is not None and self._follows_size(amounts[:, 0], part):
                rate = self._ratio(
                    amounts, (sizes[self.sample.rows] * self.sample.measured)[:, None], part, None
                )
                return rate.times(sizes[np.setdiff1d(part.units, self.sample.frame.lost)].sum() / size)
            return self._ratio(amounts, per, part, None)
        fit = self._assisted or self._calibration(amounts[:, 0], part)
        # Slopes that strata share would carry one stratum's non-target sites into another's mean.
        mixed = self._assisted and self.sample.non_target.any()
        if size and size == self.frame_size(part) and not mixed and (fit or self._reproduces_size(part)):
            return self._total(amounts, part, fit).times(1 / size)
        return self._ratio(amounts, per, part, fit)

    def ratio(self, values: Floats, per: Floats, part: Part, *, plain: bool = False) -> Linearised:
        """The totals of `values` over those of `per`. With `plain`, no regression assists."""
        extents = self.extents[:, None]
        return self._ratio(values * extents, per * extents, part, None if plain else self._assisted)

    def weights(self, whole: Part, values: Floats | None = None) -> Floats:
        """The weights behind the whole's total, or behind the mean of these `values`."""
        fit = self._assisted
        if fit is None and values is not None:
            fit = self._calibration(values[:, 0] * self.extents, whole)
        return self._weights(whole, fit)

    def _calibration(self, amounts: Floats, part: Part) -> Regression | None:
        sample = self.sample
        # A few clusters cannot bear a regression, and a sample from elsewhere has no frame for one.
        if len(sample.stages) > 1 or sample.frame.stands_for is not None or self._reproduces_size(part):
            return None
        if self._calibrated is None:
            chosen_by = None if sample.non_target.any() else amounts
            self._calibrated = on_number_and_size(sample, self._extents, chosen_by)
        # A ratio to an estimated size needs weights that are not negative.
        if (
            self.known_size(part) != self.frame_size(part)
            and (self._weights(part, self._calibrated) < -1e-9).any()
        ):
            return None
        self.calibrates = True
        return self._calibrated

    def _follows_size(self, amounts: Floats, part: Part) -> bool:
        """Whether a domain's values are clearly nearer to a multiple of the size than to a constant."""
        sample, members = self.sample, part.members
        weighted, misfits = (sample.weights * amounts)[members], []
        for column in self.extents, sample.frame.sizes[sample.rows]:
            shares = (sample.weights * column)[members]
            misfits.append(((weighted - weighted.sum() * shares / (shares.sum() or 1)) ** 2).sum())
        return members.sum() > 3 and misfits[1] < _CLEARLY_BETTER * misfits[0] - 1e-20 * weighted @ weighted

    def _reproduces_size(self, part: Part) -> bool:
        estimated = (self.sample.weights * self.extents)[part.inside].sum()
        return self.sample.frame.known and bool(
            np.isclose(estimated, self.frame_size(part), rtol=1e-9, atol=0)
        )

    def _weights(self, part: Part, fit: Regression | None) -> Floats:
        if fit is None:
            return self.sample.weights * part.inside
        assert part.units is not None
        return fit.weights(part.inside, part.units)

    def _total(self, amounts: Floats, part: Part, fit: Regression | None) -> Linearised:
        sample = self.sample
        if fit is None:
            return Linearised(self._weights(part, None) @ amounts, amounts * part.inside[:, None])
        if part.units is None and part.within is not None:
            return self._total(amounts * part.inside[:, None], part.within, fit)
        weights = self._weights(part, fit)
        factors = weights / np.where(sample.weights > 0, sample.weights, np.inf)
        freedom = min(max(fit.freedom, 1), _freedom(weights[sample.free]))
        residuals = fit.residuals(amounts)
        estimate = Linearised(weights @ amounts, residuals * factors[:, None], freedom)
        if part.within is None:
            return estimate
        # A domain's few residuals can all be small by luck, so it borrows from those of the whole sample.
        sites, sizes = len(set(sample.primary[sample.free & part.inside])), sample.frame.sizes[sample.rows]
        squares = (residuals / sizes[:, None])[sample.free] ** 2
        shortfall = (weights * sizes)[sample.free] ** 2 @ (
            squares.sum(axis=0) / max(len(squares), 1) - squares
        )
        unseen = np.maximum(shortfall, 0) * _BORROWED / (sites + _BORROWED)
        return estimate._replace(scattered=sites <= SMALL_DOMAIN, unseen=unseen)

    def _ratio(self, amounts: Floats, per: Floats, part: Part, fit: Regression | None) -> Linearised:
        sample, below = self.sample, self._total(per, part, fit).values
        below = np.where(np.abs(below) > 0, below, np.nan)
        ratios = self._total(amounts, part, fit).values / below
        left = amounts - np.nan_to_num(ratios) * per
        left[np.abs(left) < 1e-12 * np.abs(amounts)] = 0
        error, scale = self._total(left, part, fit), np.nan_to_num(1 / below)
        residuals, freedom = error.residuals * scale, error.freedom
        shares = sample.pooled(np.abs(per) * (sample.weights * part.inside)[:, None])
        shares /= np.where(shares.any(axis=0), shares.sum(axis=0), 1)
        scope = (part.within or part).inside
        fixed = (
            part.within is None
            and (per[~sample.missed & scope] == self.extents[~sample.missed & scope, None]).all()
        )
        if (not sample.free[scope].any() and not sample.point) or (fixed and self._reproduces_size(part)):
            return Linearised(ratios, residuals, freedom)
        counting = shares.any(axis=1)
        freedom = min(freedom, _freedom(shares[counting].sum(axis=1))) if counting.sum() > 1 else 0
        scattered = fit is None and part.within is not None and counting.sum() <= SMALL_DOMAIN
        if fit is not None and part.units is not None:
            return Linearised(ratios, residuals, freedom, error.scattered, unseen=error.unseen * scale**2)
        # The residuals are measured from the sites' own ratio, which follows the heaviest.
        kept = 1 - 2 * shares + (shares**2).sum(axis=0)
        allowed = 1 if scattered else 1 - 1 / max(len(set(sample.primary[scope & ~sample.missed])), 2)
        enlarged = residuals * np.sqrt(allowed / np.maximum(kept, 1e-9))[sample.primary]
        return Linearised(ratios, enlarged, freedom, scattered, textbook=residuals)


def effective_sites(weights: Floats) -> Floats:
    """Kish's number of equal weights that are as precise as each column of these."""
    squares = (weights**2).sum(axis=0)
    return np.abs(weights).sum(axis=0) ** 2 / np.where(squares > 0, squares, 1)


def _freedom(weights: Floats) -> float:
    return max(float(effective_sites(weights)) - 1, 1.0)
