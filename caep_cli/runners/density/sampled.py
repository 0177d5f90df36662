"""Cells drawn at random: paths of the Langevin equation, or members of a frozen population."""

import numpy as np

from caep_cli.arrays import AnyArray, Array
from caep_cli.numerics.langevin import Steps, sample_paths
from caep_cli.numerics.marginal import Empirical
from caep_cli.physics.frozen import Frozen
from caep_cli.physics.noise import Noisy
from caep_cli.physics.population import volts_per_dipole
from caep_cli.runners.cells.store import add_dipoles
from caep_cli.runners.density.history import History, middles
from caep_cli.runners.density.quadrature import responses
from caep_cli.runners.density.request import Distributions, Request

STEP = 0.12  # relaxation times
_BLOCK = 8192  # paths that fit the cache
_MEMORY = 18.0  # relaxation times after which a path has forgotten where it was


def paths(request: Request, cells: Noisy) -> Distributions:
    own, stops = cells.self_consistent(), request.stops
    history = request.history.of(own)
    along, across = _steps(history, own, stops.t), _steps(history, own, stops.snapshots)
    across.restart[~np.isnan(across.restart)] = 0
    volts, dipoles, beyond = volts_per_dipole(cells.coefficients), _empty(request), np.zeros(stops.t.size - 1)
    for block, first in enumerate(range(0, request.count, _BLOCK)):
        chosen, size = slice(first, first + _BLOCK), min(_BLOCK, request.count - first)
        x, y, z = (np.random.Generator(np.random.SFC64([request.seed, block, axis])) for axis in range(3))
        dipoles[0, 1:, chosen] = sample_paths(own.across, across, size, x)
        dipoles[1, 1:, chosen] = sample_paths(own.across, across, size, y)
        at_stops = sample_paths(own.along, along, size, z)
        dipoles[2, 1:, chosen] = at_stops[stops.is_snapshot[1:]]
        beyond += (np.abs(volts * at_stops) > request.threshold).sum(axis=1)
        request.progress((first + size) / request.count)
    radii = np.full(request.count, cells.coefficients.aggregate.radius)
    return _stored(request, dipoles, radii, volts, float(beyond.max()) / request.count)


def drawn(request: Request, cells: Frozen) -> Distributions:
    random = np.random.default_rng(request.seed)
    logs = cells.sizes.draw(random, request.count)
    gains = random.standard_normal((3, request.count))
    gains[:2] *= cells.gains.transverse_cv
    gains[2] = cells.mean_gain(logs) * np.exp(cells.scatter * gains[2] - cells.scatter**2 / 2)
    volts = -np.exp(logs) / cells.coefficients.aggregate.sigma_e
    dipoles, rows, beyond = _empty(request), np.cumsum(request.stops.is_snapshot) - 1, 0.0
    for stop, response in enumerate(responses(request, cells, logs)):
        beyond = max(beyond, float(np.mean(np.abs(volts * gains[2] * response) > request.threshold)))
        if request.stops.is_snapshot[stop]:
            dipoles[:, rows[stop]] = gains * response
    return _stored(request, dipoles, np.exp(logs), volts, beyond)


def _steps(history: History, cells: Noisy, stops: Array) -> Steps:
    """Only the last few relaxation times before each stop are followed."""
    rate, span = cells.along.decay_rate, _MEMORY / cells.along.mean_rates()[0]
    distant = np.diff(stops) > 1.01 * span
    resumes = stops[1:][distant] - span

    def skipped(t: Array) -> AnyArray:
        following = np.searchsorted(stops, middles(t))
        return distant[following - 1] & (stops[following] - middles(t) > span)

    def effort(fine: Array) -> Array:
        change = history.change(fine, history.at(middles(fine))["drive"]) / (history.peak("drive") or 1)
        return ~skipped(fine) * np.maximum(rate * np.diff(fine), 3 * change) / STEP

    t = history.steps(np.union1d(stops, resumes), effort)
    t = t[np.append(True, ~skipped(t) | np.isin(t[1:], resumes))]
    restart = np.where(np.isin(t[1:], resumes), history.at(t[1:])["p_mean"], np.nan)
    return Steps(np.diff(t), history.at(middles(t))["drive"], np.isin(t[1:], stops), restart)


def _empty(request: Request) -> AnyArray:
    """Single precision is far finer than the sampling error, and halves the memory."""
    return np.zeros((3, request.stops.snapshots.size, request.count), np.float32)


def _stored(request: Request, dipoles: AnyArray, radii: Array, volts: Array | float, beyond: float) -> Distributions:
    add_dipoles(request.outputs, request.stops.snapshots, dipoles, radii)
    along = [Empirical(row) for row in dipoles[2]]
    across = [Empirical(dipoles[:2, row]) for row in range(len(along))]
    return Distributions(along, across, [marginal.scaled(volts) for marginal in along], beyond)
