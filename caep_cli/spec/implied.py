"""Choices that a spec makes by giving keys that only they read."""

from collections.abc import Mapping
from typing import Any

from caep_cli.spec import spectra
from caep_cli.spec.usage import FROZEN_KEYS, MODEL_KEYS, NOISE_KEYS

_CORRECTED = {"theory": "corrected", "diversity.model": "none"}


def implied(values: Mapping[str, Any], swept: Mapping[str, list[Any]]) -> dict[str, str]:
    given, choices = {key: [value] for key, value in values.items()} | dict(swept), {}
    free = values.get("fit.free")
    named = given.keys() | {each.key for each in (free if isinstance(free, tuple) else ())}
    layered = any(any(map(spectra.adds_layer, given.get(key, ()))) for key in spectra.LAYER_KEYS)
    if fitted := any(values.get(key) for key in ("fit.free", "fit.range", *spectra.COLE_KEYS)):
        choices["domain"] = "frequency"
    if layered or fitted:
        choices |= _CORRECTED
    if any(key.startswith("electroporation.") for key in given):
        choices["electroporation.model"] = "pores" if any(key in given for key in MODEL_KEYS["pores"]) else "leguebe"
        if given.get("electroporation.model") != ["none"]:
            choices |= _CORRECTED
    if any(key.startswith("cells.") for key in given):
        choices["domain"] = "cells"
    if "cells" in given.get("domain", [choices.get("domain")]):
        choices |= _CORRECTED
    if any(key.startswith("design.") for key in given):
        choices["design.target"] = "voltage" if "design.voltage" in given else "auto"
    if any(key in named for key in FROZEN_KEYS) and not any(key in given for key in NOISE_KEYS):
        choices["diversity.model"] = "frozen"
    if "pulse.path" in given:
        choices["pulse.shape"] = "file"
    if any(key.startswith("density.") for key in given):
        choices["density.method"] = "sampled" if "density.count" in given else "auto"
    return {key: value for key, value in choices.items() if key not in given}
