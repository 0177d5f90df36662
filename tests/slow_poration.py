"""Porating cells by another route: Legendre modes on plain Gauss points, the formulas as written, and SciPy."""

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp

C_M, S_L, V_EP = 9.83e-3, 1.9, 0.258


def pore_conductance(voltage, w0=2.65, n=0.15, exp=np.exp):
    y = (voltage + 1e-9) * 96485.33212 / (8.314462618 * 295)
    plus, minus = (1 + w0 * (exp(x) - 1) / x for x in (w0 + n * y, w0 - n * y))
    return np.pi * 0.76e-9**2 * 1.3 / 5e-9 * (exp(y) - 1) / (minus * exp(y) - plus)


def leguebe_rates(voltage, state):
    """The conductance above the leak's, and the rate of each state."""
    first, second = state
    gap = np.exp(-0.25 / (first**2 + 1e-30)) - second
    rates = (np.exp(-(V_EP**2) / (voltage**2 + 1e-30)) - first) / 1e-6, np.maximum(gap / 1e-6, gap / 60)
    return 1.1e6 * first + 1e4 * second, rates


def pore_rates(voltage, state):
    """The state is ln(N/N₀)."""
    u, count = np.minimum((voltage / V_EP) ** 2, 100), 1.5e9 * np.exp(np.minimum(state[0], 50))
    return count * pore_conductance(np.clip(voltage, -5, 5)), [
        1e9 * np.exp(u) * (1 / count - np.exp(-2.46 * u) / 1.5e9)
    ]


def porate(model, radii, legs, *, phi=0.3, sigma_e=1.3, sigma_c=0.6, rest=0.0, points=32):
    """Each leg is a length and the field as a function of time. Gives what holds at the end of each."""
    x, w = legendre.leggauss(points)
    degree = np.arange(points)
    basis = legendre.legvander(x, points - 1)
    project = basis * w[:, None] * (degree + 0.5)
    radii = np.array(radii)
    divisor, volumes = (degree + 1) * sigma_e + degree * sigma_c, radii**3 / np.sum(radii**3)
    rates, start = (leguebe_rates, [0, 0]) if model == "leguebe" else (pore_rates, [2.46 * (rest / V_EP) ** 2])

    def local(modes, field):
        """The Lorentz field and the cells' polarisation, from each cell's scattered amplitude."""
        contrast = (sigma_e - sigma_c) / divisor[1]
        lagging = sigma_c / divisor[1] * volumes @ (modes[:, 1] / radii)
        seen = (field - phi * lagging) / (1 + phi * contrast)
        return seen, -3 * sigma_e * (contrast * seen + lagging)

    def derivative(t, y, field):
        voltage, *state = y.reshape(-1, radii.size, points)
        modes = voltage @ project
        incident = np.outer(radii, degree == 1) * local(modes, field(t))[0]
        inflow = degree * sigma_e * sigma_c * ((2 * degree + 1) * incident - (degree + 1) * modes) / divisor
        excess, changes = rates(voltage, state)
        charging = inflow @ basis.T / radii[:, None] - S_L * (voltage - rest) - excess * voltage
        return np.ravel([charging / C_M, *changes])

    y, found = np.repeat([rest, *start], radii.size * points).astype(float), []
    for length, field in legs:
        y = solve_ivp(derivative, (0, length), y, "BDF", args=(field,), rtol=1e-7, atol=1e-9, first_step=1e-13).y[:, -1]
        voltage, *state = y.reshape(-1, radii.size, points)
        modes = voltage @ project
        current = sigma_e * field(length) + phi * local(modes, field(length))[1]
        excess = rates(voltage, state)[0]
        found.append({"tmp": modes.sum(axis=1).mean(), "J": current, "x": x, "excess": excess, "voltage": voltage})
    return found
