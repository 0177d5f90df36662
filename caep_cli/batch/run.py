"""Run every point of a spec."""

import numpy as np

from caep_cli.batch.gather import gather
from caep_cli.errors import CaepError
from caep_cli.results.hdf5 import provenance
from caep_cli.results.result import Result, Variable
from caep_cli.runners.outputs import Note, Progress, part
from caep_cli.runners.point import run_point
from caep_cli.spec.keys import KEYS, unit_of
from caep_cli.spec.resolved import as_written
from caep_cli.spec.spec import Spec, describe_point


def run(spec: Spec) -> Result:
    """Compute a spec, sweep included. Writes and prints nothing."""
    return run_reporting(spec, lambda done: None)


def run_reporting(spec: Spec, progress: Progress) -> Result:
    variables = []
    topics: dict[str, list[tuple[Note, str]]] = {}
    for index, (swept, settings) in enumerate(spec.points()):
        try:
            outputs = run_point(settings, part(progress, index / spec.point_count, (index + 1) / spec.point_count))
        except CaepError as error:
            where = f" at {describe_point(swept)}" if swept else ""
            raise type(error)(f"{spec.name}{where}: {error}") from None
        variables.append(outputs.variables)
        for topic, note in outputs.notes.items():
            topics.setdefault(topic, []).append((note, describe_point(swept)))
        progress((index + 1) / spec.point_count)
    return Result(
        name=spec.name,
        spec=spec.yaml,
        digest=spec.digest,
        swept=tuple(spec.sweep),
        variables=_axes(spec) | gather(variables, tuple(spec.sweep), spec.shape),
        notes=tuple(_worst(notes, spec.point_count) for notes in topics.values()),
        provenance=provenance(),
    )


def _axes(spec: Spec) -> dict[str, Variable]:
    return {
        key: Variable(np.array(as_written(values)), (key,), unit_of(key) or "1", KEYS[key].description or key)
        for key, values in spec.sweep.items()
    }


def _worst(notes: list[tuple[Note, str]], count: int) -> str:
    note, point = max(notes, key=lambda pair: pair[0].severity)
    if not point:
        return note.text
    alike = len(notes) > 1 and all(other.text == note.text for other, _ in notes)
    return f"at {len(notes)} of {count} points{'' if alike else f', worst at {point}'}: {note.text}"
