"""What a check of several keys together reports."""

from dataclasses import dataclass

SLACK = 1 + 1e-12  # sums of times that are equal on paper differ in the last bit


@dataclass(frozen=True)
class Finding:
    """`keys` are those that it depends on, the likeliest culprit first."""

    keys: tuple[str, ...]
    message: str
    fatal: bool = True
