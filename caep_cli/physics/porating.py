"""Cells with porating membranes in the Lorentz field. On each, with V_l the part of V of Legendre degree l,

    C_m dV/dt + S V - S_L V_rest + Σ κ_l V_l/R = 3 σc g u cos θ/(2σe + σc)
    κ_l = l (l + 1) σe σc/((l + 1) σe + l σc)        p = -σe V₁/R        u = k₀ E + k₁ p̄

The unknowns are V and the membrane's states, each on class × angle, and last the energy delivered per volume.
"""

from dataclasses import dataclass

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics.meridian import Meridian
from caep_cli.physics.classes import Classes
from caep_cli.physics.membranes import Membrane

_ITERATIONS = 7
_STALE = 0.3  # a class is factored again once its diagonal has moved by this share
_CONVERGED = 0.1  # of the tolerance
_LEAST_WEIGHT = 1e-4  # a rare class that went unchecked could diverge, and take the others with it
_FADED = 0.02  # of its peak: below this a voltage is held to an absolute tolerance


@dataclass(frozen=True)
class Scales:
    """Sizes below which errors are absolute."""

    voltage: float
    conductance: float
    energy: float


class PoratingCells:
    """The system for `bdf.march`. Classes couple through u alone, so a step costs the same for each."""

    def __init__(self, classes: Classes, meridian: Meridian, membrane: Membrane, scales: Scales, tolerance: float):
        self.classes, self.meridian, self.membrane = classes, meridian, membrane
        self._model = model = classes.cells.coefficients
        self._cells = cells = model.aggregate
        self._scales, self._tolerance = scales, tolerance
        self.shape = (1 + len(membrane.STATES), classes.radii.size, meridian.x.size)
        self._conduction = meridian.operator(
            lambda n: n * (n + 1) * cells.sigma_e * cells.sigma_c / ((n + 1) * cells.sigma_e + n * cells.sigma_c)
        )
        self._curvatures = 1 / classes.radii[:, None]
        self._forcing = 3 * cells.sigma_c / model.sigma_tilde * np.outer(classes.gains, meridian.x)
        self._to_dipole = -cells.sigma_e * np.outer(classes.shares(3) / classes.radii, meridian.first_degree)
        # Degree 0 has no conduction, and only a resting voltage brings it in.
        self._least = meridian.odd * 2 * cells.sigma_e * cells.sigma_c / model.sigma_tilde * self._curvatures
        self._weights = np.maximum(classes.shares(), classes.shares(3)) + _LEAST_WEIGHT
        self._units = membrane.state_conductances[:, None, None]
        self._peaks = np.full((self.shape[1], 1), scales.voltage)
        self._diagonal = np.full(self.shape[1:], np.inf)
        self._inverses = np.empty((*self.shape[1:], self.shape[2]))
        self._responses = np.empty(self.shape[1:])

    @property
    def at_rest(self) -> Array:
        levels = np.append(self.membrane.V_rest, self.membrane.at_rest)
        return np.append(np.repeat(levels, self.shape[1] * self.shape[2]), 0.0)

    def fields(self, y: Array) -> Array:
        """V and then each state, with any leading axes of `y` after the first."""
        return np.moveaxis(y[..., :-1].reshape(*y.shape[:-1], *self.shape), -3, 0)

    def solve(self, a: float, base: Array, guess: Array, drive: float) -> Array | None:
        old, voltage = base[:-1].reshape(self.shape), guess[:-1].reshape(self.shape)[0]
        charging, leak = self._cells.capacitance / a, self._cells.conductance
        source = charging * old[0] + leak * self.membrane.V_rest
        allowed = _CONVERGED * self._tolerance * self._voltage_scale(voltage)
        for _ in range(_ITERATIONS):
            stepped = self.membrane.step(voltage, a, old[1:])
            admittance = stepped.excess + (charging + leak)
            residual = source - admittance * voltage - (voltage @ self._conduction.T) * self._curvatures
            residual += self._model.drive(drive, self._dipole(voltage)) * self._forcing
            change = self._newton(admittance + np.abs(stepped.excess_slope * voltage), residual)
            voltage = voltage + change
            size = self._weights @ (np.abs(change) / allowed).max(axis=1) ** 2
            if size <= 1:
                energy = base[-1] + a * drive * self._model.current_density(drive, self._dipole(voltage))
                return np.concatenate([voltage, stepped.state + stepped.state_slope * change, energy], axis=None)
            if not size < 1e30:
                break
        return None

    def errors(self, y: Array, changes: Array) -> Array:
        """The worst angle of each class, then the root mean square over the classes."""
        now = y[:-1].reshape(self.shape)
        inverse = np.empty(self.shape)
        inverse[0] = 1 / self._voltage_scale(now[0])
        inverse[1:] = self._units / (self._units * np.abs(now[1:]) + self._scales.conductance) / 10
        worst = np.abs(changes[:, :-1].reshape(-1, *self.shape) * inverse).max(axis=1).max(axis=2)
        energy = np.abs(changes[:, -1]) / (abs(y[-1]) + self._scales.energy)
        return np.maximum(np.sqrt(worst**2 @ self._weights), energy) / self._tolerance

    def accept(self, y: Array) -> None:
        np.maximum(self._peaks, np.abs(y[:-1].reshape(self.shape)[0]).max(axis=1, keepdims=True), out=self._peaks)

    def _voltage_scale(self, voltage: Array) -> Array:
        return np.abs(voltage).max(axis=1, keepdims=True) + _FADED * self._peaks

    def _dipole(self, voltage: Array) -> float:
        return float(np.vdot(self._to_dipole, voltage))

    def _newton(self, diagonal: Array, residual: Array) -> Array:
        """Each class by its own inverse, and their coupling by the Sherman–Morrison formula."""
        moved = np.abs(diagonal - self._diagonal) > _STALE * (diagonal + self._least)
        if (stale := np.flatnonzero(moved.any(axis=1))).size:
            matrices = self._conduction * self._curvatures[stale, :, None]
            matrices.reshape(stale.size, -1)[:, :: self.shape[2] + 1] += diagonal[stale]
            self._diagonal[stale] = diagonal[stale]
            self._inverses[stale] = inverses = np.linalg.inv(matrices)
            self._responses[stale] = (inverses @ self._forcing[stale, :, None])[..., 0] * self._model.feedback
        alone = (self._inverses @ residual[..., None])[..., 0]
        return alone + self._responses * (self._dipole(alone) / (1 - self._dipole(self._responses)))
