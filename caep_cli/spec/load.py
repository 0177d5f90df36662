"""From a file or a shipped name, with overrides, to a Spec or to every reason why not."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from math import prod
from pathlib import Path
from typing import Any

from caep_cli.errors import InputError
from caep_cli.spec import layers, limits, tree
from caep_cli.spec.defaults import implied
from caep_cli.spec.fields import File, Text
from caep_cli.spec.keys import KEYS, kind_of, nest, unit_of
from caep_cli.spec.layers import Layer
from caep_cli.spec.problems import Origin, Problem, refusal
from caep_cli.spec.resolved import as_written, to_yaml
from caep_cli.spec.shipped import find_shipped, shipped_hint
from caep_cli.spec.spec import Spec, describe_point
from caep_cli.spec.survey import Survey, survey
from caep_cli.spec.values import INVALID, read_axis, read_value

# Keys whose default is only a share of the duration, with no ground in the paper.
_ARBITRARY = ("pulse.width", "pulse.period", "pulse.frequency", "pulse.decay", "pulse.rise")
_VERBATIM = [key for key in KEYS if isinstance(kind_of(key), Text | File)]


def load_spec(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Spec:
    """Load and check a YAML file or a shipped spec.

    `overrides` maps dotted keys to values, as `--set` does. Raises InputError with every problem found.
    """
    problems: list[Problem] = []
    origin = Origin("overrides")
    nodes = [{key: tree.from_python(value, origin)} for key, value in (overrides or {}).items()]
    return _load(os.fspath(source), [layers.read_layer(node, problems) for node in nodes], problems)


def load_with_assignments(source: str, assignments: Sequence[str]) -> Spec:
    """As `load_spec`, with overrides written KEY=VALUE and the value in YAML."""
    problems: list[Problem] = []
    overrides = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        key = key.strip()
        if not (equals and key):
            problems.append(Problem(Origin("--set"), assignment, "is not KEY=VALUE. Write it as in --set phi=0.3"))
            continue
        # Names and paths are the user's own text, whatever they would mean in YAML.
        node = (
            tree.Node(text, Origin(""))
            if key in _VERBATIM and text != "null"
            else tree.parse(text, f"--set {key}", problems, lines=False)
        )
        overrides.append(layers.read_layer({key: tree.Node(node.value, Origin("--set"))}, problems))
    return _load(source, overrides, problems)


def _locate(source: str) -> Path:
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    if path := find_shipped(source):
        return path
    what = "is a folder, not a spec" if os.path.isdir(source) else "is neither a file nor a shipped spec"
    raise InputError(f"{source}: {what}. {shipped_hint(source)}")


def _load(source: str, overrides: list[Layer], problems: list[Problem]) -> Spec:
    path = _locate(source)
    own = layers.read_file(path, source, problems)
    given = layers.stack([layers.base_of([own, *overrides], problems), own, *overrides])
    values = {key: read_value(key, node, problems) for key, node in given.values.items()}
    axes = {key: read_axis(key, node, problems) for key, node in given.sweep.items()}

    # Keys that failed fall back to their defaults, so that faults among the others still come out now.
    broken = {key for key, value in values.items() if value is INVALID} | {key for key in axes if not axes[key][0]}
    sweep = {key: axis[0] for key, axis in axes.items() if key not in broken}
    fixed = {"name": _printable(path.stem)} | {key: values[key] for key in values if key not in broken | sweep.keys()}
    fixed |= implied(values.keys() | axes.keys())
    origins = {key: node.origin for key, node in (given.values | given.sweep).items()}

    count = prod(len(axis) for axis in sweep.values())
    where = origins[next(iter(sweep))] if sweep else Origin(source)
    if count > limits.SWEEP_POINTS:
        message = f"has {count:,} points, more than the limit of {limits.SWEEP_POINTS:,}. Use fewer, or split it"
        raise refusal([*problems, Problem(where, "sweep", message)])
    surveyed = survey(fixed, sweep, limits.RESULT_BYTES / count)
    size = count * surveyed.point_bytes
    if size > limits.RESULT_BYTES:
        message = (
            f"the result would take {size / 2**30:.3g} GiB, more than the limit of {limits.RESULT_BYTES >> 30} GiB. "
            "Use fewer sweep points, samples, snapshots or cells"
        )
        problems.append(Problem(where, "sweep" if sweep else "", message))
    faults, notes = _placed(surveyed, broken, origins, source)
    if problems or faults:
        raise refusal(problems + faults)

    notes += own.notes + _ignored([own, *overrides], given, surveyed)
    notes += _assumed(surveyed, origins, source)
    resolved = {key: surveyed.used[key] for key in KEYS if surveyed.used.get(key) is not None and key not in sweep}
    document = nest(resolved) | ({"sweep": {key: axis[1] for key, axis in axes.items()}} if sweep else {})
    text = to_yaml(document)
    digest = hashlib.sha256(json.dumps(as_written(document, lambda file: file.digest)).encode()).hexdigest()
    return Spec(fixed["name"], text, sweep, tuple(map(str, notes)), fixed, size, digest)


def _printable(stem: str) -> str:
    return "".join(char if char.isprintable() else "_" for char in stem[:200]).strip() or "spec"


def _placed(
    surveyed: Survey, broken: set[str], origins: dict[str, Origin], source: str
) -> tuple[list[Problem], list[Problem]]:
    """Faults and notes, each at a key that the user wrote."""
    faults: list[Problem] = []
    notes: list[Problem] = []
    for finding, swept in surveyed.found.values():
        if broken.isdisjoint({*finding.keys, "domain"}):
            key = next((key for key in finding.keys if key in origins), finding.keys[0])
            point = f"at the sweep's point {describe_point(swept)}, " if swept else ""
            problem = Problem(origins.get(key, Origin(source)), key, point + finding.message)
            (faults if finding.fatal else notes).append(problem)
    return faults, notes


def _ignored(own: list[Layer], given: Layer, surveyed: Survey) -> list[Problem]:
    """The user's own keys that have no effect. Those inherited through `configuration` pass in silence."""
    written = layers.stack(own)
    notes = [
        Problem(node.origin, key, f"is not used in this run: {surveyed.reasons[key]}")
        for key, node in (written.values | written.sweep).items()
        if key not in surveyed.used and node.value is not None and (key, node.value) != ("density.method", "none")
    ]
    return notes + [
        Problem(node.origin, key, "is not used in this run: the sweep sets it")
        for layer in own
        for key, node in layer.values.items()
        if key in layer.sweep and key in given.sweep
    ]


def _assumed(surveyed: Survey, origins: dict[str, Origin], source: str) -> list[Problem]:
    return [
        Problem(Origin(source), key, f"is not given, so it is taken as {surveyed.used[key]:g} {unit_of(key)}")
        for key in _ARBITRARY
        if surveyed.used.get(key) and key not in origins
    ]
