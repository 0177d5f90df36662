"""The values of a fit section, which are lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from caep_cli.spec.fields import Quantity, Structured
from caep_cli.spec.sections.base import FREQUENCY

_FORMS = "Write it as in [sigma_e, {phi: [0.1, 0.4]}]"
_BOUNDS = ({"min", "max"}, {"low", "high"}, {"lower", "upper"})


class Free(NamedTuple):
    key: str
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class FreeKeys(Structured):
    """A list of keys, a mapping from keys to bounds, or a list of both."""

    def read(self, value: Any) -> tuple[Free, ...]:
        found = [_free(*entry) for entry in _entries(value, "")]
        names = [each.key for each in found]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"has {twice[0]} twice. Give it once")
        if not found:
            raise ValueError(f"names no key. {_FORMS}")
        return tuple(found)

    def written(self, value: tuple[Free, ...]) -> Any:
        return [each.key if each[1:] == (None, None) else {each.key: list(each[1:])} for each in value]

    def describe(self) -> dict[str, Any]:
        return {"type": ["array", "object", "string"]}


@dataclass(frozen=True)
class Band(Structured):
    def read(self, value: Any) -> tuple[float, float]:
        low, high = _pair(FREQUENCY, value, "[10 kHz, 20 MHz]")
        return FREQUENCY.low if low is None else low, FREQUENCY.high if high is None else high

    def written(self, value: tuple[float, float]) -> Any:
        return list(value)

    def describe(self) -> dict[str, Any]:
        return {"type": ["array", "object", "string"]}


def _entries(value: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, str):
        yield from ((prefix + name.strip(), None) for name in value.split(",") if name.strip())
    elif isinstance(value, list):
        yield from (entry for item in value for entry in _entries(item, prefix))
    elif isinstance(value, dict):
        for name, item in value.items():
            nested = isinstance(item, dict) and item and not any(item.keys() <= words for words in _BOUNDS)
            yield from _entries(item, f"{prefix}{name}.") if nested else [(prefix + name, item or None)]


def _free(key: str, bounds: Any) -> Free:
    from caep_cli.spec.keys import KEYS, kind_of, unknown_key_message  # those are built from this kind

    if key not in KEYS:
        raise ValueError(f"{key[:60]}: {unknown_key_message(key)}")
    if not isinstance(kind := kind_of(key), Quantity) or key.startswith("frequency."):
        raise ValueError(f"{key} is not a quantity of the model, so it cannot be fitted. Remove it")
    try:
        return Free(key) if bounds is None else Free(key, *_pair(kind, bounds, f"{{{key}: [LOW, HIGH]}}"))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _pair(kind: Quantity, value: Any, example: str) -> tuple[float | None, float | None]:
    """Either end may be null."""
    if isinstance(value, dict) and any(value.keys() <= words for words in _BOUNDS):
        value = [
            next((value[name] for name in value if name.startswith(starts)), None)
            for starts in (("min", "low"), ("max", "high", "up"))
        ]
    ends = value.split(",") if isinstance(value, str) else value
    if not isinstance(ends, list) or len(ends) != 2 or any(isinstance(end, list | dict) for end in ends):
        raise ValueError(f"takes a lower and an upper end. Write it as in {example}")
    low, high = (None if end is None else kind.read(end) for end in ends)
    if isinstance(low, str) or isinstance(high, str) or (low is not None and high is not None and low >= high):
        raise ValueError("the lower end must be a number below the upper one. Swap them, or check their units")
    return low, high
