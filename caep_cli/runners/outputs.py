"""What a runner hands back for one point."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from caep_cli.arrays import AnyArray, Array, ComplexArray
from caep_cli.results.result import Variable

# Is told the share of the work that is done.
Progress = Callable[[float], None]


def part(progress: Progress, start: float, stop: float) -> Progress:
    return lambda done: progress(start + (stop - start) * done)


@dataclass(frozen=True)
class Note:
    """A sweep reports each topic once, at the point where its severity is greatest.

    For many points at once there is a severity for each, NaN where it does not apply, and the text of the worst.
    """

    text: str
    severity: float | Array


@dataclass
class Outputs:
    variables: dict[str, Variable] = field(default_factory=dict)
    notes: dict[str, Note] = field(default_factory=dict)

    def add(self, path: str, values: AnyArray, dims: tuple[str, ...], units: str, long_name: str) -> None:
        self.variables[path] = Variable(values, dims, units, long_name)

    def add_complex(self, path: str, values: ComplexArray, dims: tuple[str, ...], units: str, long_name: str) -> None:
        self.add(f"{path}_real", values.real, dims, units, f"{long_name}, real part")
        self.add(f"{path}_imag", values.imag, dims, units, f"{long_name}, imaginary part")

    def add_scalar(self, name: str, value: float | Array, units: str, long_name: str) -> None:
        self.add(f"summary/{name}", np.array(value + 0.0, float), (), units, long_name)
