"""Laws that hold for any spec, and that every combination of choices either runs or is refused beforehand."""

from itertools import cycle, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import complex_of, error, load, run

import caep_cli

MODELS = st.sampled_from(
    [
        {"theory": "published"},
        {"theory": "published", "diversity": "frozen"},
        {"theory": "corrected"},
        {"theory": "corrected", "diversity": "none"},
        {"theory": "corrected", "diversity": "frozen"},
        {"cells": {"count": 6}, "diversity": "frozen"},
    ]
)
SHAPES = ("gaussian", "step", "square", "sine", "exponential", "sigmoid")


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


CELLS = st.fixed_dictionaries(
    {
        "sigma_e": decades(-1.5, 1),
        "sigma_c": decades(-1, 0.3),
        "phi": st.floats(0.01, 0.5),
        "radius": decades(-6, -4.5),
        "membrane__conductance": decades(-1, 5),
        "fractional_time": st.just("auto"),
    }
)
ORDERS = st.sampled_from([0.4, 0.8, 1.0])


def spectrum(model, **keys):
    return run(**model, **keys, **{"domain": "frequency"} if "cells" not in model else {})


@given(MODELS, CELLS, ORDERS, st.sampled_from(SHAPES))
def test_up_to_order_one_the_cells_are_passive(model, cells, alpha, shape):
    sigma = complex_of(spectrum(model, **cells, alpha=alpha), "frequency/sigma")
    assert (sigma.real > 0).all() and (sigma.imag > 0).all()
    summary = run(**model, **cells, alpha=alpha, pulse=shape, time__samples=2).summary
    conductor = run(phi=0, sigma_e=1, pulse=shape, time__samples=2).summary["energy_density"]
    # In a ball the field inside is at most 1.5 times the applied one.
    assert 0 < summary["energy_density"] / conductor <= summary["sigma_high"] * (2.25 if "cells" in model else 1 + 1e-9)


@given(
    MODELS,
    CELLS,
    st.sampled_from([0.7, 1, 1.3]),
    st.sampled_from(SHAPES),
    st.floats(-3, 3).filter(lambda x: abs(x) > 0.01),
)
def test_the_response_is_linear_in_the_amplitude(model, cells, alpha, shape, factor):
    one, other = (
        run(**model, **cells, alpha=alpha, pulse={"shape": shape, "amplitude": 1e4 * each}, time__samples=21)
        for each in (1, factor)
    )
    for name, power in (("J", 1), ("tmp", 1), ("s_mean", 1), ("p_var", 2)):
        np.testing.assert_allclose(
            other[f"time/{name}"], factor**power * one[f"time/{name}"], 1e-6, 1e-8 * np.abs(other[f"time/{name}"]).max()
        )


@given(st.integers(1, 200), st.integers(2, 30), st.integers(1, 20), st.integers(1, 999), st.integers(1, 50))
def test_other_units_give_the_same_answer(sigma, radius, capacitance, field, phi):
    def keys(*values):
        return dict(zip(("sigma_e", "radius", "membrane__capacitance", "pulse__amplitude", "phi"), values, strict=True))

    si = load(**keys(f"{sigma}e-1", f"{radius}e-6", f"{capacitance}e-3", field * 100, phi / 100))
    usual = load(**keys(f"{sigma} mS/cm", f"{radius} µm", f"{capacitance / 10} uF/cm^2", f"{field} V/cm", f"{phi}%"))
    odd = load(
        **keys(f"{sigma * 100} µS/mm", f"{radius * 1000}nm", f"{capacitance} fF/um²", f"{field / 10} V/mm", phi / 100)
    )
    assert si.digest == usual.digest == odd.digest


@given(MODELS, CELLS, ORDERS, decades(-0.5, 0.5))
def test_a_change_of_the_units_of_length_and_time_changes_no_ratio(model, cells, alpha, scale):
    """Larger cells in a weaker, slower field have the same voltages and conductivity."""
    keys = {"alpha": alpha, "pulse__shape": "exponential", "time__samples": 21, "membrane__thickness": 0}
    larger = cells | {
        "radius": cells["radius"] * scale,
        "membrane__conductance": cells["membrane__conductance"] / scale,
    }
    one, other = (
        run(**model, **cells, **keys),
        run(**model, **larger, **keys, pulse__amplitude=4e4 / scale, time__duration=2e-5 * scale),
    )
    assert max(error(other[f"time/{name}"], one[f"time/{name}"]) for name in ("tmp", "sigma_eff")) < 1e-5


@settings(max_examples=15)
@given(MODELS, CELLS, st.sampled_from([0.8, 1, 1.2]), decades(-0.5, 0.5))
def test_a_sine_in_time_settles_on_the_spectrum(model, cells, alpha, ratio):
    f = ratio / (2 * np.pi * spectrum(model, **cells, alpha=alpha).summary["relaxation_time"])
    expected = complex_of(
        spectrum(model, **cells, alpha=alpha, frequency={"start": f, "stop": f, "points": 1}), "frequency/sigma"
    )
    result = run(
        **model,
        **cells,
        alpha=alpha,
        pulse={"shape": "sine", "frequency": f},
        time={"duration": 40 / f, "samples": 641},
    )
    current, field = (
        np.fft.fft(each[-16:])[1] for each in (result["time/J"], result.get("time/E_inside", result["time/E_ext"]))
    )
    assert current / field == pytest.approx(expected[0], rel=1e-6 if alpha == 1 else 1e-4)


def refusal_expected(domain, theory, diversity, alpha, porates):
    needs_corrected = domain == "cells" or porates
    return (needs_corrected and (theory == "published" or diversity == "noise")) or (
        porates and (alpha != 1 or domain == "frequency")
    )


@pytest.mark.parametrize("porates", [False, True])
@pytest.mark.parametrize("domain", ["time", "frequency", "cells"])
def test_every_combination_runs_or_is_refused_with_its_reason(domain, porates, tmp_path):
    (tmp_path / "w.csv").write_text("t [us], E [kV/m]\n0,0\n1,30\n5,30\n6,0\n")
    pulses = cycle([*SHAPES, {"shape": "file", "path": tmp_path / "w.csv"}])
    for theory, diversity, alpha, swept in product(
        ("published", "corrected"), ("noise", "frozen", "none"), (0.8, 1, 1.3), (False, True)
    ):
        keys = {
            "domain": domain,
            "theory": theory,
            "diversity": diversity,
            "alpha": alpha,
            "pulse": next(pulses),
            "time__samples": 5,
        }
        keys |= {
            "electroporation": "leguebe" if porates else "none",
            "cells__count": 3,
            "sweep": {"phi": [0.1, 0.2]} if swept else None,
        }
        if refusal_expected(domain, theory, diversity, alpha, porates):
            with pytest.raises(
                caep_cli.InputError, match=r"(theory|diversity.model|alpha|domain): .*\. (Set|Use|Remove)"
            ):
                load(**keys)
            continue
        result = run(**keys)
        values = result["frequency/Z_real" if domain == "frequency" else "time/J"]
        assert np.isfinite(values).all() and values.any() and values.ndim == 1 + swept, keys
