"""A diffusion as jumps between neighbouring nodes, stepped implicitly.

The jump rates reproduce the drift exactly, and the diffusion too unless a rate would turn negative. An
implicit step of such a chain keeps every mass positive and their sum fixed, however long it is.
"""

import numpy as np
from scipy.linalg.lapack import dgtsv

from caep_cli.arrays import Array

_STIFFEST = 1e11  # jumps in a step: equilibrium long since, yet few enough for double precision


def jump_rates(x: Array, drift: Array, diffusion: Array) -> tuple[Array, Array]:
    """Rates up and down across each gap between nodes. Leading axes of the coefficients are kept."""
    gaps = np.diff(x)
    below, above = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    rising, falling = drift * below, drift * -above
    spread = np.maximum(diffusion, -np.minimum(rising, falling))
    up = (spread + rising) / (above * (below + above))
    down = (spread + falling) / (below * (below + above))
    return up[..., :-1], down[..., 1:]


class ImplicitSteps:
    """A batch of steps, given their expected jumps (step × gap)."""

    def __init__(self, up: Array, down: Array) -> None:
        slowing = -_STIFFEST / np.maximum(np.maximum(up.max(axis=1), down.max(axis=1)), _STIFFEST)[:, None]
        self._lower, self._upper = up * slowing, down * slowing
        self._diagonal = np.ones((len(up), up.shape[1] + 1))
        self._diagonal[:, :-1] -= self._lower
        self._diagonal[:, 1:] -= self._upper

    def take(self, step: int, masses: Array) -> Array:
        lower, upper = self._lower[step], self._upper[step]
        solved = dgtsv(lower, self._diagonal[step], upper, masses)[3]
        # Moving the solved fluxes keeps the sum to rounding, which the solve alone does not.
        falling = lower * solved[:-1] - upper * solved[1:]
        moved = masses.copy()
        moved[:-1] += falling
        moved[1:] -= falling
        return np.maximum(moved, 0, out=moved)
