"""caep run"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caep_cli._version import __version__
from caep_cli.cli.messages import note, progress
from caep_cli.cli.options import AsJson, Assignments, OutputFile, Plot, Specs, default_output, guard, load_specs
from caep_cli.errors import InputError

if TYPE_CHECKING:
    from caep_cli.results.result import Result
    from caep_cli.spec.spec import Spec


def run(
    sources: Specs,
    assignments: Assignments = None,
    output: OutputFile = None,
    as_json: AsJson = False,
    plot: Plot = False,
    force: Annotated[bool, typer.Option("--force", help="Compute again, and replace an existing file.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors, and JSON if asked.")] = False,
) -> None:
    """Run specs, write HDF5 results and print their summaries."""
    from caep_cli.cli.summary import as_record, print_json, print_summary

    if output and len(sources) > 1:
        raise InputError(f"-o names one file, but there are {len(sources)} specs. Leave it out, or run them singly")
    records = []
    for spec in load_specs(sources, assignments):
        path = output or default_output(spec)
        result = None if force else _finished(spec, path, whole=plot)
        if output and result is None:
            guard(output, force, [*sources, *spec.inputs])
        if not quiet:
            note(*spec.notes)
        if result is None:
            result = _compute(spec, path, quiet)
        elif not quiet:
            note(f"{path} already holds this result, so it is reused. --force computes it again")
        figures = _draw(result, path) if plot else []
        if as_json:
            records.append(as_record(result, path, figures))
        elif not quiet:
            print_summary(result, path, figures)
        if not quiet:
            note(*result.notes)
    if as_json:
        print_json(records)


def _finished(spec: "Spec", path: Path, whole: bool) -> "Result | None":
    from caep_cli.results.hdf5 import read_groups

    try:
        result = read_groups(path, ("summary",))
        if result.digest == spec.digest and result.provenance["caep_version"] == __version__:
            return read_groups(path, None) if whole else result
    except InputError:
        pass
    return None


def _compute(spec: "Spec", path: Path, quiet: bool) -> "Result":
    from caep_cli.batch.run import run_reporting
    from caep_cli.results.atomic import check_writable
    from caep_cli.results.hdf5 import write_result

    check_writable(path)
    with progress(spec.name, quiet) as update:
        result = run_reporting(spec, update)
    write_result(result, path)
    return result


def _draw(result: "Result", path: Path) -> list[Path]:
    from caep_cli.cli.plot import draw

    return draw(result, path.with_suffix(""), "png")
