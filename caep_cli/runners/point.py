"""Run one point."""

from caep_cli.runners import frequency, layered, summary, time
from caep_cli.runners.outputs import Outputs, Progress
from caep_cli.spec import build, spectra
from caep_cli.spec.settings import Settings


def run_point(settings: Settings, progress: Progress) -> Outputs:
    outputs = Outputs()
    if settings.domain == "cells":
        from caep_cli.runners.cells.run import run as simulate

        simulate(outputs, settings, progress)
        return outputs
    if spectra.is_layered(settings) or spectra.is_cole(settings):
        layered.run(outputs, settings)
        return outputs
    cells = build.population(settings)
    derivative = build.derivative(settings, cells)
    summary.add_relaxation(outputs, cells, derivative)
    if settings.electroporation.model != "none":
        from caep_cli.runners.poration import run

        run.run(outputs, settings, cells, progress)
    elif settings.domain == "time":
        time.run(outputs, settings, cells, derivative, progress)
    else:
        frequency.run(outputs, settings, cells, derivative)
    summary.add_limits(outputs, settings, cells)
    return outputs
