"""The scalars of every run, with Maxwell–Wagner's beside them."""

from math import inf, pi

import numpy as np

from caep_cli.numerics.derivative import Derivative
from caep_cli.physics.maxwell_wagner import maxwell_wagner_limits, maxwell_wagner_time
from caep_cli.physics.population import Population
from caep_cli.physics.spectrum import conductivity_limits
from caep_cli.runners.outputs import Note, Outputs
from caep_cli.spec import build
from caep_cli.spec.settings import Settings

_TOLERATED_GAP = 0.05


def add_relaxation(outputs: Outputs, cells: Population, derivative: Derivative) -> None:
    with np.errstate(over="ignore"):
        time = float(np.exp(derivative.log_time(cells.poles.rate)))
    reference = maxwell_wagner_time(cells.coefficients.aggregate)
    _add_pair(outputs, "relaxation_time", time, reference, "s", "Relaxation time")
    frequencies = _inverse(2 * pi * time), _inverse(2 * pi * reference)
    _add_pair(outputs, "relaxation_frequency", *frequencies, "Hz", "Relaxation frequency")


def add_limits(outputs: Outputs, settings: Settings, cells: Population) -> None:
    model, reference = conductivity_limits(cells), maxwell_wagner_limits(cells.coefficients.aggregate)
    ends = list(zip(("low", "high"), model, reference, strict=True))
    for end, ours, theirs in ends:
        _add_pair(outputs, f"sigma_{end}", ours, theirs, "S/m", f"Conductivity, {end} frequency")
    for end, ours, theirs in ends:
        impedances = (build.cell_constant(settings) * _inverse(sigma) for sigma in (ours, theirs))
        _add_pair(outputs, f"Z_{end}", next(impedances), next(impedances), "ohm", f"Impedance, {end} frequency")

    gap, end = max(((ours / theirs - 1, end) for end, ours, theirs in ends), key=lambda pair: abs(pair[0]))
    if settings.theory == "published" and abs(gap) > _TOLERATED_GAP:
        text = (
            f"the published theory's {end}-frequency conductivity is {100 * abs(gap):.1f} % "
            f"{'above' if gap > 0 else 'below'} the Maxwell–Wagner value; `theory: corrected` mends its local field"
        )
        outputs.notes["theory"] = Note(text, abs(gap))
    if min(model) <= 0:
        text = "the conductivity comes out negative or zero, so the model is beyond its range. Lower phi or the noise"
        outputs.notes["active"] = Note(text, -min(model))


def _add_pair(outputs: Outputs, name: str, value: float, reference: float, units: str, long_name: str) -> None:
    outputs.add_scalar(name, value, units, long_name)
    outputs.add_scalar(f"{name}_maxwell_wagner", reference, units, f"{long_name} (Maxwell–Wagner)")


def _inverse(value: float) -> float:
    return 1 / value if value else inf
