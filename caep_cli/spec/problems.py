"""What is wrong with a spec, and where."""

from dataclasses import dataclass, field
from pathlib import Path

from caep_cli.errors import InputError

_MOST_SHOWN = 40


@dataclass(frozen=True)
class Origin:
    source: str
    line: int | None = None
    folder: Path = field(default=Path(), compare=False)  # where relative paths start

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


@dataclass(frozen=True)
class Problem:
    origin: Origin
    key: str
    message: str

    def __str__(self) -> str:
        key = self.key if len(self.key) <= 60 else self.key[:57] + "..."
        return ": ".join(filter(None, (str(self.origin), key, self.message)))


def refusal(problems: list[Problem]) -> InputError:
    """One error that lists every problem, in the order of the lines."""
    ordered = sorted(dict.fromkeys(problems), key=lambda each: (each.origin.source, each.origin.line or 0))
    lines = [str(problem) for problem in ordered[:_MOST_SHOWN]]
    if len(ordered) > _MOST_SHOWN:
        lines.append(f"and {len(ordered) - _MOST_SHOWN} more")
    return InputError("\n".join(lines))
