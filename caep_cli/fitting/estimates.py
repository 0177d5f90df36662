"""Fitted values with their standard errors, and how errors carry over to derived values."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite

import numpy as np

from caep_cli.arrays import Array

# name: (SI unit, what it is)
QUANTITIES = {
    "rate": ("1/s", "Relaxation rate"),
    "plateau": ("A/m^2", "Magnitude of the steady mean dipole"),
    "alpha": ("1", "Fractional order"),
    "gamma_noise": ("s^-0.5", "Noise on the decay, γ′"),
    "alpha_noise": ("s^-0.5", "Noise on the drive, a′"),
    "drive_noise": ("A/m^2/s^0.5", "Additive noise, a′u"),
    "epsilon": ("1", "Correlation of the noises, ε"),
    "u": ("A/m^2", "Drive, u"),
    "log_spread": ("1", "Standard deviation of ln R"),
    "radius_cv": ("1", "Spread of the radii"),
    "gain_cv": ("1", "Spread of the gain"),
    "correlation": ("1", "Correlation of gain with radius"),
    "nu": ("1", "ν"),
    "c": ("1", "c"),
    "a": ("A/m^2", "a"),
    "lambda": ("A/m^2", "λ"),
    "mean": ("A/m^2", "Mean"),
    "std": ("A/m^2", "Standard deviation"),
}


@dataclass(frozen=True)
class Estimates:
    """An error is NaN where there is none to give."""

    values: dict[str, float]
    errors: dict[str, float]

    def __or__(self, other: "Estimates") -> "Estimates":
        return Estimates(self.values | other.values, self.errors | other.errors)


def propagate(derive: Callable[[Array], dict[str, float]], x: Array, covariance: Array) -> Estimates:
    """The delta method, with steps far inside each standard error."""
    values = derive(x)
    known = np.nan_to_num(covariance, nan=0.0, posinf=0.0, neginf=0.0)
    spreads = np.sqrt(np.abs(np.diag(known)))
    steps = np.clip(1e-4 * spreads, 1e-9 * np.maximum(np.abs(x), 1), 1e-7 * np.maximum(np.abs(x), 1))
    slopes = np.zeros((len(values), x.size))
    for index in np.flatnonzero(spreads):
        above, below = (derive(x + sign * steps * (np.arange(x.size) == index)) for sign in (1, -1))
        slopes[:, index] = [(above[name] - below[name]) / (2 * steps[index]) for name in values]
    with np.errstate(invalid="ignore", over="ignore"):
        errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", slopes, known, slopes)))
    errors[(errors == 0) | ~np.isfinite(errors) | ~np.isfinite(covariance).all()] = np.nan
    return Estimates(
        {name: float(value) for name, value in values.items()}, dict(zip(values, errors.tolist(), strict=True))
    )


def finite(value: float) -> float | None:
    """For JSON."""
    return value if isfinite(value) else None
