"""Maxwell's mixing rule for thin-shelled spheres: the yardstick beside every run."""

from caep_cli.physics.aggregate import Aggregate


def maxwell_wagner_limits(cells: Aggregate) -> tuple[float, float]:
    """The conductivity at zero and at infinite frequency."""
    membrane = cells.conductance * cells.radius
    return _mix(cells, cells.sigma_c * membrane / (cells.sigma_c + membrane)), _mix(cells, cells.sigma_c)


def maxwell_wagner_time(cells: Aggregate) -> float:
    """The time constant of the step between those limits."""
    access = cells.radius * (1 / cells.sigma_c + (1 - cells.phi) / ((2 + cells.phi) * cells.sigma_e))
    return cells.capacitance / (cells.conductance + 1 / access)


def _mix(cells: Aggregate, particle: float) -> float:
    polarisation = cells.phi * (particle - cells.sigma_e) / (particle + 2 * cells.sigma_e)
    return cells.sigma_e * (1 + 2 * polarisation) / (1 - polarisation)
