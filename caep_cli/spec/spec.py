"""A spec after loading: checked, in SI units, and ready to run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from caep_cli.readers.files import InputFile
from caep_cli.spec.defaults import complete
from caep_cli.spec.keys import nest
from caep_cli.spec.settings import Settings


@dataclass(frozen=True)
class Spec:
    name: str
    yaml: str
    sweep: Mapping[str, list[Any]]
    notes: tuple[str, ...]
    fixed: Mapping[str, Any]
    result_bytes: int
    digest: str  # of the resolved spec, with the content of each input file in place of its path

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.sweep.values())

    @property
    def point_count(self) -> int:
        return prod(self.shape)

    @property
    def inputs(self) -> list[str]:
        """The paths of the files that it reads."""
        values = [*self.fixed.values(), *(value for axis in self.sweep.values() for value in axis)]
        return [value.path for value in values if isinstance(value, InputFile)]

    def points(self) -> Iterator[tuple[dict[str, Any], Settings]]:
        return points(self.fixed, self.sweep)


def points(fixed: Mapping[str, Any], sweep: Mapping[str, list[Any]]) -> Iterator[tuple[dict[str, Any], Settings]]:
    """Each point's swept values and settings. The last key varies fastest."""
    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        yield swept, complete(Settings.model_validate(nest({**fixed, **swept})))


def describe_point(swept: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}" for key, value in swept.items()
    )
