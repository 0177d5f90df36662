"""Completed settings to the plain objects that the physics works on."""

from dataclasses import fields, replace
from functools import lru_cache

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics.derivative import Derivative
from caep_cli.numerics.grid import resolving_grid
from caep_cli.numerics.signal import Signal
from caep_cli.physics.aggregate import Aggregate, coefficients
from caep_cli.physics.frozen import Frozen, Gains
from caep_cli.physics.noise import NoiseShape, Noisy
from caep_cli.physics.population import Identical, Population, Relaxing
from caep_cli.physics.poration.membranes import MEMBRANES, Membrane
from caep_cli.physics.pulses import SHAPES, Pulse, Recorded, Trace
from caep_cli.physics.sizes import Listed, Lognormal, Sizes
from caep_cli.physics.spectrum import EPSILON_0
from caep_cli.readers.files import InputFile
from caep_cli.readers.radii import read_radii
from caep_cli.spec.settings import Settings

_WATER_HEAT_CAPACITY = 4.18e6  # J/m³/K


def aggregate(settings: Settings, radius: float) -> Aggregate:
    membrane = settings.membrane
    return Aggregate(
        sigma_e=settings.sigma_e,
        sigma_c=settings.sigma_c,
        phi=settings.phi,
        radius=radius,
        conductance=membrane.conductance,
        capacitance=membrane.capacitance,
        thickness=membrane.thickness,
    )


def population(settings: Settings) -> Population:
    diversity = settings.diversity
    radii = sizes(settings) if diversity.model == "frozen" else None
    model = coefficients(aggregate(settings, radii.mean if radii else settings.radius), settings.theory)
    if radii:
        return Frozen(model, radii, gains(settings), settings.alpha)
    return Noisy(model, noise_shape(settings)) if diversity.model == "noise" else Identical(model)


def sizes(settings: Settings) -> Sizes:
    diversity = settings.diversity
    if diversity.radii:
        return _listed(diversity.radii, diversity.column)
    return Lognormal(settings.radius, diversity.radius_cv)


@lru_cache(maxsize=8)
def _listed(file: InputFile, column: str | None) -> Listed:
    return Listed(read_radii(file, column)[0])


def gains(settings: Settings) -> Gains:
    given = settings.diversity
    return Gains(given.gain_cv, given.transverse_cv, given.correlation)


def noise_shape(settings: Settings) -> NoiseShape:
    noise = settings.diversity
    return NoiseShape(
        noise.nu, 0.0 if noise.c is None else noise.c, noise.epsilon, chi=float(noise.calculus == "stratonovich")
    )


def membrane(settings: Settings) -> Membrane:
    model = MEMBRANES[settings.electroporation.model]
    values = vars(settings.electroporation) | {"thickness": settings.membrane.thickness}
    return model(**{field.name: values[field.name] for field in fields(model)})


def permeabilised(settings: Settings) -> float:
    """The conductance above which membrane counts as permeabilised."""
    given = settings.electroporation.permeabilised
    return 100 * settings.membrane.conductance if given is None else given


def angle_count(settings: Settings) -> int:
    """Of /membrane, from pole to pole."""
    return 2 * round(45 * settings.electroporation.refine) + 1


def derivative(settings: Settings, cells: Relaxing) -> Derivative:
    unit = settings.fractional_time
    return Derivative(settings.alpha, 1 / cells.poles.rate if isinstance(unit, str) else unit)


def pulse(settings: Settings) -> Pulse:
    given = settings.pulse
    if given.shape == "file" and given.path:
        trace, peak, in_volts = _trace(given.path, given.column)
        return Recorded(given.scale * peak / (settings.electrodes.gap if in_volts else 1), given.delay, trace)
    shape = SHAPES[given.shape]
    return shape(**{field.name: getattr(given, field.name) for field in fields(shape)})


def signal(settings: Settings) -> Signal:
    return pulse(settings).signal(settings.time.duration)


def strength_key(settings: Settings) -> str:
    """The pulse's key that its field is proportional to."""
    return "scale" if settings.pulse.shape == "file" else "amplitude"


@lru_cache(maxsize=8)
def _trace(file: InputFile, column: str | None) -> tuple[Trace, float, bool]:
    from caep_cli.readers.waveform import read_waveform

    recording = read_waveform(file, column)
    peak = float(recording.values[np.abs(recording.values).argmax()])
    return Trace(recording.t, recording.values / (peak or 1)), peak, recording.in_volts


def times(settings: Settings) -> Array:
    return _times(replace(pulse(settings), amplitude=1.0), settings.time.duration, settings.time.samples)


@lru_cache(maxsize=1)
def _times(shape: Pulse, duration: float, samples: int | None) -> Array:
    t = np.linspace(0, duration, samples) if samples else resolving_grid(shape.signal(duration))
    t.flags.writeable = False  # the points of a sweep share it
    return t


def snapshot_times(settings: Settings) -> Array:
    return np.linspace(0, settings.time.duration, settings.cells.snapshots or 0)


def frequencies(settings: Settings) -> Array:
    return np.geomspace(settings.frequency.start, settings.frequency.stop, settings.frequency.points)


def heat_capacity(settings: Settings) -> float:
    return settings.heat_capacity or _WATER_HEAT_CAPACITY


def cell_constant(settings: Settings) -> float:
    """Impedance × conductivity."""
    given = settings.electrodes
    return given.gap / given.area if given.empty_capacitance is None else EPSILON_0 / given.empty_capacitance
