"""What every model of the cells' diversity provides, and the simplest one."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics import adaptive
from caep_cli.numerics.derivative import Derivative, Relax
from caep_cli.numerics.signal import Signal
from caep_cli.physics.aggregate import Coefficients


@dataclass(frozen=True)
class Poles:
    """The volume-weighted dipole as p̄ = Σ y, where D y = -rate y + gain E. Poles lie along the last axis."""

    rates: Array
    gains: Array

    @property
    def steady(self) -> float:
        """p̄/E in a constant field."""
        return (self.gains / self.rates).sum(axis=-1)

    @property
    def rate(self) -> float:
        """The inverse of the mean relaxation time, each pole weighted by its share of p̄."""
        shares = np.abs(self.gains / self.rates) + np.finfo(float).tiny
        shares /= shares.max(axis=-1, keepdims=True)
        return shares.sum(axis=-1) / (shares / self.rates).sum(axis=-1)

    def dipole(self, relax: Relax, field: Array) -> Array:
        return np.tensordot(self.gains, relax(self.rates, field), axes=1)


class Relaxing(Protocol):
    @property
    def poles(self) -> Poles: ...


class Population(Relaxing, Protocol):
    @property
    def coefficients(self) -> Coefficients: ...

    @property
    def fastest_rate(self) -> float: ...

    def moments(self, relax: Relax, field: Array) -> dict[str, Array]:
        """p_bar (by volume), and p_mean, p_var, p_var_transverse, tmp and tmp_var (by number)."""


@dataclass(frozen=True)
class Identical:
    coefficients: Coefficients

    @property
    def poles(self) -> Poles:
        return single_pole(self.coefficients, self.coefficients.decay_rate, self.coefficients.drive_rate)

    @property
    def fastest_rate(self) -> float:
        return self.poles.rate

    def moments(self, relax: Relax, field: Array) -> dict[str, Array]:
        mean = self.poles.dipole(relax, field)
        return equal_cell_moments(self.coefficients, mean, np.zeros_like(mean), np.zeros_like(mean))


def single_pole(coefficients: Coefficients, decay_rate: float, drive_rate: float) -> Poles:
    """D p̄ = -decay_rate p̄ - drive_rate u, with the part of u that follows p̄ moved into the rate."""
    return Poles(
        rates=np.asarray(decay_rate + drive_rate * coefficients.feedback)[..., None],
        gains=np.asarray(-drive_rate * coefficients.field_gain)[..., None],
    )


def steady_drive(cells: Population, field: float) -> float:
    """u once a constant field has been on for long."""
    return cells.coefficients.drive(field, cells.poles.steady * field)


def volts_per_dipole(coefficients: Coefficients) -> float:
    """Inside minus outside, at the pole that the field points to."""
    return -coefficients.aggregate.radius / coefficients.aggregate.sigma_e


def equal_cell_moments(coefficients: Coefficients, mean: Array, variance: Array, transverse: Array) -> dict[str, Array]:
    """With one radius, number and volume weights agree and the voltage is a multiple of the dipole."""
    volts = volts_per_dipole(coefficients)
    return {
        "p_bar": mean,
        "p_mean": mean,
        "p_var": variance,
        "p_var_transverse": transverse,
        "tmp": volts * mean,
        "tmp_var": volts**2 * variance,
    }


def solve_moments(cells: Population, signal: Signal, derivative: Derivative) -> adaptive.AdaptiveSolution:
    return adaptive.solve(cells.moments, signal, derivative, cells.fastest_rate, {"p_var": "p_mean", "tmp_var": "tmp"})
