"""The datasets of a porating run."""

from math import sqrt

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics.interpolation import local_cubic
from caep_cli.physics.population import Population
from caep_cli.runners import dose, time
from caep_cli.runners.outputs import Note, Outputs, Progress
from caep_cli.runners.poration.course import Course
from caep_cli.runners.poration.resolution import AGREEMENT, Resolved, resolve
from caep_cli.spec import build, limits
from caep_cli.spec.settings import Settings

_NO_FIELD = 1e-3  # of the amplitude: below this a ratio to the field would show the solver's tolerance
SHARES = {"permeabilised_cells": "Permeabilised share of cells", "permeabilised_area": "Permeabilised share of area"}


def run(outputs: Outputs, settings: Settings, cells: Population, progress: Progress) -> None:
    t = build.times(settings)
    snapshots = t[np.linspace(0, t.size - 1, min(t.size, limits.MEMBRANE_ROWS)).round().astype(np.intp)]
    resolved = resolve(settings, t, snapshots, progress)
    course, curves = resolved.course, resolved.course.curves[1]
    time.add_traces(outputs, settings, cells, curves, _NO_FIELD)
    for name, long_name in (SHARES | {"fraction_beyond": "Fraction of cells beyond the threshold"}).items():
        if name in curves:
            outputs.add(f"time/{name}", curves[name], ("t",), "1", long_name)
    dose.add_curves(outputs, settings, curves["energy_density"])
    _add_membrane(outputs, settings, course, snapshots)
    time.add_peaks(outputs, course.peaks["tmp"], sqrt(course.peak("tmp_var")))
    add_shares(outputs, settings, course)
    outputs.add_scalar("sigma_pulse_end", resolved.conductivity, "S/m", "Conductivity at the end of the pulse")
    dose.add_totals(outputs, settings, course.final["energy_density"])
    _add_resolution(outputs, resolved)


def add_shares(outputs: Outputs, settings: Settings, course: Course) -> None:
    for name, long_name in SHARES.items():
        outputs.add_scalar(f"{name}_max", course.peak(name), "1", f"{long_name}, peak")
        outputs.add_scalar(f"{name}_final", course.final[name], "1", f"{long_name}, at the end")
    if threshold := settings.electroporation.voltage_threshold:
        time.add_beyond(outputs, threshold, course.peak("fraction_beyond"))


def _add_membrane(outputs: Outputs, settings: Settings, course: Course, t: Array) -> None:
    """On even angles, so that the points of a sweep share an axis whatever their resolution."""
    cells = course.observer.cells
    theta = np.linspace(0, np.pi, build.angle_count(settings))
    x = np.sin(np.pi / 2 - theta)
    voltage, excess, *states = np.moveaxis(course.profiles, 1, 0)

    def spread(values: Array) -> Array:
        return _between(cells.meridian.x, values, np.abs(x) if cells.meridian.odd else x)

    outputs.add("membrane/t", t, ("t",), "s", "Time")
    outputs.add("membrane/theta", theta, ("theta",), "rad", "Angle from the field's direction")
    for (name, units, long_name), values in (
        (("tmp", "V", "Membrane voltage"), voltage @ cells.meridian.interpolation(x).T),
        (("conductance", "S/m^2", "Membrane conductance"), settings.membrane.conductance + spread(excess)),
        *zip(cells.membrane.STATES, map(spread, states), strict=True),
    ):
        outputs.add(f"membrane/{name}", values.astype(np.float32) + 0, ("t", "theta"), units, long_name)


def _between(nodes: Array, values: Array, points: Array) -> Array:
    """For values that fall by decades from one node to the next. The result stays between its two neighbours."""
    logs, right = np.log(np.maximum(values, 1e-60)), np.clip(np.searchsorted(nodes, points), 1, nodes.size - 1)
    ends = logs[:, right - 1], logs[:, right]
    return np.exp(np.clip(logs @ local_cubic(nodes, points).T, np.minimum(*ends), np.maximum(*ends)))


def _add_resolution(outputs: Outputs, resolved: Resolved) -> None:
    cells = resolved.course.observer.cells
    outputs.add_scalar("angles", 2 * cells.meridian.intervals + 1, "1", "Angles solved for")
    outputs.add_scalar("classes", cells.shape[1], "1", "Classes of cells solved for")
    outputs.add_scalar("resolution_error", resolved.change, "1", "Change from a coarser resolution")
    if resolved.change > AGREEMENT:
        text = f"results moved by {100 * resolved.change:.2g} % at the last rise in resolution"
        outputs.notes["resolution"] = Note(f"{text}. Raise electroporation.refine", resolved.change)
