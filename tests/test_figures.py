import io

import numpy as np
import pytest
from support import run

from caep_cli.plots.figures import plan


def drawn(result):
    figures = {name: drawing() for name, drawing in plan(result)[0].items()}
    for figure in figures.values():
        figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figures


def test_time_traces_are_in_readable_units():
    result = run("dns")
    panels = drawn(result)["time"].axes
    assert (panels[0].get_ylabel(), panels[-1].get_xlabel()) == ("Field (kV/m)", "Time (µs)")
    np.testing.assert_allclose(panels[2].lines[0].get_xydata().T, [result["time/t"] * 1e6, result["time/p_mean"] / 1e6])


def test_a_swept_spectrum_shows_both_recipes_with_a_colour_bar():
    figures = drawn(run("VII"))
    assert {"bode", "cole", "permittivity", "sweep"} <= figures.keys()
    model, published, bar = figures["cole"].axes
    assert "Model" in model.get_title() and "published" in published.get_title()
    assert model.get_aspect() == published.get_aspect() == 1
    assert len(model.lines) == 10 and model.lines[0].get_ydata().min() > 0
    assert bar.get_yscale() == "log" and "S/m²" in bar.get_ylabel()


def test_densities_are_drawn_in_volts():
    result = run("frozen")
    figures = drawn(result)
    voltage = figures["snapshots"].axes[0]
    assert (voltage.get_xlabel(), voltage.get_yscale()) == ("Pole voltage (V)", "log")
    assert np.trapezoid(*figures["snapshots"].axes[1].lines[2].get_data()[::-1]) == pytest.approx(1)
    assert figures["density"].axes[0].get_ylabel() == "Pole voltage (V)"
    shares = figures["quantiles"].axes[2]
    assert "500 mV" in shares.get_ylabel()
    np.testing.assert_allclose(shares.lines[0].get_ydata(), 100 * result["density/fraction_beyond"])


def test_a_train_gets_a_close_up():
    assert drawn(run("train"))["first-pulse"].axes[-1].get_xlabel() == "Time (µs)"


@pytest.mark.parametrize(
    "keys",
    [
        {"pulse__amplitude": 0},
        {"diversity": "none", "time__samples": 2},
        {"cells": {"count": 1}, "electroporation": "leguebe", "pulse__amplitude": 0, "time__samples": 3},
        {"theory": "corrected", "sweep": {"cells.count": [2, 5], "domain": ["time", "cells"], "radius": [5e-6]}},
        {"electroporation": "pores", "pulse__amplitude": 0, "time__samples": 2},
        {"pulse": "step", "sweep": {"electroporation": ["none", "pores", "leguebe"], "time.duration": [1e-6, 1e-3]}},
        {"domain": "frequency", "phi": 0, "frequency": {"start": 1e6, "stop": 1e6, "points": 1}},
        {"density": {"snapshots": 2}, "pulse__amplitude": 0},
        {"density": "sampled", "density__count": 1, "diversity": "none"},
        {"alpha": 1.6, "fractional_time": "auto", "pulse": "step", "sweep": {"density.method": ["none", "pearson"]}},
        {"sweep": {"theory": ["published", "corrected"], "time.samples": [5]}},
    ],
)
def test_degenerate_results_draw(keys):
    assert all(figure.axes[0].has_data() for figure in drawn(run(**keys)).values())


def test_porating_membranes_are_drawn_over_angle_and_against_the_field():
    result = run("one-cell", sweep={"pulse.amplitude": [4e4, 1e3]})
    figures = drawn(result)
    voltage = figures["membrane"].axes[0]
    assert voltage.get_xscale() == "log" and voltage.collections[0].get_array().max() == pytest.approx(0.3275, rel=2e-3)
    np.testing.assert_array_equal(figures["response"].axes[0].lines[0].get_xydata(), [[1, 0], [40, 100]])
    assert figures["permeabilised"].axes[2].lines[0].get_ydata()[-1] == 100 * result["time/permeabilised_area"][0, -1]


def test_a_cluster_is_cut_open_and_its_dipoles_are_fitted():
    result = run("cluster", cells={"count": 60, "order": 1})
    figures = drawn(result)
    colours = figures["slice"].axes[0].collections[0].get_array()
    assert colours.size > 5 and np.isin(colours, result["cells/tmp"][25]).all()
    assert np.trapezoid(*figures["dipoles"].axes[0].lines[0].get_data()[::-1]) == pytest.approx(1, abs=0.1)
