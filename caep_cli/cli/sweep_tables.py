"""The scalars that vary over a sweep, a row for each point."""

from collections.abc import Callable
from math import prod

import numpy as np

from caep_cli.arrays import IntArray
from caep_cli.cli.tables import column_width, print_table, stacked
from caep_cli.results.display import display_unit, display_value
from caep_cli.results.result import Result

# What a scalar is set beside, by suffix
REFERENCES = {"_maxwell_wagner": "Maxwell–Wagner", "_published": "published", "_corrected": "corrected"}
_COLUMNS = 80
# A long sweep shows only these, and a very long one only its ends.
_HEADLINE = (
    "relaxation_time",
    "tmp_peak",
    "fraction_beyond_max",
    "permeabilised_cells_max",
    "permeabilised_area_max",
    "sigma_low",
    "sigma_high",
)
_MOST_DETAILED, _MOST_ROWS, _END_ROWS = 12, 24, 6


def print_points(result: Result, names: list[str], whole: bool) -> None:
    """In as many tables as it takes to stay within 80 columns. `whole` gives one table with every row."""
    rows = np.arange(prod(result.shape))
    hidden = 0 if whole or rows.size <= _MOST_ROWS else rows.size - 2 * _END_ROWS
    if hidden:
        rows = np.delete(rows, slice(_END_ROWS, -_END_ROWS))
    brief = whole or bool(hidden) or rows.size > _MOST_DETAILED
    if brief:
        names = [name for name in names if name in _HEADLINE] or names[:3]
    # Titles are stacked only where that saves a table.
    tables = min((_tables(result, names, rows, brief, whole, title) for title in (str, stacked)), key=_untidiness)
    for table in tables:
        header, *cells = (list(row) for row in zip(*table, strict=True))
        if hidden:
            cells.insert(_END_ROWS, ["…"] * len(header))
        print_table(header, cells, keys=len(result.parameters))
    if any(column[0].startswith("M–W") for table in tables for column in table):
        print("M–W is the Maxwell–Wagner value of the column on its left.")
    if brief:
        print(f"{f'{hidden:,} points are not shown. ' * bool(hidden)}`caep export --group summary` lists every value.")


def _tables(
    result: Result, names: list[str], rows: IntArray, brief: bool, whole: bool, title: Callable[[str], str]
) -> list[list[list[str]]]:
    keys = [_column(result, title(key), key, key, rows) for key in result.parameters]
    tables = [keys] if not names else []
    for name in names:
        path = f"summary/{name}"
        columns = [_column(result, title(name), path, path, rows)]
        for suffix, reference in REFERENCES.items():
            if not brief and path + suffix in result:
                columns.append(_column(result, reference.replace("Maxwell–Wagner", "M–W"), path + suffix, path, rows))
        if tables and (whole or sum(map(column_width, tables[-1] + columns)) <= _COLUMNS):
            tables[-1] += columns
        else:
            tables.append(keys + columns)
    return tables


def _untidiness(tables: list[list[list[str]]]) -> tuple[int, int]:
    return max(_COLUMNS, *(sum(map(column_width, table)) for table in tables)), len(tables)


def _column(result: Result, title: str, path: str, lead: str, rows: IntArray) -> list[str]:
    """In the unit that suits the dataset `lead`."""
    values = result.by_point(path)[rows].tolist()
    sizes = [
        abs(each) for each in result.by_point(lead)[rows].tolist() if isinstance(each, float) and np.isfinite(each)
    ]
    scale, unit = display_unit(result.variables[path].units, float(np.median(sizes)) if sizes else 0.0)
    cells = [display_value(each / scale if isinstance(each, float) else each, "1") for each in values]
    return [f"{title}\n{unit}", *("–" if each != each else cell for each, cell in zip(values, cells, strict=True))]
