"""One solution of a porating run, at one resolution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics import bdf
from caep_cli.numerics.meridian import Meridian
from caep_cli.physics.classes import Classes
from caep_cli.physics.frozen import as_frozen
from caep_cli.physics.permeabilisation import Observer
from caep_cli.physics.porating import PoratingCells, Scales
from caep_cli.runners.outputs import Progress
from caep_cli.spec import build
from caep_cli.spec.settings import Settings

_INTERVALS, _CROWDING, _SPACING, _TOLERANCE = 12, 2.5, 0.21, 2e-4
_BATCH = 100_000  # numbers observed at once, which stay in the cache
_PEAKS = ("tmp", "tmp_var", "permeabilised_area", "permeabilised_cells", "fraction_beyond")
_WITHIN = np.linspace(0, 1, 17)


class Fineness(NamedTuple):
    """Multiples of the coarsest resolution. The tolerance in time follows the angles."""

    angle: float = 1
    size: float = 1
    gain: float = 1

    def times(self, factor: float, axis: int | None = None) -> "Fineness":
        return Fineness(*(each * factor if axis in (None, index) else each for index, each in enumerate(self)))


@dataclass(frozen=True)
class Course:
    observer: Observer
    curves: list[dict[str, Array]]  # one for each set of times asked for
    profiles: Array
    peaks: dict[str, dict[str, float]]  # everything, at the moment when one thing is largest
    final: dict[str, float]

    def peak(self, name: str) -> float:
        return abs(self.peaks[name][name])


def discretised(settings: Settings, fineness: Fineness) -> tuple[Classes, Meridian]:
    odd = not build.membrane(settings).V_rest
    cells = as_frozen(build.population(settings), settings.alpha)
    return Classes(cells, _SPACING / fineness.size, _SPACING / fineness.gain), Meridian(
        round(_INTERVALS * fineness.angle), _CROWDING, odd
    )


def porating_cells(settings: Settings, fineness: Fineness) -> PoratingCells:
    classes, meridian = discretised(settings, fineness)
    model, pulse = classes.cells.coefficients, build.pulse(settings)
    field, time = abs(pulse.amplitude) or 1.0, min(pulse.time_scale, settings.time.duration)
    charged = 1.5 * field * model.aggregate.radius * min(1, model.decay_rate * time)
    scales = Scales(
        voltage=0.1 * min(charged, settings.electroporation.V_ep),
        conductance=min(build.permeabilised(settings), model.decay_rate * model.aggregate.capacitance) / 10,
        energy=model.aggregate.sigma_e * field**2 * time / 10,
    )
    return PoratingCells(classes, meridian, build.membrane(settings), scales, _TOLERANCE / fineness.angle**2)


def solve(settings: Settings, fineness: Fineness, times: list[Array], snapshots: Array, progress: Progress) -> Course:
    cells, signal = porating_cells(settings, fineness), build.pulse(settings).signal(settings.time.duration)
    observer = Observer(cells, build.permeabilised(settings), settings.electroporation.voltage_threshold)
    most = max(_BATCH // cells.at_rest.size, 2)
    recorders = [_Recorder(bdf.Sampler(signal, t), observer, most) for t in times]
    profiler = _Recorder(bdf.Sampler(signal, snapshots), lambda y: {"": observer.profiles(y)}, most)
    peaks = _Peaks(observer, most)
    first_step = 1e-4 * min(float(signal.length.min()), 1 / cells.classes.cells.coefficients.decay_rate)
    with np.errstate(over="ignore", invalid="ignore"):  # a trial step may diverge, and is then refused
        for step in bdf.march(cells, signal, cells.at_rest, first_step):
            peaks.add(step)
            for each in (*recorders, profiler):
                each.add(step)
            progress((step.piece + (step.stop / signal.length[step.piece]) ** 0.2) / signal.start.size)
    final = {name: values.item() for name, values in observer(step.values[:1]).items()}
    curves = [each.finish() for each in recorders]
    return Course(observer, curves, profiler.finish().get("", np.empty(0)), peaks.finish(), final)


class _Recorder:
    """Observes the solution at given times, many at once."""

    def __init__(self, sampler: bdf.Sampler, observe: Callable[[Array], dict[str, Array]], most: int) -> None:
        self._sampler, self._observe, self._most = sampler, observe, most
        self._waiting: list[Array] = []
        self._seen: list[dict[str, Array]] = []

    def add(self, step: bdf.Step) -> None:
        for values in self._sampler.within(step, self._most):
            self._waiting.append(values)
            if sum(map(len, self._waiting)) >= self._most:
                self._flush()

    def finish(self) -> dict[str, Array]:
        self._flush()
        return {name: np.concatenate([each[name] for each in self._seen]) for name in next(iter(self._seen), ())}

    def _flush(self) -> None:
        if self._waiting:
            self._seen.append(self._observe(np.concatenate(self._waiting)))
            self._waiting = []


class _Peaks:
    """Keeps the steps on each side of the highest point so far, to look inside them at the end."""

    def __init__(self, observer: Observer, most: int) -> None:
        self._observer, self._most = observer, most
        self._steps: list[bdf.Step] = []
        self._best: dict[str, tuple[float, list[bdf.Step]]] = {}

    def add(self, step: bdf.Step) -> None:
        self._steps.append(step)
        if len(self._steps) > self._most:
            self._compare(len(self._steps) - 1)

    def finish(self) -> dict[str, dict[str, float]]:
        self._compare(len(self._steps))
        found = {}
        for name, (_, steps) in self._best.items():
            seen = self._observer(np.concatenate([step.at(step.stop - step.width * _WITHIN) for step in steps]))
            found[name] = {key: float(values[np.abs(seen[name]).argmax()]) for key, values in seen.items()}
        return found

    def _compare(self, count: int) -> None:
        seen = self._observer(np.array([step.values[0] for step in self._steps[:count]]))
        for name in seen.keys() & set(_PEAKS):
            index = int((sizes := np.abs(seen[name])).argmax())
            if name not in self._best or sizes[index] > self._best[name][0]:
                self._best[name] = sizes[index], self._steps[index : index + 2]
        self._steps = self._steps[count:]
