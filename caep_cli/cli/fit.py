"""caep fit"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caep_cli.cli.messages import note, printable, progress
from caep_cli.cli.options import AsJson, Assignments, Force, OutputFile, Plot, default_output, guard, load_all

if TYPE_CHECKING:
    from caep_cli.results.result import Result


def fit(
    data: Annotated[list[Path], typer.Argument(metavar="DATA", help="Spectra, or dipoles from a simulation.")],
    config: Annotated[
        str | None, typer.Option("--config", metavar="SPEC", help="The cells; and the pulse, or what to fit.")
    ] = None,
    assignments: Assignments = None,
    columns: Annotated[
        str | None,
        typer.Option("--columns", metavar="NAMES", help='What the columns hold, as in "t[us],-,pz[A/mm^2]".'),
    ] = None,
    sweep: Annotated[
        int | None, typer.Option("--sweep", metavar="N", min=1, help="Only this sweep of a spectrum, from 1.")
    ] = None,
    time: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="The snapshot. Default: the last under the pulse.")
    ] = None,
    euler_step: Annotated[
        str | None, typer.Option("--euler-step", metavar="TIME", help="The simulation's backward-Euler step.")
    ] = None,
    rates: Annotated[
        str | None, typer.Option("--rates", metavar="ALPHA,GAMMA", help="The cells' mean rates, for the inversion.")
    ] = None,
    output: OutputFile = None,
    as_json: AsJson = False,
    plot: Plot = False,
    force: Force = False,
) -> None:
    """Fit measured spectra, or dipole data from a direct simulation."""
    from caep_cli.cli.plot import draw
    from caep_cli.fitting.files import Planner
    from caep_cli.fitting.setup import Options

    planner = Planner(Options(config, tuple(assignments or ()), columns, time, euler_step, rates), sweep)
    jobs, done, written = [job for each in load_all(data, planner.jobs) for job in each], [], []
    with progress("fit", quiet=False) as update:
        for job in jobs:
            done.append(job())
            update(len(done) / len(jobs))
    for number, (result, inputs) in enumerate(done, 1):
        path = output or default_output(f"fit-{result.name}", result.digest)
        if output and done[1:] and not output.is_dir():
            path = output.with_stem(f"{output.stem}-{number}")
        specs = _write(result, path, force or not output, [*data, *filter(None, [config]), *inputs])
        written.append(_Written(result, path, specs, draw(result, path.with_suffix(""), "png") if plot else []))
    _report(written, as_json)


@dataclass(frozen=True)
class _Written:
    result: "Result"
    path: Path
    specs: dict[str, Path]
    figures: list[Path]


def _report(written: list[_Written], as_json: bool) -> None:
    from caep_cli.cli.spectrum_tables import print_spectra
    from caep_cli.cli.summary import as_record, print_files, print_json, print_summary

    results = [each.result for each in written]
    if as_json:
        print_json([as_record(each.result, each.path, each.figures) | _spec_paths(each.specs) for each in written])
    else:
        if together := len(results) > 1 and all(result.fit["kind"] == "spectrum" for result in results):
            print_spectra(results)
        for each in written:
            if together:
                print_files(each.path, each.figures)
            else:
                print_summary(each.result, each.path, each.figures)
            for path in each.specs.values():
                print(f"Spec: {printable(str(path))}")
    note(*dict.fromkeys(text for result in results for text in result.notes))


def _spec_paths(specs: dict[str, Path]) -> dict[str, object]:
    paths = {model: str(path) for model, path in specs.items()}
    return {"spec": next(iter(paths.values())), "specs": paths} if paths else {}


def _write(result: "Result", path: Path, replace: bool, inputs: list[str | Path]) -> dict[str, Path]:
    """The result, and beside it each model's spec. The same fit may always be written again."""
    from caep_cli.results.atomic import replacing
    from caep_cli.results.hdf5 import existing_summary, write_result

    repeated = (earlier := existing_summary(path)) is not None and earlier.digest == result.digest
    guard(path, replace or repeated, inputs)
    specs = {model: path.with_name(f"{path.stem}-{model}.yaml") for model in result.fit["specs"]}
    pending = {each: result.fit["specs"][model].encode() for model, each in specs.items()}
    pending = {each: text for each, text in pending.items() if not (each.is_file() and each.read_bytes() == text)}
    for each in pending:
        guard(each, replace, inputs)
    write_result(result, path)
    for each, text in pending.items():
        with replacing(each) as temporary:
            temporary.write_bytes(text)
    return specs
