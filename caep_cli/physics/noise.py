"""The paper's model of diversity: white noise of strengths a' and γ' on a cell's two rates.

    D μ  = -(γ - m γ'²) μ - (a - m ε a'γ') u
    D σ² = -(2γ - (1 + χ) γ'²) σ² + γ'² μ² + 2 ε γ'a' u μ + a'² u²

χ is 1 for Stratonovich and 0 for Itô; ε is the correlation of the two noises.
"""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt

from caep_cli.arrays import Array
from caep_cli.numerics.derivative import Relax
from caep_cli.physics.aggregate import Coefficients
from caep_cli.physics.population import Poles, equal_cell_moments, single_pole

# The paper's fit across the field: a t distribution with this ν, whose width is this multiple of u.
_TRANSVERSE_NU = 5.054
_TRANSVERSE_WIDTH = 0.18


@dataclass(frozen=True)
class NoiseShape:
    """The stationary Pearson IV density that the noise is tuned to give."""

    nu: float
    c: float
    epsilon: float
    chi: float

    @property
    def decay_to_noise(self) -> float:
        """γ/γ'²."""
        return self.nu - 1 + self.chi / 2

    @property
    def balance(self) -> float:
        """a/(a'γ'). No noise has this shape unless it is positive."""
        return self.epsilon * self.decay_to_noise - self.c * sqrt(1 - self.epsilon**2)


@dataclass(frozen=True)
class Langevin:
    """One component of the dipole: dp = -(γ p + a u) dt + noise, with the noise's strengths."""

    decay_rate: float
    drive_rate: float
    decay_noise: float
    drive_noise: float
    epsilon: float
    chi: float

    @property
    def variance_rate(self) -> float:
        return 2 * self.decay_rate - (1 + self.chi) * self.decay_noise**2

    def mean_rates(self, drift: float) -> tuple[float, float]:
        """γ and a as the mean feels them, for the weight m of the noise-induced drift."""
        return (
            self.decay_rate - drift * self.decay_noise**2,
            self.drive_rate - drift * self.epsilon * self.drive_noise * self.decay_noise,
        )

    def diffusion(self, dipole: Array | float, drive: Array) -> Array:
        """The squared noise amplitude, as a sum of squares so that it cannot round below zero."""
        additive = self.drive_noise * drive
        return (self.decay_noise * dipole + self.epsilon * additive) ** 2 + (1 - self.epsilon**2) * additive**2


@dataclass(frozen=True)
class Noisy:
    coefficients: Coefficients
    shape: NoiseShape

    @cached_property
    def along(self) -> Langevin:
        shape, decay, drive = self.shape, self.coefficients.decay_rate, self.coefficients.drive_rate
        noise = sqrt(decay / shape.decay_to_noise)
        return Langevin(decay, drive, noise, drive / (noise * shape.balance), shape.epsilon, shape.chi)

    @cached_property
    def across(self) -> Langevin:
        decay = self.coefficients.decay_rate
        noise = sqrt(decay / (_TRANSVERSE_NU - 0.5))
        return Langevin(decay, 0.0, noise, _TRANSVERSE_WIDTH * noise, epsilon=0.0, chi=1.0)

    @cached_property
    def poles(self) -> Poles:
        drift = self.shape.chi * self.coefficients.stratonovich_drift
        return single_pole(self.coefficients, *self.along.mean_rates(drift))

    @property
    def fastest_rate(self) -> float:
        return max(self.poles.rate, self.along.variance_rate, self.across.variance_rate)

    def moments(self, relax: Relax, field: Array) -> dict[str, Array]:
        mean = self.poles.dipole(relax, field)
        drive = self.coefficients.drive(field, mean)
        variance = relax(self.along.variance_rate, self.along.diffusion(mean, drive))
        transverse = relax(self.across.variance_rate, self.across.diffusion(0.0, drive))
        return equal_cell_moments(self.coefficients, mean, variance, transverse)
