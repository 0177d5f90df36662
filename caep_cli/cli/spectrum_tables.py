"""The fits of spectra as tables."""

from collections.abc import Sequence
from typing import Any

from caep_cli.cli.fit_tables import parameter_rows, print_legend
from caep_cli.cli.tables import print_table, stacked
from caep_cli.results.display import display_value
from caep_cli.results.result import Result

_TITLES = {"cole": "Cole's equation", "cells": "Cell model"}


def print_spectrum(record: dict[str, Any]) -> None:
    keys, band = list(record["parameters"]), " to ".join(display_value(each, "Hz") for each in record["range"])
    rows = parameter_rows(keys, [_column(record)], record["units"])
    rows += [["RMS error", _percent(record["rms"])], ["Kramers–Kronig test", _verdict(record)]]
    print_table([f"{_TITLES[record['model']]}\n{record['points']:,} points, {band}", ""], rows)
    if keys[1:]:
        rows = [
            [
                f"{n + 1} {key}",
                *(f"{record['correlations'][key][other]:.2f}" if m < n else "" for m, other in enumerate(keys[:-1])),
            ]
            for n, key in enumerate(keys)
        ]
        print_table(["Correlations", *map(str, range(1, len(keys)))], rows)
    _print_legend([record])


def print_spectra(results: Sequence[Result]) -> None:
    """Each has a line of values and one of errors, which keeps the table narrow."""
    records, rows = [result.fit for result in results], []
    units = {key: unit for record in records for key, unit in record["units"].items()}
    columns = parameter_rows(list(units), list(map(_column, records)), units)
    for index, result in enumerate(results, 1):
        values, _, errors = zip(*(column[index].partition(" ± ") for column in columns), strict=True)
        verdict, _, _ = _verdict(result.fit).partition(" ")
        rows.append([result.name, *values, _percent(result.fit["rms"])])
        rows.append([f"  K–K {verdict}", *(f"±{each}" if each else "" for each in errors), ""])
    print_table(["", *(_heading(column[0]) for column in columns), "RMS"], rows)
    _print_legend(records)


def _heading(label: str) -> str:
    key, _, unit = label.removeprefix("electrodes.").removeprefix("cole.").partition(" ")
    return f"{stacked(key)}\n{unit}"


def _column(record: dict[str, Any]) -> tuple[dict[str, Any], ...]:
    return record["parameters"], record["stderr"], record["flags"]


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _verdict(record: dict[str, Any]) -> str:
    test = record["kramers_kronig"]
    return f"{'passed' if test['passed'] else 'FAILED'} ({100 * test['rms']:.2g} %)"


def _print_legend(records: Sequence[dict[str, Any]]) -> None:
    print_legend({flag for record in records for flag in record["flags"].values()}, "")
    print("± is one standard error.")
