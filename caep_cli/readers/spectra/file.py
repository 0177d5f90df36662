"""Whether a file holds spectra, and what they are."""

from dataclasses import replace

import numpy as np

from caep_cli.errors import InputError
from caep_cli.readers import roles
from caep_cli.readers.files import InputFile
from caep_cli.readers.spectra import context
from caep_cli.readers.spectra.blocks import Block, mentions_frequency, read_blocks
from caep_cli.readers.spectra.columns import EXAMPLE, Measurement, measurements, unheaded
from caep_cli.readers.spectra.names import is_known, meaning
from caep_cli.readers.table import Column, Table, no_rows, renamed, split_header
from caep_cli.readers.text import decode

_SMALL = 4 << 20  # a larger file is looked into only if it speaks of frequency
_HEAD = 200_000


def read_spectra(file: InputFile, columns: str | None) -> list[Measurement]:
    """Every sweep. None at all if the file is not a spectrum."""
    if columns and not any(_kind(entry.partition("=")[0]) in ("f", "omega") for entry in columns.split(",")):
        return []
    with np.errstate(all="ignore"):  # what comes of a zero is refused afterwards
        return [each for table in _tables(file, columns) for each in measurements(table, bool(columns))]


def _kind(label: str) -> str:
    return meaning(Column(*split_header(label), np.empty(0))).kind


def _tables(file: InputFile, columns: str | None) -> list[Table]:
    if file.is_binary:
        blocks = [Block(file.table(is_known), [])] if len(file.data) < _SMALL or columns else []
    else:
        text = decode(file.data, file.path)
        if len(text) > _SMALL and not columns and not mentions_frequency(text[:_HEAD]):
            return []
        try:
            blocks = read_blocks(text, file.path)
        except InputError:
            if columns or mentions_frequency(text[:_HEAD]):
                raise
            return []
        if not columns and blocks and (options := context.touchstone_options(text[:_HEAD].split("\n"))):
            return [context.touchstone(block.table, options) for block in blocks]
    if columns:
        if not blocks:
            raise no_rows(str(file))
        remedy = f"is not a quantity of a spectrum. Write {EXAMPLE}"
        return [
            replace(each.table, columns=renamed(each.table, columns, _kind, remedy), headed=True) for each in blocks
        ]
    tables = context.joined_traces(blocks)
    if named := [table for table in tables if _is_spectrum(table)]:
        return named
    return [unheaded(table) for table in tables if _is_bare_spectrum(table)]


def _is_spectrum(table: Table) -> bool:
    dipoles = any(roles.is_dipole(column.key) for column in table.columns)
    return not dipoles and any(meaning(column).kind in ("f", "omega") for column in table.columns)


def _is_bare_spectrum(table: Table) -> bool:
    """The times of dipole data rise evenly; frequencies are mostly spaced by a ratio."""
    if table.headed or len(table.columns) != 3:
        return False
    first = np.unique(table.columns[0].values[np.isfinite(table.columns[0].values)])
    if first.size < 5 or first[0] <= 0 or first[-1] < 10 * first[0]:
        return False
    steps, ratios = np.diff(first), np.diff(np.log(first))
    return bool(ratios.std() / ratios.mean() < 0.5 * steps.std() / steps.mean())
