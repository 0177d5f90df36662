"""A result's summary, as tables or JSON."""

import json
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from caep_cli.cli.messages import printable
from caep_cli.cli.tables import print_table
from caep_cli.results.display import display_unit, display_value
from caep_cli.results.result import Result, Variable

_REFERENCE = "_maxwell_wagner"
_MOST_ROWS = 24
_COLUMNS = 80


def as_record(result: Result, path: Path, figures: Sequence[Path] = ()) -> dict[str, Any]:
    scalars = result.group("summary")
    record: dict[str, Any] = {"name": result.name, "output": str(path)}
    closing = {"notes": list(result.notes)} | ({"figures": [str(figure) for figure in figures]} if figures else {})
    if result.fit:
        return {key: value for key, value in result.fit.items() if key != "specs"} | record | closing
    if result.swept:
        record["sweep"] = {key: result[key].tolist() for key in result.swept}
    record["summary"] = {
        name: np.where(np.isfinite(each.values), each.values.astype(object), np.array(None)).tolist()
        for name, each in scalars.items()
    }
    record["units"] = {name: each.units for name, each in scalars.items()}
    return record | closing


def print_json(records: list[dict[str, Any]]) -> None:
    json.dump(records[0] if len(records) == 1 else records, sys.stdout, indent=2, allow_nan=False)
    print()


def print_summary(result: Result, path: Path, figures: Sequence[Path] = ()) -> None:
    if result.fit:
        from caep_cli.cli.fit_tables import print_fit

        print_fit(result.fit)
    else:
        _print_run(result)
    print(f"Result: {printable(str(path))}")
    for figure in figures:
        print(f"Figure: {printable(str(figure))}")


def _print_run(result: Result) -> None:
    """What is the same at every point comes first, then a row for each point."""
    scalars = result.group("summary")
    steady, varying = [], {}
    for name, variable in scalars.items():
        if not name.endswith(_REFERENCE):
            pair = {key: scalars[key] for key in (name, name + _REFERENCE) if key in scalars}
            if all(map(_is_constant, pair.values())):
                cells = [display_value(each.values.flat[0].item(), each.units) for each in pair.values()]
                steady.append([variable.long_name, *cells, ""][:3])
            else:
                varying[name] = pair
    if steady:
        print_table([result.name, "caep", "Maxwell–Wagner"], steady)
    if varying:
        _print_points(result, list(varying.values()), titled=not steady)


def _is_constant(variable: Variable) -> bool:
    return bool(np.allclose(variable.values, variable.values.flat[0], rtol=1e-9, atol=0, equal_nan=True))


def _print_points(result: Result, pairs: list[dict[str, Variable]], titled: bool) -> None:
    """As many tables as it takes to stay within 80 columns."""
    indices = list(product(*map(range, result.shape)))
    hidden = len(indices) - _MOST_ROWS
    if hidden > 0:
        indices = indices[: _MOST_ROWS // 2] + indices[-_MOST_ROWS // 2 :]
    keys = [
        _column(key, result.variables[key], [(index[axis],) for index in indices])
        for axis, key in enumerate(result.swept)
    ]
    tables: list[list[list[str]]] = []
    for pair in pairs:
        lead = next(iter(pair.values()))
        columns = [_column("M–W" if key.endswith(_REFERENCE) else key, pair[key], indices, lead) for key in pair]
        if tables and sum(_width(column) for column in tables[-1] + columns) <= _COLUMNS:
            tables[-1] += columns
        else:
            tables.append(keys + columns)
    if titled:
        print(printable(result.name), end="\n\n")
    for table in tables:
        header, *rows = (list(row) for row in zip(*table, strict=True))
        if hidden > 0:
            rows.insert(_MOST_ROWS // 2, ["…"] * len(header))
        print_table(header, rows)
    if any(len(pair) > 1 for pair in pairs):
        print("M–W is the Maxwell–Wagner value of the column on its left.")
    if hidden > 0:
        print(f"{hidden} points are not shown; `caep export --group summary` lists all.")


def _column(name: str, variable: Variable, indices: list[tuple[int, ...]], lead: Variable | None = None) -> list[str]:
    values = [variable.values[index].item() for index in indices]
    if variable.values.dtype.kind != "f":
        return [f"{name}\n", *(display_value(value, "") for value in values)]
    sizes = np.abs((lead or variable).values)
    finite = sizes[np.isfinite(sizes)]
    scale, unit = display_unit(variable.units, float(np.median(finite)) if finite.size else 0.0)
    return [f"{name}\n{unit}", *(display_value(value / scale, "1") for value in values)]


def _width(column: list[str]) -> int:
    return 2 + max(len(line) for cell in column for line in cell.split("\n"))
