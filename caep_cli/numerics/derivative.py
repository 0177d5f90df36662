"""The time derivative of the relaxation equations, D y = -rate y + forcing."""

from collections.abc import Callable
from dataclasses import dataclass
from math import pi

import numpy as np

from caep_cli.arrays import Array, ComplexArray

# relax(rate, forcing) solves the equation from rest. An array of rates adds a leading axis.
Relax = Callable[[float | Array, Array], Array]
# A cascade of such equations: system(relax, drive) gives its named solutions.
System = Callable[[Relax, Array], dict[str, Array]]


@dataclass(frozen=True)
class Derivative:
    """D = time_unit^(order - 1) × the Caputo derivative of that order."""

    order: float = 1.0
    time_unit: float = 1.0

    def log_time(self, rate: float | Array) -> Array:
        """ln τ such that D + rate = rate (1 + (sτ)^order). τ itself underflows at small orders."""
        return np.log(self.time_unit) - np.log(rate * self.time_unit) / self.order

    def symbol(self, omega: Array) -> ComplexArray:
        """What D multiplies exp(jωt) by."""
        phase = np.where(self.order == 1, 1j, np.exp(0.5j * pi * self.order))
        return np.asarray(phase * (omega * self.time_unit) ** self.order / self.time_unit, dtype=complex)
