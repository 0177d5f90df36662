"""The paper's model of diversity: white noise of strengths a' and γ' on a cell's two rates.

    D μ  = -(γ - m γ'²) μ - (a - m ε a'γ') u
    D σ² = -(2γ - (1 + χ) γ'²) σ² + γ'² μ² + 2 ε γ'a' u μ + a'² u²

χ is 1 for Stratonovich and 0 for Itô; ε is the correlation of the two noises.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, sqrt

from caep_cli.arrays import Array
from caep_cli.numerics.derivative import Relax
from caep_cli.numerics.langevin import Langevin
from caep_cli.numerics.pearson import PearsonIV
from caep_cli.physics.aggregate import Coefficients
from caep_cli.physics.population import Poles, equal_cell_moments, single_pole, steady_drive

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

    @classmethod
    def of(cls, density: PearsonIV, chi: float) -> "NoiseShape":
        """With the skew that a positive field would give, whichever way the density points."""
        skew = -density.c if density.location > 0 else density.c
        return cls(density.nu, skew, abs(density.location) / hypot(density.a, density.location), chi)

    @property
    def decay_to_noise(self) -> float:
        """γ/γ'²."""
        return self.nu - 1 + self.chi / 2

    @property
    def balance(self) -> float:
        """a/(a'γ'). No noise has this shape unless it is positive."""
        return self.epsilon * self.decay_to_noise - self.c * (1 - self.epsilon**2) ** 0.5

    def equation(self, decay_rate: float, drive_rate: float) -> Langevin:
        noise = (decay_rate / self.decay_to_noise) ** 0.5
        return Langevin(decay_rate, drive_rate, noise, drive_rate / (noise * self.balance), self.epsilon, self.chi)


def infer_noise(density: PearsonIV, decay_rate: float, drive_rate: float, chi: float = 1.0) -> tuple[Langevin, float]:
    """The equation and the drive u whose stationary density this is. u opposes λ, and its sign mirrors the skew."""
    sign = -1.0 if density.location > 0 else 1.0
    equation = NoiseShape.of(density, chi).equation(decay_rate, drive_rate)
    return equation, sign * hypot(density.a, density.location) * equation.decay_noise / equation.drive_noise


@dataclass(frozen=True)
class Noisy:
    coefficients: Coefficients
    shape: NoiseShape

    @cached_property
    def along(self) -> Langevin:
        return self.shape.equation(self.coefficients.decay_rate, self.coefficients.drive_rate)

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

    def self_consistent(self) -> "Noisy":
        """With the mean that the Langevin equation itself has."""
        return replace(self, coefficients=replace(self.coefficients, stratonovich_drift=0.5))

    def closure(self, drive: float, mean: float, variance: float) -> PearsonIV:
        """The paper's density at one time: a and λ from the drive, ν and c from the moments."""
        return PearsonIV.with_moments(mean, variance, self.along.width(drive), self.along.location(drive))

    def transverse_closure(self, drive: float, variance: float) -> PearsonIV:
        """As the drive falls that rule would shrink the density to a point, so ν stops at its stationary value."""
        width = max(self.across.width(drive), sqrt(max(variance, 0) * (2 * _TRANSVERSE_NU - 3)))
        return PearsonIV.with_moments(0.0, variance, width, 0.0)

    def stationary(self, field: float) -> tuple[PearsonIV, PearsonIV]:
        """Along a constant field and across it."""
        drive = steady_drive(self, field)
        width = self.along.width(drive)
        along = PearsonIV(
            self.shape.nu, self.shape.c * width * (-1 if drive < 0 else 1), width, self.along.location(drive)
        )
        return along, PearsonIV(_TRANSVERSE_NU, 0.0, self.across.width(drive), 0.0)
