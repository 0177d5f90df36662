"""Defaults that follow from other keys, and which keys a run reads at all."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from functools import cache
from math import sqrt
from typing import Any

from caep_cli.errors import InputError
from caep_cli.physics.aggregate import default_skew
from caep_cli.physics.poration.membranes import MEMBRANES
from caep_cli.physics.pulses import SHAPES
from caep_cli.spec import build, geometry, limits
from caep_cli.spec.keys import KEYS, changed
from caep_cli.spec.settings import Pulse, Settings

_PAPER_STEPS = 20_000  # 1 ns in 20 µs
_TOLERANCES, _SNAPSHOTS = {"dense": 1e-6, "fast": 3e-4}, 51
_NOISE = tuple(f"diversity.{name}" for name in ("nu", "c", "epsilon", "calculus"))
_FROZEN = tuple(key for key in KEYS if key.startswith("diversity.") and key not in (*_NOISE, "diversity.model"))
_IN_TIME = ("time.samples", "time.method", "time.step", "density", "heat_capacity")
_PLACED = (
    "radius",
    "cells.count",
    "cells.lattice",
    "cells.clearance",
    "diversity.radius_cv",
    "diversity.radii",
    "diversity.column",
)
_LINEAR_CLUSTER = (
    "cells.tolerance",
    "frequency",
    "diversity.gain_cv",
    "diversity.transverse_cv",
    "diversity.correlation",
)
_SHAPE_KEYS = {name: {"shape", *(field.name for field in fields(shape))} for name, shape in SHAPES.items()}
_SHAPE_KEYS["file"] = {"shape", "delay", "path", "column", "scale"}
_MEMBRANE_KEYS = {
    name: {f"electroporation.{field.name}" for field in fields(model)} for name, model in MEMBRANES.items()
}
_ONLY = {
    "leguebe": tuple(sorted(_MEMBRANE_KEYS["leguebe"] - _MEMBRANE_KEYS["pores"])),
    "pores": tuple(sorted(_MEMBRANE_KEYS["pores"] - _MEMBRANE_KEYS["leguebe"])),
}


def complete(settings: Settings) -> Settings:
    """Fill in every default that this run needs."""
    if settings.pulse.shape == "file" and settings.pulse.path and "duration" not in settings.time.model_fields_set:
        with suppress(InputError):  # the checks report it
            settings = changed(settings, {"time.duration": build.pulse(settings).end})
    if settings.domain == "cells":
        with suppress(InputError):
            settings = changed(settings, _cluster_defaults(settings))
    defaults: dict[str, dict[str, Any]] = {
        "diversity": {"c": default_skew(settings.theory)},
        "pulse": _pulse_defaults(settings.pulse, settings.time.duration),
        "time": {"step": settings.time.duration / _PAPER_STEPS},
    }
    sections = {}
    for name, values in defaults.items():
        section = getattr(settings, name)
        sections[name] = section.model_copy(
            update={key: value for key, value in values.items() if getattr(section, key) is None}
        )
    if settings.density.method == "auto":
        method = "pearson" if settings.diversity.model == "noise" else "quadrature"
        sections["density"] = settings.density.model_copy(update={"method": method})
    if settings.design.target == "auto":
        target = "voltage" if settings.electroporation.model == "none" else "permeabilised"
        sections["design"] = settings.design.model_copy(update={"target": target})
    return settings.model_copy(update=sections)


def _cluster_defaults(settings: Settings) -> dict[str, Any]:
    cells, samples = settings.cells, settings.time.samples
    method = geometry.default_method(settings) if cells.method == "auto" else cells.method
    keys = {
        "cells.method": method,
        "cells.tolerance": cells.tolerance or _TOLERANCES[method],
        "cells.snapshots": cells.snapshots or (samples if samples and samples <= limits.SNAPSHOTS else _SNAPSHOTS),
    }
    if cells.file and "phi" not in settings.model_fields_set:
        keys["phi"] = geometry.apparent_fraction(geometry.centres(settings), geometry.radii(settings)) or settings.phi
    return keys


def implied(values: Mapping[str, Any], swept: Mapping[str, list[Any]]) -> dict[str, str]:
    """Choices that a spec makes by giving keys that only they read."""
    given, choices = {key: [value] for key, value in values.items()} | dict(swept), {}
    if any(key.startswith("electroporation.") for key in given):
        choices["electroporation.model"] = "pores" if any(key in given for key in _ONLY["pores"]) else "leguebe"
        if given.get("electroporation.model") != ["none"]:
            choices |= {"theory": "corrected", "diversity.model": "none"}
    if any(key.startswith("cells.") for key in given):
        choices["domain"] = "cells"
    if "cells" in given.get("domain", [choices.get("domain")]):
        choices |= {"theory": "corrected", "diversity.model": "none"}
    if any(key.startswith("design.") for key in given):
        choices["design.target"] = "voltage" if "design.voltage" in given else "auto"
    if any(key in given for key in _FROZEN) and not any(key in given for key in _NOISE):
        choices["diversity.model"] = "frozen"
    if "pulse.path" in given:
        choices["pulse.shape"] = "file"
    if any(key.startswith("density.") for key in given):
        choices["density.method"] = "sampled" if "density.count" in given else "auto"
    return {key: value for key, value in choices.items() if key not in given}


def _pulse_defaults(pulse: Pulse, duration: float) -> dict[str, float | None]:
    if pulse.shape == "square":
        phases = 1 + pulse.bipolar
        repeat = pulse.period if pulse.period and pulse.count > 1 else duration / pulse.count
        width = pulse.width or repeat / (2 * phases)
        span = phases * (width + (pulse.rise or 0)) + pulse.bipolar * pulse.gap
        return {"rise": 0.0, "width": width, "period": 2 * span}
    if pulse.shape == "sigmoid":
        rise = (pulse.width or duration) / 10 if pulse.rise is None else pulse.rise
        return {"rise": rise, "decay": rise or None}
    return {
        "center": duration / 3,
        "std": duration / sqrt(12),
        "rise": 0.0,
        "decay": duration / 5,
        "frequency": 5 / duration,
    }


def uses_pulse(settings: Settings) -> bool:
    return settings.domain != "frequency" or settings.frequency.paper_fft


def unused_keys(settings: Settings) -> dict[str, str]:
    """The keys that this run does not read, each with the reason."""
    pulse, unused = settings.pulse, {}

    def skip(condition: bool, names: str | tuple[str, ...], reason: str) -> None:
        if condition:
            unused.update(dict.fromkeys(_keys_under(names), reason))

    diversity, density = settings.diversity, settings.density
    cells, direct = settings.cells, settings.domain == "cells"
    drawn = direct and not cells.file and (cells.lattice == "random" or diversity.model == "frozen")
    skip(not drawn and (density.method != "sampled" or settings.domain != "time"), "seed", "nothing in it is random")
    skip(density.method != "sampled", "density.count", f"density.method is {density.method}")
    skip(density.method == "none", "density", "density.method is none")
    skip(settings.alpha == 1, "fractional_time", "alpha is 1")
    porating, design = settings.electroporation.model, settings.design
    thin = settings.theory == "corrected" and porating != "pores"
    skip(thin, "membrane.thickness", "the corrected theory's membrane is thin")
    for model, keys in _ONLY.items():
        skip(porating != model, keys, f"electroporation.model is {porating}")
    skip(porating == "none", "electroporation", "electroporation.model is none")
    skip(design.target != "voltage", "design.voltage", f"design.target is {design.target}")
    skip(design.minimise != "energy", ("design.min_width", "design.max_width"), "design.minimise is amplitude")
    skip(design.target == "none", "design", "design.target is none")
    listed = diversity.model == "frozen" and diversity.radii is not None
    skip(listed, ("radius", "diversity.radius_cv"), "diversity.radii gives the radii")
    skip(not listed, "diversity.column", "there is no diversity.radii")
    skip(diversity.model != "noise", _NOISE, f"diversity.model is {diversity.model}")
    skip(diversity.model != "frozen", _FROZEN, f"diversity.model is {diversity.model}")
    skip(pulse.count == 1, "pulse.period", "pulse.count is 1")
    skip(not pulse.bipolar, "pulse.gap", "pulse.bipolar is false")
    skip(pulse.shape == "sigmoid" and pulse.width is None, "pulse.decay", "there is no pulse.width")
    others = tuple(f"pulse.{name}" for name in Pulse.model_fields if name not in _SHAPE_KEYS[pulse.shape])
    skip(True, others, f"pulse.shape is {pulse.shape}")
    skip(settings.time.method == "adaptive", "time.step", "time.method is adaptive")
    skip(cells.lattice != "random", "cells.clearance", "the cells are on a lattice")
    skip(direct and cells.file is not None, _PLACED, "cells.file gives the cells")
    skip(direct and porating != "none", _LINEAR_CLUSTER, "the cluster porates")
    skip(direct, ("density", "frequency.paper_fft"), "domain is cells")
    skip(not direct, "cells", f"domain is {settings.domain}")
    skip(settings.domain == "time", "frequency", "domain is time")
    skip(settings.domain == "frequency", _IN_TIME, "domain is frequency")
    skip(not uses_pulse(settings), ("pulse", "time"), "domain is frequency")
    return unused


@cache
def _keys_under(names: str | tuple[str, ...]) -> list[str]:
    """Each name is a key or a whole section."""
    wanted = {names} if isinstance(names, str) else set(names)
    return [key for key in KEYS if key in wanted or key.partition(".")[0] in wanted]
