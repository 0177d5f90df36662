"""A measured spectrum with its fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from caep_cli.arrays import AnyArray
from caep_cli.plots.canvas import Canvas, scaled
from caep_cli.plots.family import Family
from caep_cli.plots.fits import with_legend
from caep_cli.plots.spectra import spectral

_FIT, _OTHER = "#0072b2", "#d55e00"


def bode(family: Family) -> Figure:
    canvas, f, (data, fit) = spectral(family, 2), family.result["spectrum/f"], _impedances(family)
    _both(canvas.panels[0], (f, np.abs(data)), (f, np.abs(fit)))
    _both(canvas.panels[1], (f, np.angle(data, deg=True)), (f, np.angle(fit, deg=True)))
    canvas.panels[0].set(ylabel="$|Z|$ (Ω)", yscale="log" if np.ptp(np.log10(np.abs(data))) > 1 else "linear")
    canvas.panels[1].set_ylabel("Phase of $Z$ (°)")
    return with_legend(canvas)


def cole(family: Family) -> Figure:
    canvas, (data, fit) = Canvas(family, 1, 1, (5.6, 4.2)), _impedances(family)
    scale, label = scaled("Re $Z$", "ohm", [data])
    _both(canvas.panels[0], *((each.real / scale, -each.imag / scale) for each in (data, fit)))
    canvas.panels[0].set(xlabel=label, ylabel=label.replace("Re", "−Im"))
    canvas.panels[0].set_aspect("equal", adjustable="datalim")
    return with_legend(canvas)


def residuals(family: Family) -> Figure:
    canvas, f = spectral(family, 2), family.result["spectrum/f"]
    for panel, name, title in zip(
        canvas.panels, ("residual", "kk_residual"), ("Data − fit", "Kramers–Kronig test"), strict=True
    ):
        (values,) = family.complex_curves(f"spectrum/{name}")
        panel.plot(f, 100 * values.real, "o-", color=_FIT, markersize=2.5, linewidth=0.6, label="real part")
        panel.plot(f, 100 * values.imag, "s--", color=_OTHER, markersize=2.5, linewidth=0.6, label="imaginary part")
        panel.set_ylabel(f"{title} (% of $|Z|$)")
    return with_legend(canvas)


def _impedances(family: Family) -> list[AnyArray]:
    return [family.complex_curves(f"spectrum/{name}")[0] for name in ("Z", "Z_fit")]


def _both(panel: Axes, data: tuple[AnyArray, AnyArray], fit: tuple[AnyArray, AnyArray]) -> None:
    panel.plot(*data, "o", color="0.2", markersize=3, markerfacecolor="none", markeredgewidth=0.6, label="data")
    panel.plot(*fit, color=_FIT, label="fit")
