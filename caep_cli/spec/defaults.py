"""Defaults that follow from other keys, and which keys a run reads at all."""

from dataclasses import fields
from math import sqrt
from typing import Any

from caep_cli.physics.aggregate import default_skew
from caep_cli.physics.pulses import SHAPES
from caep_cli.spec.keys import KEYS
from caep_cli.spec.settings import Pulse, Settings

_PAPER_STEPS = 20_000  # 1 ns in 20 µs
_SHAPE_KEYS = {name: {"shape", *(field.name for field in fields(shape))} for name, shape in SHAPES.items()}


def complete(settings: Settings) -> Settings:
    """Fill in every default that this run needs."""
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
    return settings.model_copy(update=sections)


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
    return settings.domain == "time" or settings.frequency.paper_fft


def unused_keys(settings: Settings) -> dict[str, str]:
    """The keys that this run does not read, each with the reason."""
    pulse, unused = settings.pulse, {}

    def skip(condition: bool, prefix: str | tuple[str, ...], reason: str) -> None:
        if condition:
            unused.update({key: reason for key in KEYS if key.startswith(prefix)})

    skip(True, "seed", "nothing in it is random")
    skip(settings.alpha == 1, "fractional_time", "alpha is 1")
    skip(settings.theory == "corrected", "membrane.thickness", "the corrected theory's membrane is thin")
    noise = ("diversity.nu", "diversity.c", "diversity.epsilon", "diversity.calculus")
    skip(settings.diversity.model != "noise", noise, f"diversity.model is {settings.diversity.model}")
    skip(pulse.count == 1, "pulse.period", "pulse.count is 1")
    skip(not pulse.bipolar, "pulse.gap", "pulse.bipolar is false")
    skip(pulse.shape == "sigmoid" and pulse.width is None, "pulse.decay", "there is no pulse.width")
    others = tuple(f"pulse.{name}" for name in Pulse.model_fields if name not in _SHAPE_KEYS[pulse.shape])
    skip(True, others, f"pulse.shape is {pulse.shape}")
    skip(settings.time.method == "adaptive", "time.step", "time.method is adaptive")
    skip(settings.domain == "time", "frequency.", "domain is time")
    skip(settings.domain == "frequency", ("time.samples", "time.method", "time.step"), "domain is frequency")
    skip(not uses_pulse(settings), ("pulse.", "time."), "domain is frequency")
    return unused
