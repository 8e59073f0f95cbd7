"""The least expected cost that any covariance matrix of inclusion indicators allows.

A design's matrix P is positive semidefinite, sums to 0 over each stratum in every row, has the diagonal
pi (1 - pi), and keeps each pi_ij within the limits that pi_i and pi_j set. ADMM looks for the best such
matrix, but only the dual value is reported: that is a bound after any number of steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from graphsearch.base.arrays import Floats, Ints

#: The work ends when the bound seems this near its limit, and has gained this little in two checks.
_GAP, _GAIN = 0.005, 0.001
_NEGLIGIBLE = 0.01
_MOST_CHECKS = 50
_STEPS_A_CHECK = 10
_OVER_RELAXATION = 1.7
_BALANCE = 0.5
#: Above this spread of eigenvalues, single precision would blur the small ones.
_SINGLE_PRECISION_SPREAD = 2e4


class Relaxation:
    """Minimise the sum of costs * pi_ij over all i and j, or of costs * (pi_ij - pi_i pi_j) if `centred`.

    No probability is 0 or 1. Matrices are scaled as correlations, which serves unequal probabilities.
    """

    def __init__(self, costs: Floats, probabilities: Floats, strata: Ints, *, centred: bool) -> None:
        deviations = np.sqrt(probabilities * (1 - probabilities))
        scales, independent = np.outer(deviations, deviations), np.outer(probabilities, probabilities)
        least = np.maximum(np.add.outer(probabilities, probabilities) - 1, 0)
        most = np.minimum.outer(probabilities, probabilities)
        alone = np.bincount(strata, probabilities)[strata] < 1.5
        most[alone & (strata[:, None] == strata)] = 0
        least = np.minimum(least, most)
        for limit in (least, most):
            np.fill_diagonal(limit, probabilities)
        self.n = round(probabilities.sum())
        self.costs = costs * scales
        self.lower, self.upper = (least - independent) / scales, (most - independent) / scales
        #: The matrix at which the cost is 0.
        self.origin: Floats | float = 0.0 if centred else -independent / scales
        sums = (strata[:, None] == np.unique(strata)) * deviations[:, None]
        #: The directions in which a design cannot vary, as orthonormal columns.
        self.fixed = sums / np.linalg.norm(sums, axis=0)
        # Few costs may dwarf the rest. Those pairs will be avoided, so the start can pass them by.
        cap = np.inf if centred else np.quantile(costs, 1 - 0.5 / probabilities.sum(), method="higher")
        self.start = np.minimum(costs, cap) * scales

    def proved(self, dual: Floats) -> float:
        """The bound from any matrix: its least eigenvalue pays for it, and the limits pay for the rest."""
        from scipy.linalg import eigvalsh

        dual = (dual + dual.T) / 2
        rest, size = self.costs - dual, len(dual)
        terms = rest * (np.where(rest > 0, self.lower, self.upper) - self.origin) - dual * self.origin
        norm = float(np.linalg.norm(dual))
        lifted = self.projected(dual) + norm * self.fixed @ self.fixed.T
        least = eigvalsh(lifted, subset_by_index=(0, 0), overwrite_a=True, check_finite=False)[0]
        rounding = 16 * np.finfo(float).eps * (size * norm * math.sqrt(size) + np.abs(terms).sum())
        return float(terms.sum() + size * least - rounding)

    def projected(self, matrix: Floats) -> Floats:
        """Without its parts in the fixed directions."""
        fixed = self.fixed.astype(matrix.dtype)
        reach = matrix @ fixed
        reach -= fixed @ (fixed.T @ reach) / 2
        return matrix - np.hstack([fixed, reach]) @ np.hstack([reach, fixed]).T

    def bounds(self, floor: float = -math.inf) -> Iterator[tuple[float, float]]:
        """Ever better bounds, each with a guess at the share of the work done. `floor` is a known one."""
        best = [max(floor, self.proved(np.zeros_like(self.costs)))]
        yield best[0], 0.0
        if not (level := self._level()):
            return
        dual: Floats = self.start
        boxed: Floats = np.clip(np.eye(len(self.costs)), self.lower, self.upper)
        penalty, share = level / 2, 0.0
        for check in range(1, _MOST_CHECKS + 1):
            single = np.linalg.norm(dual) < _SINGLE_PRECISION_SPREAD * min(level, 50 * penalty)
            before = boxed, dual
            definite, boxed, dual = self._steps(boxed, dual, penalty, np.float32 if single else np.float64)
            best.append(max(best[-1], self.proved(dual)))
            size = max(abs(best[-1]), _NEGLIGIBLE * level * len(dual))
            gap = abs(self._likely_limit(definite, dual) - best[-1]) / size
            gain = (best[-1] - best[max(check - 2, 0)]) / size
            left = max(gap / _GAP, gain / _GAIN)
            if left <= 1 and check > 2:
                break
            share = max(share, check / _MOST_CHECKS, check / (check + 1 + 3 * math.log(max(left, 1))))
            yield best[-1], share
            if check > 1:
                penalty *= _rebalancing(boxed - before[0], (dual - before[1]) / penalty, check)
        yield best[-1], 1.0

    def _level(self) -> float:
        """The size of the eigenvalues that count: a good design all but escapes the few largest."""
        spectrum = np.sort(np.abs(np.linalg.eigvalsh(self.projected(self.start))))
        usual = spectrum[: len(spectrum) - self.n // 2].mean()
        if spectrum[-1] <= 1e-12 * np.linalg.norm(self.start):
            return float(np.abs(self.costs).mean())
        return float(max(usual, 1e-9 * spectrum[-1]))

    def _steps(
        self, boxed: Floats, dual: Floats, penalty: float, precision: type[np.floating]
    ) -> tuple[Floats, Floats, Floats]:
        """Project on the semidefinite cone and on the limits in turn. Returns both matrices, and the dual."""
        from scipy.linalg import eigh

        pull, lower, upper, state, boxed = (
            np.clip(matrix, -1e30, 1e30).astype(precision)
            for matrix in (self.costs / penalty, self.lower, self.upper, boxed + dual / penalty, boxed)
        )
        for _ in range(_STEPS_A_CHECK):
            reflected = self.projected(2 * boxed - state)
            values, vectors = eigh(reflected, driver="evd", overwrite_a=True, check_finite=False)
            roots = vectors[:, values > 0] * np.sqrt(values[values > 0])
            definite = roots @ roots.T
            state += _OVER_RELAXATION * (definite - boxed)
            boxed = np.clip(state - pull, lower, upper)
        return definite, boxed, penalty * (state - boxed).astype(np.float64)

    def _likely_limit(self, definite: Floats, dual: Floats) -> float:
        """About where the bound is heading: the cost of this matrix, were it brought within the limits."""
        avoided = self.costs - dual > np.abs(dual).max()
        within = np.where(avoided, self.lower, np.clip(definite, self.lower, self.upper))
        return float((self.costs * (within - self.origin)).sum() + (dual * (definite - within)).sum())


def _rebalancing(primal_move: Floats, dual_move: Floats, check: int) -> float:
    """ADMM is quickest where both sides move about as far. The changes die down, so that it converges."""
    ratio = _BALANCE * float(np.linalg.norm(dual_move)) / max(float(np.linalg.norm(primal_move)), 1e-30)
    most = min(2.0, 1 + 4 / check)
    return min(max(math.sqrt(ratio), 1 / most), most)
