"""The solution of the Fokker–Planck equation, checked against its exact moments and the Pearson closure."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics import adaptive
from caep_cli.numerics.axis import stretched_axis
from caep_cli.numerics.derivative import Relax
from caep_cli.numerics.fokker_planck import STANDARD_AXIS, Standardised, march_fractional
from caep_cli.numerics.langevin import Langevin
from caep_cli.numerics.marginal import Tabulated, l1_distance
from caep_cli.numerics.panels import Curve
from caep_cli.physics.noise import Noisy
from caep_cli.physics.population import volts_per_dipole
from caep_cli.runners.density import pearson
from caep_cli.runners.density.history import History, middles
from caep_cli.runners.density.request import Distributions, Request
from caep_cli.runners.outputs import Note, Progress, part

STEP = 0.004  # the share of a full swing that one step may cover
_FRACTIONAL_NODES = 1001
_TOLERATED = 5e-3
_VISIBLE = 0.05  # of the largest spread: shapes are compared only while there is one to see


@dataclass(frozen=True)
class _Component:
    equation: Langevin
    history: History
    along: bool

    def at(self, t: Array) -> tuple[Array, Array, Array]:
        """The drive, the mean and the variance of the moment equations."""
        values = self.history.at(t, before_jumps=True)
        return values["drive"], values["p_mean"] * self.along, values[self.variance_name]

    @property
    def variance_name(self) -> str:
        return "p_var" if self.along else "p_var_transverse"


def distributions(request: Request, cells: Noisy) -> Distributions:
    own, given, stops = cells.self_consistent(), request.history, request.stops
    history = given.of(own)
    solve = _standardised if given.derivative.order == 1 else _fractional
    solved, errors = [], []
    for half, component in enumerate((_Component(own.along, history, True), _Component(own.across, history, False))):
        if history.peak(component.variance_name) < 1e-200:
            solved.append([Tabulated.point(0.0)] * stops.t.size)
            continue
        tables, error = solve(component, stops.t, part(request.progress, half / 2, (half + 1) / 2))
        solved.append(tables)
        errors.append(error)
    along, across = (list(compress(tables, stops.is_snapshot)) for tables in solved)
    voltage = [table.scaled(volts_per_dipole(cells.coefficients)) for table in solved[0]]
    _add_checks(request, along, max(errors, default=0.0))
    _add_closure_distance(request, cells, along, across)
    most_beyond = max(table.beyond(request.threshold) for table in voltage)
    return Distributions(along, across, list(compress(voltage, stops.is_snapshot)), most_beyond)


def _standardised(component: _Component, stops: Array, progress: Progress) -> tuple[list[Tabulated], float]:
    history, peak = component.history, component.history.peak(component.variance_name)

    def equation(t: Array) -> tuple[Standardised, Array]:
        drive, mean, variance = component.at(t)
        variance = np.maximum(variance, 1e-14 * peak)  # under this it is rounding
        return Standardised.of(component.equation, drive, mean, variance), variance

    def effort(fine: Array) -> Array:
        """A step errs by the shape's change times the relaxation that it spans."""
        terms, variance = equation(middles(fine))
        change = sum(history.change(fine, values) for values in (terms.linear, terms.constant, np.log(variance) / 50))
        spanned = np.minimum(terms.rate * np.diff(fine), 20 * change)
        return np.sqrt(change * spanned) * (variance / peak) ** 0.2 / STEP

    t = history.steps(stops, effort)
    _, means, variances = component.at(stops)
    tables = [Tabulated.point(0.0)]
    marched = _at_stops(equation(middles(t))[0].march(np.diff(t)), t, stops, progress)
    for masses, mean, variance in zip(marched, means[1:], variances[1:], strict=True):
        standard = Tabulated.on_nodes(STANDARD_AXIS, masses)
        tables.append(standard.scaled(np.sqrt(max(variance, 0)), mean))
    return tables, _error(tables, means, variances, history.peak("p_mean"), peak)


def _fractional(component: _Component, stops: Array, progress: Progress) -> tuple[list[Tabulated], float]:
    history, equation = component.history, component.equation
    exact = _exact_moments(component)
    overview = exact.sample(history.overview["t"])
    reach = 4 * np.sqrt(np.maximum(overview["variance"], 0))
    low, high = float((overview["mean"] - reach).min()), float((overview["mean"] + reach).max())
    x = stretched_axis(low - 300 * (high - low), low, high, high + 300 * (high - low), _FRACTIONAL_NODES)
    scales = {name: max(map(abs, exact.extremes(name))) or 1 for name in overview}

    def effort(fine: Array) -> Array:
        """Square roots give the slow approach to a plateau its share of the steps."""
        t, total = middles(fine), np.zeros(fine.size - 1)
        for name, values in exact.sample(t).items():
            change = history.change(fine, values / scales[name])
            lag = np.maximum(history.signal.locate(t)[1], np.diff(fine) / 2)
            total += change + np.sqrt(change * np.diff(fine) / lag) / 2
        return total / STEP * (0.5 + 1.5 * history.derivative.order**8)  # the order falls to 1 as α nears 1

    t = history.steps(stops, effort)
    marched = march_fractional(equation, history.derivative, x, np.diff(t), component.at(t[1:])[0])
    tables = [Tabulated.point(0.0), *(Tabulated.on_nodes(x, each) for each in _at_stops(marched, t, stops, progress))]
    moments = exact.sample(stops)
    return tables, _error(
        tables, moments["mean"], moments["variance"], history.peak("p_mean"), overview["variance"].max()
    )


def _exact_moments(component: _Component) -> adaptive.AdaptiveSolution:
    """A fractional derivative has no product rule, so the second moment is solved for and not the variance."""
    history, equation = component.history, component.equation
    cells, (_, drive_rate) = history.cells, equation.mean_rates()

    def system(relax: Relax, field: Array) -> dict[str, Array]:
        along = cells.poles.dipole(relax, field)
        drive, mean = cells.coefficients.drive(field, along), along * component.along
        source = equation.diffusion(mean, drive) - (equation.decay_noise * mean) ** 2 - 2 * drive_rate * drive * mean
        return {"mean": mean, "square": relax(equation.variance_rate, source)}

    solved = adaptive.solve(system, history.signal, history.derivative, cells.fastest_rate)
    mean, square = solved.curves["mean"], solved.curves["square"]
    return adaptive.AdaptiveSolution(solved.mesh, {"mean": mean, "variance": Curve(square.values - mean.values**2)})


def _at_stops(marched: Iterator[Array], t: Array, stops: Array, progress: Progress) -> Iterator[Array]:
    for step, (masses, wanted) in enumerate(zip(marched, np.isin(t[1:], stops).tolist(), strict=True)):
        if step % 512 == 0:
            progress(step / t.size)
        if wanted:
            yield masses


def _error(tables: list[Tabulated], means: Array, variances: Array, mean_peak: float, variance_peak: float) -> float:
    solved = np.array([table.moments[:2] for table in tables])
    return float((np.abs(solved - np.column_stack([means, variances])) / [mean_peak or 1, variance_peak]).max())


def _add_checks(request: Request, along: list[Tabulated], error: float) -> None:
    outputs = request.outputs
    outputs.add("density/mass", np.array([table.masses.sum() for table in along]), ("t",), "1", "Total probability")
    outputs.add_scalar("density_error", error, "1", "Error of the density's moments")
    if error > _TOLERATED:
        text = (
            f"the density's mean or variance is off by {100 * error:.2g} % of its peak: its grid misses tails this "
            "heavy, or a peak this narrow. /time holds the exact mean"
        )
        outputs.notes["density_error"] = Note(text, error)


def _add_closure_distance(request: Request, cells: Noisy, along: list[Tabulated], across: list[Tabulated]) -> None:
    closures = pearson.closures(request.history, cells, request.stops.snapshots)
    for tables, closure, suffix, where in zip(
        (along, across), closures, ("", "_transverse"), ("along", "across"), strict=True
    ):
        variances = np.array([table.moments.variance for table in tables])
        distances = np.full(variances.size, np.nan)
        for index in np.flatnonzero(variances > _VISIBLE**2 * variances.max()):
            if other := pearson.tabulate(closure[index]):
                distances[index] = l1_distance(tables[index], other)
        name, long_name = f"pearson_l1{suffix}", f"Pearson's L1 error {where} the field"
        request.outputs.add(f"density/{name}", distances, ("t",), "1", long_name)
        request.outputs.add_scalar(f"{name}_max", np.nanmax(distances, initial=0), "1", f"{long_name}, at most")
