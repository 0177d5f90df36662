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
    """Print the summaries of results again."""
    from caep_cli.cli.summary import as_record, print_json, print_summary
    from caep_cli.results.hdf5 import read_groups

    results = load_all(paths, lambda path: read_groups(path, ("summary",)))
    if spec:
        print("---\n".join(result.spec for result in results), end="")
    elif as_json:
        print_json([as_record(result, path) for result, path in zip(results, paths, strict=True)])
    else:
        for result, path in zip(results, paths, strict=True):
            print_summary(result, path)
            note(*result.notes)
