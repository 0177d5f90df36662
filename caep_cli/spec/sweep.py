"""The points of a sweep. They are numbered with the last dimension varying fastest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any


@dataclass(frozen=True)
class Sweep:
    """Each dimension is one key, or several that are zipped and change together."""

    values: Mapping[str, list[Any]]
    dimensions: tuple[tuple[str, ...], ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.values[keys[0]]) for keys in self.dimensions)

    @property
    def names(self) -> tuple[str, ...]:
        """A dimension bears the name of its first key."""
        return tuple(keys[0] for keys in self.dimensions)

    @property
    def count(self) -> int:
        return prod(self.shape)

    def at(self, index: int) -> dict[str, Any]:
        swept: dict[str, Any] = {}
        for keys, size in zip(reversed(self.dimensions), reversed(self.shape), strict=True):
            index, position = divmod(index, size)
            swept = {key: self.values[key][position] for key in keys} | swept
        return swept

    def describe(self, index: int) -> str:
        return describe_point(self.at(index))


def zipped(values: Mapping[str, list[Any]], groups: list[list[str]]) -> Sweep:
    """A group takes the place of whichever of its keys was written first."""
    dimensions = [
        tuple(each for each in values if each in next((g for g in groups if key in g), [key])) for key in values
    ]
    return Sweep(values, tuple(dict.fromkeys(dimensions)))


def describe_point(swept: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}" for key, value in swept.items()
    )
