"""The model written out again with no code from caep, and solved by slow general methods."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pymittagleffler import mittag_leffler
from scipy.integrate import quad, solve_ivp
from scipy.special import loggamma


@dataclass
class Model:
    theory: str = "published"
    sigma_e: float = 1.3
    sigma_c: float = 0.6
    phi: float = 0.3
    radius: float = 7e-6
    conductance: float = 1.9
    capacitance: float = 9.83e-3
    chi: float = 1.0

    def __post_init__(self):
        se, sc, phi = self.sigma_e, self.sigma_c, self.phi
        published = self.theory == "published"
        self.psi = phi if published else 0
        tilde = 2 * se + sc + self.psi * (se - sc)
        self.a = 3 * se * sc / (self.capacitance * self.radius * tilde)
        self.gamma = self.conductance / self.capacitance + (2 + self.psi) * self.a / 3
        self.b = -3 * (se - sc) / tilde
        self.w = 1 - self.conductance * 5e-9 / se if published else 1
        if published:
            self.k0, self.k1 = np.array([se * tilde, -sc * phi**2]) / ((2 + 3 * phi) * se + sc)
        else:
            self.k0, self.k1 = np.array([se, phi * (1 + 2 * self.b / 3) / 3]) / (1 - phi * self.b / 3)
        nu, c, self.eps = 7.246803016, 0.8884126275 * (1 if published else -1), 0.9825653648
        self.g2 = self.gamma / (nu - 1 + self.chi / 2)
        self.a1 = self.a * self.g2**0.5 / (self.eps * self.gamma - c * self.g2 * (1 - self.eps**2) ** 0.5)
        m = 1 if published else self.chi / 2
        self.cross = self.eps * self.a1 * self.g2**0.5
        self.mean_decay, self.mean_drive = self.gamma - m * self.g2, self.a - m * self.cross
        self.rate = self.mean_decay + self.mean_drive * self.k1
        self.plateau = -self.mean_drive * self.k0 / self.rate
        self.variance_rate = 2 * self.gamma - (1 + self.chi) * self.g2

    def source(self, mean, field):
        u = self.k0 * field + self.k1 * mean
        return self.g2 * mean**2 + 2 * self.cross * u * mean + self.a1**2 * u**2

    def slopes(self, state, field):
        mean, variance, transverse = state
        u, across = self.k0 * field + self.k1 * mean, self.gamma / 4.554
        return [
            -self.mean_decay * mean - self.mean_drive * u,
            -self.variance_rate * variance + self.source(mean, field),
            -2 * (self.gamma - across) * transverse + 0.18**2 * across * u**2,
        ]

    def integrate(self, field, t, edges=()):
        return integrate(lambda time, state: self.slopes(state, field(time)), 3, t, edges)


def integrate(slopes, size, t, edges=()):
    """Runge–Kutta from rest, restarted at each edge of the field."""
    state, values = np.zeros(size), np.zeros((size, len(t)))
    for start, stop in pairwise([0, *edges, t[-1]]):
        inside = start + (stop - start) * 1e-13, stop - (stop - start) * 1e-13
        solution = solve_ivp(
            lambda time, y, inside=inside: slopes(np.clip(time, *inside), y),
            (start, stop),
            state,
            method="DOP853",
            rtol=1e-11,
            atol=1e-7,
            dense_output=True,
            max_step=(stop - start) / 40,
        )
        chosen = (t > start) & (t <= stop)
        if chosen.any():
            values[:, chosen] = solution.sol(t[chosen])
        state = solution.y[:, -1]
    return values


def step_response(rate, alpha, t):
    """rate × the response of D^α y = -rate y + 1, in a form that does not cancel at small times."""
    z = rate * np.maximum(t, 0.0) ** alpha
    return -np.expm1(-z) if alpha == 1 else np.atleast_1d(z * mittag_leffler(-np.atleast_1d(z), alpha, alpha + 1).real)


def convolve(rate, alpha, forcing, time, edges=()):
    """The response of D^α y = -rate y + forcing, with the lag's power α as the variable of integration."""

    def integrand(z):
        return mittag_leffler(-z, alpha, alpha).real * forcing(time - (z / rate) ** (1 / alpha))

    cuts = [0, *sorted(rate * (time - edge) ** alpha for edge in edges if edge < time), rate * time**alpha]
    return sum(quad(integrand, *ends, epsabs=0, epsrel=1e-9, limit=400)[0] for ends in pairwise(cuts)) / (alpha * rate)


def maxwell_wagner(f, sigma_e, sigma_c, phi, radius, conductance, capacitance):
    membrane = (conductance + 2j * np.pi * f * capacitance) * radius
    cell = sigma_c * membrane / (sigma_c + membrane)
    return sigma_e * (2 * sigma_e + cell - 2 * phi * (sigma_e - cell)) / (2 * sigma_e + cell + phi * (sigma_e - cell))


def pearson_density(x, nu, c, a, location):
    z = (x - location) / a
    log_norm = 2 * loggamma(nu + 1j * c).real - loggamma(nu) - loggamma(nu - 0.5) - np.log(a * np.sqrt(np.pi))
    return np.exp(log_norm + 2 * c * np.arctan(z) - nu * np.log1p(z**2))
