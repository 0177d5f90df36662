"""Which spheres are close to each other."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree

from caep_cli.arrays import Array, IntArray

_GROUPING = 1.35  # one search for all would take the largest sphere's reach for every pair


def close_pairs(centres: Array, reach: Array, period: float | None = None) -> IntArray:
    """Each pair whose distance is under the sum of their reaches, once (2 × pair)."""
    labels = np.floor(np.log(reach / reach.min()) / np.log(_GROUPING))
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    places = centres if period is None else centres % period % period  # the first can round up to the period
    trees = [KDTree(places[group], boxsize=period) for group in groups]
    found = []
    for one, other in combinations_with_replacement(range(len(groups)), 2):
        longest = reach[groups[one]].max() + reach[groups[other]].max()
        pairs = trees[one].sparse_distance_matrix(trees[other], longest, output_type="ndarray")
        first, second = groups[one][pairs["i"]], groups[other][pairs["j"]]
        kept = (pairs["v"] < reach[first] + reach[second]) & ((first < second) | (one != other))
        found.append(np.array([first[kept], second[kept]]))
    return np.concatenate(found, axis=1)
