"""Solve ever more finely until the results stop moving."""

from dataclasses import dataclass

import numpy as np

from caep_cli.arrays import Array
from caep_cli.errors import CaepError
from caep_cli.numerics.grid import resolving_grid
from caep_cli.runners.outputs import Progress, part
from caep_cli.runners.poration.course import Course, Fineness, discretised, solve
from caep_cli.spec import build
from caep_cli.spec.settings import Settings

AGREEMENT = 0.004
_UNUSABLE = 0.02
_RUNG, _FINEST = 1.5, 20
_MOST_CHOSEN, _MOST_ASKED = 4e6, 2e8  # numbers in the classes' matrices
_PROBES, _FEW = 200, 6
_SMALL_SHARE = 0.1  # below this a share's error is absolute


@dataclass(frozen=True)
class Resolved:
    course: Course
    change: float  # from the coarser solutions before it
    conductivity: float  # when the field is last at its peak


def resolve(settings: Settings, t: Array, snapshots: Array, progress: Progress) -> Resolved:
    """The choice looks only at probes of its own, so the output times have no effect on it."""
    signal = build.pulse(settings).signal(settings.time.duration)
    probes, last_peak = _probes(grid := resolving_grid(signal), signal.sample(grid))
    done = 0.0

    def solved(fineness: Fineness, in_full: bool = True) -> Course:
        nonlocal done
        if _size(settings, fineness) > _MOST_ASKED:
            raise CaepError("this resolution needs too much memory. Lower electroporation.refine, or narrow the spread")
        start, done = done, done + (1 - done) * (0.6 if in_full else 0.25)
        times = ([probes, t], snapshots) if in_full else ([probes], snapshots[:0])
        return solve(settings, fineness, *times, part(progress, start, done))

    # With few classes more angles cost next to nothing, and no averaging smooths their error.
    first = Fineness(angle=_RUNG**2 if discretised(settings, Fineness())[0].radii.size <= _FEW else 1)
    fineness = first.times(_RUNG)
    coarse, course = solved(first, in_full=False), solved(fineness)
    changes = np.array([_changes(coarse, course)])
    if changes.max() > AGREEMENT:
        # Find out what the change was due to, and then refine only that.
        between = [solved(each, in_full=False) for each in (first.times(_RUNG, 0), fineness._replace(gain=1))]
        changes = np.array([_changes(*pair) for pair in zip([coarse, *between], [*between, course], strict=True)])
    while (total := changes.sum(axis=0)).max() > AGREEMENT:
        axis = int(changes[:, total.argmax()].argmax())
        if fineness[axis] > _FINEST or _size(settings, finer := fineness.times(_RUNG, axis)) > _MOST_CHOSEN:
            break
        coarse, course, fineness = course, solved(finer), finer
        changes[axis] = _changes(coarse, course)
    if settings.electroporation.refine > 1:
        coarse, course = course, solved(fineness.times(settings.electroporation.refine))
        total = _changes(coarse, course)
    if total.max() > _UNUSABLE:
        raise CaepError(
            f"the result still moves by {100 * total.max():.2g} % as the resolution rises, so there is none to trust. "
            "Raise electroporation.refine, or narrow the spread of the cells"
        )
    field, model = signal.sample(probes)[last_peak], course.observer.cells.classes.cells.coefficients
    conductivity = model.current_density(1.0, course.curves[0]["p_bar"][last_peak] / field) if field else np.nan
    return Resolved(course, float(total.max()), conductivity)


def _changes(coarse: Course, fine: Course) -> Array:
    """Of each result, over its peak."""
    pairs: list[tuple[Array | float, Array | float, float]] = [
        (coarse.final["energy_density"], fine.final["energy_density"], 0.0),
        *((coarse.curves[0][name], fine.curves[0][name], 0.0) for name in ("tmp", "p_bar")),
        (coarse.peak("tmp"), fine.peak("tmp"), 0.0),
        (coarse.peak("tmp_var") ** 0.5, fine.peak("tmp_var") ** 0.5, fine.peak("tmp")),
    ]
    counts = ("permeabilised_cells", "fraction_beyond") if fine.observer.cells.classes.is_continuous else ()
    for name in filter(fine.final.__contains__, ("permeabilised_area", *counts)):
        pairs += [
            (coarse.peak(name), fine.peak(name), _SMALL_SHARE),
            (coarse.final[name], fine.final[name], _SMALL_SHARE),
        ]
    return np.array([np.max(np.abs(old - new)) / (max(np.max(np.abs(new)), floor) or 1) for old, new, floor in pairs])


def _probes(grid: Array, field: Array) -> tuple[Array, int]:
    last = np.flatnonzero(np.abs(field) >= 0.99 * np.abs(field).max())[-1]
    chosen = np.union1d(np.linspace(0, grid.size - 1, _PROBES).astype(np.intp), last)
    return grid[chosen], int(np.searchsorted(chosen, last))


def _size(settings: Settings, fineness: Fineness) -> int:
    classes, meridian = discretised(settings, fineness)
    return classes.radii.size * meridian.x.size**2
