"""Cells with more layers than a membrane, in complex conductivities σ + jωε₀ε. Spectra only.

A core c in a shell s acts as s (g + 2k)/(g - k), with g = (r_out/r_in)³ and k = (c - s)/(c + 2s). The thin membrane
makes it c Y R/(c + Y R). Arrays lie on size × aggregate × frequency, and any parameter may be a column of aggregates.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from caep_cli.arrays import AnyArray, Array, ComplexArray
from caep_cli.physics.aggregate import Aggregate
from caep_cli.physics.spectrum import EPSILON_0

_HANAI_STEP = 0.05  # of -ln(1 - φ), for an error near 1e-6
_SHORTED = 1e20  # S/m²


@dataclass(frozen=True)
class Material:
    conductivity: float
    permittivity: float

    def at(self, omega: AnyArray) -> ComplexArray:
        return self.conductivity + 1j * EPSILON_0 * self.permittivity * omega


@dataclass(frozen=True)
class Shell:
    thickness: float
    material: Material


@dataclass(frozen=True)
class Nucleus:
    radius: float  # in a cell of the mean radius, with the envelope
    material: Material
    envelope: Shell | None


@dataclass(frozen=True)
class Counterions:
    """Schwarz's layer adds (2K/R) jωτ/(1 + jωτ) to the cell, with τ = R²/(2D)."""

    conductance: float
    diffusivity: float


@dataclass(frozen=True)
class Suspension:
    aggregate: Aggregate  # φ includes the walls, and the radius is the membrane's
    permittivity_e: float
    permittivity_c: float
    wall: Shell | None
    nucleus: Nucleus | None
    counterions: Counterions | None
    hanai: bool
    sizes: Array  # radii over their mean
    shares: Array  # of the cells

    def medium(self, omega: Array) -> ComplexArray:
        return Material(self.aggregate.sigma_e, self.permittivity_e).at(omega)

    def conductivity(self, omega: Array, symbol: ComplexArray) -> ComplexArray:
        """`symbol` takes the place of jω in the membrane's admittance."""
        admittance = self.aggregate.conductance + self.aggregate.capacitance * symbol
        return self._mixed(self.medium(omega), *self._cells(omega, admittance, omega))

    def plateau(self) -> Array:
        """Once no membrane holds any charge, and by the conductivities alone."""
        still, bare = np.zeros(1), replace(self, nucleus=self.nucleus and replace(self.nucleus, envelope=None))
        return self._mixed(self.medium(still), *bare._cells(still, np.full(1, _SHORTED + 0j), np.full(1, 1e40))).real

    def _cells(self, omega: Array, admittance: ComplexArray, ion_omega: Array) -> tuple[ComplexArray, Array]:
        """What each size of cell acts as, and its outer radius."""
        radius = self.sizes * self.aggregate.radius
        inside = Material(self.aggregate.sigma_c, self.permittivity_c).at(omega)
        if nucleus := self.nucleus:
            core, outer = nucleus.material.at(omega), self.sizes * nucleus.radius
            if envelope := nucleus.envelope:
                core = _coated(core, envelope.material.at(omega), 1 - envelope.thickness / outer)
            inside = _coated(core, inside, outer / radius)
        cell = inside * admittance * radius / (inside + admittance * radius)
        if wall := self.wall:
            cell = _coated(cell, wall.material.at(omega), radius / (radius + wall.thickness))
            radius = radius + wall.thickness
        if ions := self.counterions:
            lag = 1j * ion_omega * radius**2 / (2 * ions.diffusivity)
            cell = cell + 2 * ions.conductance / radius * lag / (1 + lag)
        return cell, radius

    def _mixed(self, medium: ComplexArray, cells: ComplexArray, radius: Array) -> ComplexArray:
        volumes, phi = self.shares * radius**3, self.aggregate.phi
        volumes = volumes / volumes.sum(axis=0)

        def polarisability(host: ComplexArray) -> ComplexArray:
            return (volumes * (cells - host) / (cells + 2 * host)).sum(axis=0)

        if not self.hanai:
            polarisation = phi * polarisability(medium)
            return medium * (1 + 2 * polarisation) / (1 - polarisation)
        # Hanai's d ln σ = 3 θ(σ) dφ/(1 - φ), by Runge and Kutta. That avoids choosing among a cubic's roots.
        total = -np.log1p(-np.asarray(phi))
        count = 2 + ceil(total.max() / _HANAI_STEP)
        step, host = 3 * total / count, medium
        for _ in range(count):
            slopes = [host * polarisability(host)]
            for reach in (0.5, 0.5, 1.0):
                slopes.append((trial := host + reach * step * slopes[-1]) * polarisability(trial))
            host = host + step / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
        return host


def _coated(core: ComplexArray, shell: ComplexArray, ratio: Array) -> ComplexArray:
    """`ratio` is the inner radius over the outer. A rare small cell may have no room for its core."""
    share = np.clip(ratio, 0, 1 - 1e-12) ** 3
    through = (1 - share) * core + (2 + share) * shell
    return shell * ((1 + 2 * share) * core + 2 * (1 - share) * shell) / np.where(through == 0, 1, through)
