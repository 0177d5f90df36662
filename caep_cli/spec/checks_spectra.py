"""The checks of keys that only spectra have."""

from collections.abc import Iterator
from operator import attrgetter

from caep_cli.spec import build, spectra
from caep_cli.spec.finding import Finding
from caep_cli.spec.settings import Settings
from caep_cli.spec.usage import unused_keys

_KEYS = (*spectra.LAYER_KEYS, *spectra.ELECTRODE_KEYS, *spectra.COLE_KEYS, "fit.free", "fit.range")
_VALUES = attrgetter(*_KEYS)
# Each section that is there at all needs these.
_NEEDED = {
    "wall": ("thickness", "conductivity"),
    "nucleus": ("radius", "conductivity"),
    "nucleus.envelope": ("thickness", "conductivity"),
    "counterions": ("conductance",),
    "electrodes.cpe": ("Q", "n"),
    "cole": ("R0", "R_inf", "tau", "alpha"),
}


def extras(settings: Settings) -> Iterator[Finding]:
    given = {key: value for key, value in zip(_KEYS, _VALUES(settings), strict=True) if value is not None}
    if not (active := [key for key, value in given.items() if spectra.adds_layer(value) or key.count(".")]):
        return
    if settings.domain != "frequency":
        message = f"applies to spectra only, and domain is {settings.domain}. Set domain: frequency, or remove it"
        yield from (Finding((key, "domain"), message) for key in active)
        return
    for section, names in _NEEDED.items():
        present = [key for key in given if key.startswith(f"{section}.")]
        if present and (missing := [name for name in names if f"{section}.{name}" not in given]):
            keys = (*present, *(f"{section}.{name}" for name in missing))
            yield Finding(keys, f"{section} also needs {' and '.join(missing)}. Give a value, or list it in fit.free")
            return
    if not spectra.is_cole(settings) and spectra.is_layered(settings):
        yield from _layers(settings, next(key for key in active if key in spectra.LAYER_KEYS))
    if settings.frequency.paper_fft:
        message = f"the published recipe has no {active[0]}. Set frequency.paper_fft: false"
        yield Finding(("frequency.paper_fft", active[0]), message)
    if settings.fit.free:
        unused = unused_keys(settings)
        for key in (each.key for each in settings.fit.free if each.key in unused):
            yield Finding(("fit.free", key), f"{key} has no effect on this spectrum ({unused[key]}). Remove it")


def _layers(settings: Settings, first: str) -> Iterator[Finding]:
    if settings.theory == "published":
        yield Finding(("theory", first), f"{first} needs the corrected theory. Set theory: corrected")
    if settings.diversity.model == "noise":
        yield Finding(("diversity.model", first), f"{first} needs cells that keep their size. Use frozen or none")
    nucleus, frozen = settings.nucleus, settings.diversity.model == "frozen"
    free = {each.key for each in settings.fit.free or ()}
    if nucleus.radius is None or free & {"radius", "nucleus.radius"}:
        return
    if nucleus.radius >= (build.sizes(settings).mean if frozen else settings.radius):
        yield Finding(("nucleus.radius", "radius"), "the nucleus is as large as the cell. Check the units")
    if (nucleus.envelope.thickness or 0) >= nucleus.radius:
        message = "the envelope is as thick as the nucleus's radius. Check the units"
        yield Finding(("nucleus.envelope.thickness", "nucleus.radius"), message)
