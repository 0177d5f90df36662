"""One axis for many distributions, and their densities on it."""

from collections.abc import Sequence

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics.marginal import Marginal, Tabulated, cell_edges

_LEVELS = np.array([1e-9, 2e-3, 1 - 2e-3, 1 - 1e-9])
_TAIL_SHARE = 0.1


def stretched_axis(far_low: float, low: float, high: float, far_high: float, count: int) -> Array:
    """Even from `low` to `high`, with steps that grow geometrically out to the far ends. Zero is a node if inside."""
    tail = max(1, int(_TAIL_SHARE * count))
    inner = count - 2 * tail
    step = (high - low) / (inner - 2)
    core = step * (np.floor(low / step) + np.arange(inner))
    below, above = (_tail(step, reach, tail) for reach in (core[0] - far_low, far_high - core[-1]))
    return np.concatenate([core[0] - below[::-1], core, core[-1] + above])


def _tail(step: float, reach: float, count: int) -> Array:
    powers = np.arange(1, count + 1)
    low, high = 0.0, np.log(max(reach / step, 1)) / count
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if step * np.exp(middle * powers).sum() < reach else (low, middle)
    return step * np.cumsum(np.exp(high * powers))


def covering_axis(marginals: Sequence[Marginal], count: int, symmetric: bool = False) -> Array:
    quantiles = np.array([marginal.quantile(_LEVELS) for marginal in marginals])
    ends = np.append(quantiles[:, :2].min(axis=0), quantiles[:, 2:].max(axis=0))
    if symmetric:
        ends = np.sign(_LEVELS - 0.5) * np.maximum(np.abs(ends), np.abs(ends[::-1]))
    if ends[2] - ends[1] <= max(1e-9 * np.abs(ends[1:3]).max(), 1e-100):  # nothing but one point
        ends += (np.abs(ends).max() + (np.abs(ends).max() < 1e-100)) * np.sign(_LEVELS - 0.5)
    return stretched_axis(ends[0], ends[1], ends[2], ends[3], count)


def density_on(x: Array, marginal: Marginal) -> Array:
    """Values whose trapezoidal integral is 1: point values where the axis resolves them, else each cell's mean."""
    edges = cell_edges(x)
    widths = np.diff(edges)
    masses = np.maximum(np.diff(marginal.cdf(edges[1:-1]), prepend=0, append=1), 0)
    if isinstance(marginal, Tabulated):
        values = np.maximum(marginal.pdf(x), 0)
        total = values @ widths
        if abs(total - 1) < 1e-3 and np.abs(values * widths - masses).sum() < 0.02:
            return values / total
    return masses / widths
