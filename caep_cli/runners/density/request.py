"""What every method is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass

from caep_cli.numerics.marginal import Marginal
from caep_cli.runners.density.history import History, Stops
from caep_cli.runners.outputs import Outputs, Progress


@dataclass(frozen=True)
class Request:
    outputs: Outputs  # for what only this method gives
    history: History
    stops: Stops
    threshold: float
    count: int
    seed: int
    progress: Progress


@dataclass(frozen=True)
class Distributions:
    """One marginal a snapshot, or None where there is no distribution."""

    along: Sequence[Marginal | None]
    across: Sequence[Marginal | None]
    voltage: Sequence[Marginal | None]
    most_beyond: float  # at any stop
