"""Arguments and checks that several commands share."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from caep_cli.errors import InputError

if TYPE_CHECKING:
    from caep_cli.spec.spec import Spec

Item = TypeVar("Item")
Loaded = TypeVar("Loaded")

Specs = Annotated[list[str], typer.Argument(metavar="SPEC", help="YAML files, or shipped names (see `caep list`).")]
Results = Annotated[list[Path], typer.Argument(metavar="RESULT", help="Files that `caep run` wrote.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in pulse.amplitude=400V/cm. Repeatable."),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option("--sweep", metavar="KEY=VALUES", help="A list, 0.9,1, or START:STOP:POINTS[:log]. Repeatable."),
]
Zips = Annotated[
    list[str] | None, typer.Option("--zip", metavar="KEY,KEY", help="Swept keys that change together. Repeatable.")
]
OutputFile = Annotated[Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write to this file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Plot = Annotated[bool, typer.Option("--plot", help="Also draw PNG figures beside the result.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors, and JSON if asked.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an existing file.")]


def load_all(items: Iterable[Item], load: Callable[[Item], Loaded]) -> list[Loaded]:
    """Load every item, or fail with the faults of them all."""
    loaded, faults = [], []
    for item in items:
        try:
            loaded.append(load(item))
        except InputError as error:
            faults += str(error).split("\n")
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    return loaded


def load_specs(
    sources: list[str], assignments: list[str] | None, sweeps: list[str] | None, zips: list[str] | None, shards: int = 1
) -> "list[Spec]":
    from caep_cli.spec.load import load_with_options

    return load_all(
        sources, lambda source: load_with_options(source, assignments or [], sweeps or [], zips or [], shards)
    )


def default_output(name: str, digest: str, shard: tuple[int, int] | None = None) -> Path:
    from caep_cli.results.atomic import safe_stem

    part = f"-shard-{shard[0]}-of-{shard[1]}" if shard else ""
    return Path("runs") / f"{safe_stem(name)}-{digest[:12]}{part}.h5"


def guard(path: Path, force: bool, inputs: Iterable[str | Path] = ()) -> None:
    """Refuse to replace a file unasked, or an input at all."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder. Give -o a file name")
    if os.path.exists(path):
        if any(os.path.exists(each) and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: is an input of this command. Give -o another name")
        if not force:
            raise InputError(f"{path}: already exists. Add --force to replace it, or give -o another name")
