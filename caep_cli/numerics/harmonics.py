"""Real spherical harmonics, orthonormal on the unit sphere, in the order (l, m) = (0, 0), (1, -1), (1, 0), …"""

from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np

from caep_cli.arrays import Array, IntArray
from caep_cli.numerics.quadrature import lobatto_rule

FIRST = sqrt(4 * pi / 3)  # a unit vector's y, z and x are this times the harmonics of degree 1
XYZ = [2, 0, 1]


def degrees(highest: int) -> IntArray:
    return np.repeat(np.arange(highest + 1), 2 * np.arange(highest + 1) + 1)


def of_degree(degree: int) -> slice:
    return slice(degree**2, (degree + 1) ** 2)


def harmonics(directions: Array, highest: int) -> Array:
    """At unit vectors (harmonic × point)."""
    x, y, z = directions.T
    values = np.empty(((highest + 1) ** 2, z.size))
    sectoral = np.full(z.size, 1 / sqrt(4 * pi), complex)
    for m in range(highest + 1):
        before, now = 0 * sectoral, sectoral * sqrt(2 if m else 1)
        for n in range(m, highest + 1):
            values[n * (n + 1) - m] = now.imag
            values[n * (n + 1) + m] = now.real
            lag = sqrt((n**2 - m**2) / abs(4 * n**2 - 1))
            before, now = now, sqrt((4 * (n + 1) ** 2 - 1) / ((n + 1) ** 2 - m**2)) * (z * now - lag * before)
        sectoral = sectoral * (x + 1j * y) * sqrt((2 * m + 3) / (2 * m + 2))
    return values


@dataclass(frozen=True)
class SphereGrid:
    """Meridians of Gauss–Lobatto points from z = -1 to 1. It integrates products up to this degree and order."""

    degree: int
    order: int

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        return lobatto_rule(self.degree + 1)

    @property
    def z(self) -> Array:
        return self._rule[0]

    @property
    def meridians(self) -> int:
        return 2 * self.order + 2

    @cached_property
    def points(self) -> Array:
        around = np.outer(np.exp(2j * pi * np.arange(self.meridians) / self.meridians), np.sqrt(1 - self.z**2)).ravel()
        return np.column_stack([around.real, around.imag, np.tile(self.z, self.meridians)])

    @cached_property
    def weights(self) -> Array:
        return np.tile(self._rule[1], self.meridians) * 2 * pi / self.meridians

    @cached_property
    def basis(self) -> tuple[IntArray, Array]:
        """The degrees and the values of the harmonics that it resolves."""
        n = degrees(self.degree)
        kept = np.abs(np.arange(n.size) - n * (n + 1)) <= self.order
        return n[kept], harmonics(self.points, self.degree)[kept]
