"""caep show"""

from typing import Annotated

import typer

from caep_cli.cli.messages import note
from caep_cli.cli.options import AsJson, Results, load_all


def show(
    paths: Results,
    as_json: AsJson = False,
    spec: Annotated[bool, typer.Option("--spec", help="Print the stored spec, which runs as it is.")] = False,
) -> None:
    """Print a summary again, or one table of many results."""
    from caep_cli.cli.summary import as_record, print_comparison, print_json, print_summary
    from caep_cli.results.hdf5 import read_summary

    results = load_all(paths, read_summary)
    if spec:
        print("---\n".join(result.spec for result in results), end="")
    elif as_json:
        print_json([as_record(result, path) for result, path in zip(results, paths, strict=True)])
    elif len(results) > 1 and all(result.fit.get("kind") == "spectrum" for result in results):
        from caep_cli.cli.spectrum_tables import print_spectra

        print_spectra(results)
    elif len(results) > 1 and not any(result.fit for result in results):
        from caep_cli.batch.compare import joined, labelled

        print_comparison(joined(labelled(results, paths)))
        for result, path in zip(results, paths, strict=True):
            note(*[f"{path}: {len(result.failures):,} points failed"] * bool(result.failures))
    else:
        for result, path in zip(results, paths, strict=True):
            print_summary(result, path)
            note(*result.notes, *[f"{len(result.failures):,} points failed; see /status/error"] * bool(result.failures))
