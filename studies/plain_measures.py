"""Three measures as a user would write them, in plain Python."""

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform


def least_distance(sample):
    return -float(pdist(sample.points).min())


def mean_distance(sample):
    return float(cdist(sample.population.points, sample.points).min(axis=1).mean())


def tour_length(sample):
    """To the nearest site not yet seen, and then the best reversal until none shortens the tour."""
    gaps, tour = squareform(pdist(sample.points)), [0]
    unseen = gaps.copy()
    for _ in range(len(gaps) - 1):
        unseen[:, tour[-1]] = np.inf
        tour.append(int(unseen[tour[-1]].argmin()))
    order = np.array(tour)
    while True:
        following = np.roll(order, -1)
        legs = gaps[order, following]
        gains = legs[:, None] + legs - gaps[np.ix_(order, order)] - gaps[np.ix_(following, following)]
        first, last = divmod(int(np.triu(gains, 2).argmax()), len(order))
        if last < first + 2 or gains[first, last] <= 1e-9 * legs.sum():
            return float(legs.sum())
        order[first + 1 : last + 1] = order[last:first:-1]
