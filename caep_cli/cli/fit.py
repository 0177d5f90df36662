"""caep fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from caep_cli.cli.messages import note, printable
from caep_cli.cli.options import AsJson, Assignments, Force, OutputFile, Plot, default_output, guard

if TYPE_CHECKING:
    from caep_cli.results.result import Result


def fit(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Each cell's dipoles, or their mean and variance.")],
    config: Annotated[
        str | None, typer.Option("--config", metavar="SPEC", help="The pulse and the cells of the simulation.")
    ] = None,
    assignments: Assignments = None,
    columns: Annotated[
        str | None,
        typer.Option("--columns", metavar="NAMES", help='What the columns hold, as in "t[us],-,pz[A/mm^2]".'),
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
    """Fit the models to dipole data from a direct simulation."""
    from caep_cli.cli.plot import draw
    from caep_cli.cli.summary import as_record, print_json, print_summary
    from caep_cli.fitting.fit import fit_file
    from caep_cli.fitting.report import as_result
    from caep_cli.fitting.setup import Options
    from caep_cli.readers.files import InputFile

    fits = fit_file(InputFile.open(data), Options(config, assignments or (), columns, time, euler_step, rates))
    result = as_result(fits)
    path = output or default_output(f"fit-{result.name}", result.digest)
    specs = _write(result, path, force or not output, [data, config or data, *fits.spec.inputs])
    figures = draw(result, path.with_suffix(""), "png") if plot else []
    if as_json:
        written = (
            {"spec": str(specs[next(iter(specs))]), "specs": {k: str(v) for k, v in specs.items()}} if specs else {}
        )
        print_json([as_record(result, path, figures) | written])
    else:
        print_summary(result, path, figures)
        for each in specs.values():
            print(f"Spec: {printable(str(each))}")
    note(*result.notes)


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
