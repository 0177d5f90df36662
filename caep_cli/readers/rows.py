"""Rows of text cells to a Table: which rows are title, header, units and data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from caep_cli.arrays import Array, IntArray
from caep_cli.errors import InputError
from caep_cli.readers.numbers import is_missing, is_number, mark_evidence, read_number
from caep_cli.readers.table import Column, Table, Vocabulary, is_unit, no_rows, plain, split_header

Header = list[tuple[str, str | None]]  # names and units

_LOOK_AHEAD = 8
_NOT_UNITS = ("", "-", "sequence")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    spaced: bool = False
    comment: bool = False

    @property
    def loose(self) -> bool:
        """It may be prose."""
        return self.spaced or self.comment

    @property
    def is_data(self) -> bool:
        return not self.comment and bool(re.search("[0-9]", "".join(self.cells)))


def numeric_cells(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def first_data_row(rows: Sequence[Row]) -> int | None:
    """The first row with numbers where the rows below it have them, and no words there."""
    patterns = [[is_number(cell) for cell in row.cells] for row in rows]
    usual = [pattern for pattern in patterns[-_LOOK_AHEAD * 4 :] if any(pattern)]
    if not usual:
        return None
    width = int(np.median([len(pattern) for pattern in usual]) + 0.5)
    shares = np.mean([(pattern + [False] * width)[:width] for pattern in usual], axis=0)
    wanted = np.flatnonzero(shares >= min(0.6, shares.max()))
    for index, (row, pattern) in enumerate(zip(rows, patterns, strict=True)):
        cells = [row.cells[column] for column in wanted if column < len(row.cells)]
        numbers = sum(pattern[column] for column in wanted if column < len(pattern))
        words = any(not (is_number(cell) or is_missing(cell)) for cell in cells)
        prose = row.loose and len(row.cells) > width and not all(pattern)
        # A header of times over one row a cell, as in `cell, 0.04, 0.08`, has a word over a column of numbers.
        if 2 * numbers > len(wanted) and not words and not prose:
            return index
    return None


def decimal_mark(rows: Sequence[Row], source: str, comma_is_usual: bool) -> str:
    proofs, doubts = mark_evidence(cell for row in rows for cell in row.cells)

    def where(cell: str) -> str:
        return f"{cell.strip()} on line {next(row.line for row in rows if cell in row.cells)}"

    if len(proofs) == 2:
        mixed = f"{where(proofs['.'])}, {where(proofs[','])}"
        raise InputError(f"{source}: mixes decimal points and commas ({mixed}). Use one of the two throughout")
    mark = next(iter(proofs), "," if comma_is_usual and "," in doubts else ".")
    if doubt := doubts.get("," if mark == "." else "."):
        raise InputError(
            f"{source}: in {where(doubt)}, the separator could mark decimals or thousands. "
            "Save the file with decimal points, and no separator for thousands"
        )
    return mark


def to_numbers(rows: Sequence[Row], width: int, mark: str) -> Array:
    """A row with cells to spare, or a spaced one that lacks some, cannot be matched to the columns."""
    values = np.full((len(rows), width), np.nan)
    for target, row in zip(values, rows, strict=True):
        if len(row.cells) == width or (not row.loose and not any(row.cells[width:])):
            cells = row.cells[:width]
            target[: len(cells)] = [read_number(cell, mark) for cell in cells]
    return values


def assemble(source: str, above: Sequence[Row], values: Array, lines: IntArray, known: Vocabulary) -> Table:
    """Name the columns from the rows above the numbers."""
    width = values.shape[1]
    header, last = _header(above, width, known)
    # Rows with digits between the header and the first sound row are data too, and are counted as dropped.
    if spoiled := [row.line for row in above if header and row.line > last and row.is_data]:
        values, lines = np.vstack([np.full((len(spoiled), width), np.nan), values]), np.append(spoiled, lines)
    names = header or [("", None)] * width
    columns = [Column(name, unit, column) for (name, unit), column in zip(names, values.T, strict=False)]
    # Spreadsheets pad a table with empty columns.
    columns = [column for column in columns if column.name or not np.isnan(column.values).all()]
    if not columns:
        raise no_rows(source)
    return Table(source, columns, header is not None, lines, [row.cells for row in above])


def _header(above: Sequence[Row], width: int, known: Vocabulary) -> tuple[Header | None, int]:
    """The row that looks most like one, the nearest among equals, and the last line that it takes up."""
    candidates: list[tuple[int, int, Header]] = []
    units: list[str | None] = [None] * width
    units_line = 0
    for row in reversed(above[-_LOOK_AHEAD:]):
        filled = len(_trimmed(row.cells))
        if (row.loose and len(row.cells) != width) or (filled < 2 <= width):
            continue
        cells = (row.cells + [""] * width)[:width]
        if not any(units) and row is not above[0] and (found := _units(cells)):
            units, units_line = found, row.line
            candidates.append((0, row.line, [("", unit) for unit in found]))
            continue
        header = [(name, unit or below) for (name, unit), below in zip(map(split_header, cells), units, strict=True)]
        words = [(name, unit) for name, unit in header if not is_number(name)]
        understood = sum(known(plain(name)) or bool(unit and is_unit(unit)) for name, unit in words)
        if understood and (2 * understood >= len(words) or not row.loose):
            candidates.append((2, max(row.line, units_line), header))
        elif not row.loose and filled >= width and re.search(r"\w", "".join(cells)):
            candidates.append((1, max(row.line, units_line), header))
    _, line, best = max(candidates, key=lambda each: each[0], default=(0, 0, []))
    return best or None, line


def _units(cells: Sequence[str]) -> list[str | None] | None:
    """A row of nothing but units, under the names."""
    bare = [cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells]
    units = [None if cell.lower() in _NOT_UNITS else cell for cell in bare]
    bracketed = all(cell[:1] in "[(" for cell in cells)
    recognised = sum(is_unit(unit) for unit in units if unit)
    return units if any(units) and (bracketed or 2 * recognised > sum(map(bool, units))) else None


def _trimmed(cells: Sequence[str]) -> Sequence[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def usual_width(rows: Sequence[Row], above: Sequence[Row]) -> int:
    """The commonest number of cells. Where rows end in empty cells, the header's."""
    counts = np.bincount([len(_trimmed(row.cells)) for row in rows])
    width = counts.size - 1 - int(counts[::-1].argmax())
    named = max((len(_trimmed(row.cells)) for row in above[-2:] if not row.loose), default=0)
    return max(width, min(named, counts.size - 1))
