"""caep export"""

import sys
from typing import Annotated

import typer

from caep_cli.cli.messages import note
from caep_cli.cli.options import Force, OutputFile, Results, guard, load_all
from caep_cli.errors import InputError


def export(
    paths: Results,
    group: Annotated[
        str | None,
        typer.Option("--group", metavar="GROUP", help="Such as summary or paper_fft. Default: the run's domain."),
    ] = None,
    dataset: Annotated[
        str | None,
        typer.Option("--dataset", metavar="NAME", help="Whose axes make the rows, where a group has several."),
    ] = None,
    output: OutputFile = None,
    force: Force = False,
) -> None:
    """Print results as tidy CSV, in SI units."""
    from caep_cli.results.atomic import replacing
    from caep_cli.results.hdf5 import read_result
    from caep_cli.results.result import RAGGED_SUFFIX
    from caep_cli.results.tidy import table_members, write_csv

    results = load_all(paths, read_result)
    curves = [name for name in results[0].groups if name != "summary"]
    chosen = group.strip("/") if group else curves[0]
    for result, path in zip(results, paths, strict=True):
        if chosen not in result.groups:
            raise InputError(f"{path}: has no group {chosen}. Give --group one of {', '.join(result.groups)}")
        if dataset and dataset not in result.group(chosen):
            raise InputError(f"{path}: {chosen} has no {dataset}. Give one of {', '.join(result.group(chosen))}")
    members = table_members(results[0], chosen, dataset)
    if not dataset and (
        others := [name for name in results[0].group(chosen) if name not in members and RAGGED_SUFFIX not in name]
    ):
        note(f"these lie on other axes, and --dataset NAME exports them: {', '.join(others)}")
    if not group and curves[1:]:
        note(f"this is the group {chosen}; --group also takes {', '.join(curves[1:])} and summary")
    if output is None:
        write_csv(results, chosen, dataset, sys.stdout)
        return
    guard(output, force, paths)
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        write_csv(results, chosen, dataset, stream)
    print(output)
