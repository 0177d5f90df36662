"""Fits against their data."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from caep_cli.plots.canvas import Canvas, scaled
from caep_cli.plots.family import Family

# The line styles tell them apart without colour too.
_STYLES = {
    "frozen": ("#0072b2", "-"),
    "noise": ("#d55e00", "--"),
    "fractional": ("#009e73", ":"),
    "likelihood": ("#0072b2", "-"),
    "moments": ("#d55e00", "--"),
    "gaussian": ("0.35", ":"),
}


def series(family: Family) -> Figure:
    result, canvas = family.result, Canvas(family, 2, 2, (7.2, 4.8))
    scale, label = scaled("Time", "s", [result["series/t"]])
    t = result["series/t"] / scale
    for column, (name, title) in enumerate((("mean", "Mean dipole"), ("var", "Variance"))):
        top, bottom = canvas.panels[column::2]
        data = result[f"series/{name}"]
        divisor, text = scaled(title, family.units(f"series/{name}"), [data])
        top.plot(t, data / divisor, "o", color="k", markersize=2.5, label="data", zorder=3)
        for model in result.fit["models"]:
            colour, style = _STYLES[model]
            curve = result[f"series/{name}_{model}"]
            top.plot(t, curve / divisor, color=colour, linestyle=style, label=model)
            bottom.plot(t, 100 * (data - curve) / np.abs(data).max(), color=colour, linestyle=style)
        top.set_ylabel(text)
        bottom.set(xlabel=label, ylabel="Data − model (% of peak)")
    return with_legend(canvas)


def histograms(family: Family) -> Figure:
    result, axes = family.result, list(family.result.fit["pearson"])
    canvas = Canvas(family, 2, len(axes), (1.5 + 2.4 * len(axes), 5.0), sharex=False)
    for column, axis in enumerate(axes):
        scale, label = scaled(f"$p_{axis}$", "A/m^2", [result[f"p{axis}/x"]])
        x, counted = result[f"p{axis}/x"] / scale, result[f"p{axis}/W"] * scale
        linear, logarithmic = canvas.panels[column :: len(axes)]
        for panel in (linear, logarithmic):
            panel.bar(x, counted, x[1] - x[0], color="0.82", linewidth=0, label="data")
            for method in result.fit["pearson"][axis]:
                colour, style = _STYLES[method]
                panel.plot(x, result[f"p{axis}/W_{method}"] * scale, color=colour, linestyle=style, label=method)
            panel.set(xlabel=label, ylabel="" if column else "Density (mm²/A)")
        logarithmic.set(ylim=(counted[counted > 0].min() / 2, 2 * counted.max()), yscale="log")
    return with_legend(canvas)


def quantiles(family: Family) -> Figure:
    result, axes = family.result, list(family.result.fit["pearson"])
    canvas = Canvas(family, 1, len(axes), (1.2 + 2.6 * len(axes), 3.5), sharex=False)
    for panel, axis in zip(canvas.panels, axes, strict=True):
        scale, label = scaled(f"$p_{axis}$", "A/m^2", [observed := result[f"p{axis}/quantile"]])
        for method in result.fit["pearson"][axis]:
            colour, style = _STYLES[method]
            fitted = result[f"p{axis}/quantile_{method}"]
            panel.plot(fitted / scale, observed / scale, color=colour, linestyle=style, label=method)
        panel.axline((np.median(observed) / scale,) * 2, slope=1, color="k", linewidth=0.5)
        panel.set(xlabel=f"Fitted quantile of {label}", ylabel="Observed quantile")
        panel.set_aspect("equal", adjustable="datalim")
    return with_legend(canvas)


def with_legend(canvas: Canvas) -> Figure:
    handles: list[Line2D] = canvas.panels[0].get_legend_handles_labels()[0]  # type: ignore[assignment]
    canvas.figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return canvas.finish()
