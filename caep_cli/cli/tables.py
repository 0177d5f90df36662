"""Tables on stdout."""

import re
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from caep_cli.cli.messages import printable

_NARROW = 10


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, numeric: bool = True) -> None:
    """Cells are never read as markup, and never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    for index, title in enumerate(header):
        text = Text("\n".join(map(printable, title.split("\n"))))
        table.add_column(text, justify="right" if index and numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


def stacked(name: str) -> str:
    """A long name over several lines, so that its column is narrow."""
    lines = [""]
    for word in re.findall(r"[^._]*[._]?", name):
        if lines[-1] and len(lines[-1] + word) > _NARROW:
            lines.append("")
        lines[-1] += word
    return "\n".join(filter(None, lines))
