"""A result's summary, as tables or JSON."""

import json
import sys
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from caep_cli.cli.messages import printable
from caep_cli.cli.sweep_tables import REFERENCES, print_points
from caep_cli.cli.tables import print_table
from caep_cli.results.display import display_value
from caep_cli.results.result import Result, Variable

_MOST_COMPARED = 1000


def as_record(result: Result, path: Path, figures: Sequence[Path] = ()) -> dict[str, Any]:
    scalars = result.group("summary")
    record: dict[str, Any] = {"name": result.name, "output": str(path)}
    closing = {"notes": list(result.notes)} | ({"figures": [str(figure) for figure in figures]} if figures else {})
    if result.fit:
        return {key: value for key, value in result.fit.items() if key != "specs"} | record | closing
    if result.swept:
        record["sweep"] = {key: result[key].tolist() for key in result.parameters}
        record["dimensions"] = list(result.swept)
        record["failed"] = [{"point": result.point(row), "error": reason} for row, reason in result.failures.items()]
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
    if result.fit.get("kind") == "spectrum":
        from caep_cli.cli.spectrum_tables import print_spectrum

        print_spectrum(result.fit)
    elif result.fit:
        from caep_cli.cli.fit_tables import print_fit

        print_fit(result.fit)
    else:
        _print_run(result)
    print_files(path, figures)


def print_files(path: Path, figures: Sequence[Path]) -> None:
    print(f"Result: {printable(str(path))}")
    for figure in figures:
        print(f"Figure: {printable(str(figure))}")


def print_comparison(result: Result) -> None:
    names = [name for name in result.group("summary") if not name.endswith(tuple(REFERENCES))]
    print_points(result, names, whole=prod(result.shape) <= _MOST_COMPARED)


def _print_run(result: Result) -> None:
    """What is the same at every point comes first, then a row for each point."""
    scalars = result.group("summary")
    steady, varying = [], []
    beside = {suffix: title for suffix, title in REFERENCES.items() if f"sigma_low{suffix}" in scalars}
    for name, variable in scalars.items():
        if not name.endswith(tuple(REFERENCES)):
            group = [scalars.get(name + suffix) for suffix in ("", *beside)]
            if all(_is_constant(each) for each in group if each):
                cells = [display_value(each.values.flat[0].item(), each.units) if each else "" for each in group]
                steady.append([variable.long_name, *cells])
            else:
                varying.append(name)
    if steady:
        print_table([result.name, "caep", *beside.values()], steady)
    else:
        print(printable(result.name), end="\n\n")
    if varying:
        print_points(result, varying, whole=False)


def _is_constant(variable: Variable) -> bool:
    return bool(np.allclose(variable.values, variable.values.flat[0], rtol=1e-9, atol=0, equal_nan=True))
