"""A measured waveform, as oscilloscopes export it or as two plain columns."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from caep_cli.arrays import Array
from caep_cli.readers.files import InputFile
from caep_cli.readers.numbers import read_number
from caep_cli.readers.roles import TIME_NAMES
from caep_cli.readers.table import Column, Table, plain

MOST_CORNERS = 100_000
_VOLTAGE = re.compile(r"voltage|volts?|v|u|ampl|(?:ch|chan|channel)\s*[0-9a-d]v?")
_FIELD = re.compile(r"(?:electric|applied)?field|e|eext|amplitude")


@dataclass(frozen=True, eq=False)
class Recording:
    """Corners joined by straight lines. Two at one time are a jump."""

    t: Array
    values: Array
    in_volts: bool
    notes: tuple[str, ...]


@lru_cache(maxsize=8)
def read_waveform(file: InputFile, wanted: str | None) -> Recording:
    table = file.table(lambda name: name in TIME_NAMES or bool(_VOLTAGE.fullmatch(name) or _FIELD.fullmatch(name)))
    notes = list(table.notes)
    clock, t = _times(table, notes)
    column = _with_unit(table, table.select(wanted) if wanted else _only_signal(table, clock), notes)
    if column.values is clock.values:
        raise table.fault(f"column {wanted} is its time. Set pulse.column to another of: {table.listing()}")
    in_volts = table.has_unit(column, "V")
    if not (in_volts or table.has_unit(column, "V/m")):
        raise table.fault(f"column {column.label} is neither a voltage nor a field. Give it in V or in V/m")
    values = table.in_si(column, "V" if in_volts else "V/m")
    if t.ndim != 1 or t.shape != values.shape:
        raise table.fault("its times and its signal differ in shape. Give one value for each time")
    kept, dropped = table.complete([t, values])
    rows = np.flatnonzero(kept)
    t, values = t[rows], values[rows]
    if (back := np.flatnonzero(np.diff(t) < 0)).size or t[-1] == t[0]:
        where = f"{table.place(rows[back[0] + 1])}: time goes back" if back.size else "all its samples share one time"
        raise table.fault(f"{where}. Give one record, in rising order of time")
    if np.mean(np.diff(t) == 0) > 0.5:
        raise table.fault("most of its times repeat. Export them with more digits")
    if t[0] < 0:
        notes.append(f"{file}: starts at {t[0]:g} s, which becomes time 0 of the run")
        t = t - t[0]
    level = np.append(False, np.append((values[:-2] == values[1:-1]) & (values[1:-1] == values[2:]), False))
    if np.count_nonzero(~level) > MOST_CORNERS:
        raise table.fault(f"has more than the limit of {MOST_CORNERS:,} samples. Trim it, or average it down")
    return Recording(t[~level], values[~level], in_volts, (*notes, *dropped))


def _times(table: Table, notes: list[str]) -> tuple[Column, Array]:
    for names, values in zip(table.preamble, table.preamble[1:], strict=False):
        clock = dict(zip(map(plain, names), (read_number(value, ".") for value in values), strict=False))
        if np.isfinite([clock.get("start", np.nan), clock.get("increment", np.nan)]).all():  # Rigol counts samples
            counter = table.select("X")
            return counter, clock["start"] + clock["increment"] * counter.values
    named = [column for column in table.columns if column.key in TIME_NAMES or table.has_unit(column, "s")]
    if len(table.columns) < 2 or (table.headed and not named):
        raise table.fault(
            f"needs a column of times, headed like t [us], and one of the signal. It has: {table.listing()}"
        )
    column = (named or table.columns)[0]
    if column.unit is None:
        notes.append(f"{table.source}: its times have no unit, so they are read as seconds")
    return column, table.in_si(column, "s")


def _only_signal(table: Table, clock: Column) -> Column:
    others = [column for column in table.columns if column is not clock and np.isfinite(column.values).any()]
    for candidates in (others, [column for column in others if column.key in ("eext", "field")]):
        if len(candidates) == 1:
            return candidates[0]
    raise table.fault(f"which column holds the pulse? Set pulse.column to one of: {table.listing()}")


def _with_unit(table: Table, column: Column, notes: list[str]) -> Column:
    if column.unit:
        return column
    unit = "V" if _VOLTAGE.fullmatch(column.key) else "V/m"
    name = column.name or next(str(n) for n, each in enumerate(table.columns, 1) if each.values is column.values)
    other = "V/m" if unit == "V" else "V"
    notes.append(
        f'{table.source}: its signal has no unit and is read in {unit}. If not, set pulse.column: "{name} [{other}]"'
    )
    return replace(column, unit=unit)
