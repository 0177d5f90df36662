"""Run one point."""

from caep_cli.runners import frequency, summary, time
from caep_cli.runners.outputs import Outputs
from caep_cli.spec import build
from caep_cli.spec.settings import Settings

_RUNNERS = {"time": time.run, "frequency": frequency.run}


def run_point(settings: Settings) -> Outputs:
    cells = build.population(settings)
    derivative = build.derivative(settings, cells)
    outputs = Outputs()
    summary.add_relaxation(outputs, cells, derivative)
    _RUNNERS[settings.domain](outputs, settings, cells, derivative)
    summary.add_limits(outputs, settings, cells)
    return outputs
