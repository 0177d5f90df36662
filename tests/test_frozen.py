"""Frozen diversity against cell-by-cell solutions."""

import json

import numpy as np
import pytest
import slow
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import AXES, complex_of, error, grid_moments, load, real_data, run

from caep_cli import InputError, load_spec

PULSE = {"pulse": {"shape": "square", "width": 5e-7}, "time": {"duration": 1.5e-6, "samples": 14}}


def lognormal(cv, mean=7e-6):
    z = np.linspace(-8, 10, 1201)
    spread = np.sqrt(np.log1p(cv**2))
    return mean * np.exp(spread * z - spread**2 / 2), stats.norm.pdf(z) / stats.norm.pdf(z).sum()


def cell_by_cell(theory, radii, shares, t):
    model, volumes = slow.Model(theory, radius=radii), shares * radii**3 / (shares @ radii**3)

    def slopes(time, p):
        return -model.gamma * p - model.a * (model.k0 * 4e4 * (time < 5e-7) + model.k1 * volumes @ p)

    p = slow.integrate(slopes, radii.size, t, [5e-7])
    field, voltage = 4e4 * (t < 5e-7), -p * radii[:, None] / 1.3
    s = model.b * (model.k0 * field + (model.k1 + (2 + model.psi) / 3) * (volumes @ p))
    return {
        "p_mean": shares @ p,
        "p_var": (1 + 0.055**2) * shares @ p**2 - (shares @ p) ** 2,
        "p_var_transverse": 0.045**2 * shares @ p**2,
        "tmp": shares @ voltage,
        "tmp_std": np.sqrt((1 + 0.055**2) * shares @ voltage**2 - (shares @ voltage) ** 2),
        "J": 1.3 * field + 0.3 * (model.w * volumes @ p + s),
    }


@pytest.mark.parametrize("theory", ["published", "corrected"])
@pytest.mark.parametrize("cv", [0.05, 0.25, 0.7])
def test_lognormal_moments(theory, cv):
    result = run(theory=theory, diversity={"model": "frozen", "radius_cv": cv}, **PULSE)
    for name, expected in cell_by_cell(theory, *lognormal(cv), result["time/t"]).items():
        assert error(result[f"time/{name}"], expected) < 1e-6, name


@pytest.mark.parametrize(
    "radii",
    [
        [7e-6],
        [3e-6, 3e-6, 9e-6],
        np.append(np.random.default_rng(0).uniform(2e-6, 9e-6, 500), 6e-5),
        np.repeat([4e-6, 8e-6], 200) * (1 + 1e-13 * np.arange(400)),
    ],
    ids=["one", "two sizes", "an outlier", "two clusters"],
)
def test_listed_moments(radii, tmp_path):
    np.savetxt(tmp_path / "radii.txt", radii)
    result = run(theory="corrected", diversity__radii=tmp_path / "radii.txt", **PULSE)
    shares = np.full(len(radii), 1 / len(radii))
    for name, expected in cell_by_cell("corrected", np.array(radii), shares, result["time/t"]).items():
        assert error(result[f"time/{name}"], expected) < 1e-6, name


@pytest.mark.parametrize("alpha", [0.4, 0.9, 1.3, 1.9])
def test_fractional_moments(alpha):
    result = run(phi=0, alpha=alpha, fractional_time=1e-7, diversity="frozen", **PULSE)
    radii, shares = lognormal(0.25)
    model, t = slow.Model(phi=0, radius=radii), result["time/t"]
    rates = model.gamma * 1e-7 ** (1 - alpha)
    steps = [slow.step_response(r, alpha, t) - slow.step_response(r, alpha, t - 5e-7) for r in rates]
    p = -(model.a / model.gamma * 1.3 * 4e4)[:, None] * steps
    assert error(result["time/p_mean"], shares @ p) < 1e-6
    assert error(result["time/p_var"], (1 + 0.055**2) * shares @ p**2 - (shares @ p) ** 2) < 1e-6


@given(cv=st.floats(0, 0.8), phi=st.floats(0, 0.7), alpha=st.floats(0.3, 1.7))
def test_the_spectrum_is_maxwell_wagner_with_a_mean_polarisability(cv, phi, alpha):
    keys = {"theory": "corrected", "phi": phi, "alpha": alpha, "fractional_time": 1e-7}
    result = run(domain="frequency", diversity__radius_cv=cv, frequency__points=31, **keys)
    radii, shares = lognormal(cv)
    membrane = (1.9 + 9.83e-3 * (2e-7j * np.pi * result["frequency/f"][:, None]) ** alpha / 1e-7) * radii
    cell = 0.6 * membrane / (0.6 + membrane)
    mean = phi * np.average((cell - 1.3) / (cell + 2.6), axis=1, weights=shares * radii**3)
    np.testing.assert_allclose(complex_of(result, "frequency/sigma"), 1.3 * (1 + 2 * mean) / (1 - mean), rtol=1e-6)


@pytest.mark.parametrize("cv", [1e-300, 1e-9, 1e-6])
def test_a_spread_near_rounding(cv):
    result = run("step", theory="corrected", phi=0, membrane__conductance=0, diversity={"radius_cv": cv, "gain_cv": 0})
    assert result["time/tmp_std"][-1] == pytest.approx(cv * 1.5 * 4e4 * 7e-6, rel=1e-3, abs=1e-15)


def test_early_on_the_voltage_does_not_depend_on_size():
    result = run(alpha=1.6, pulse="step", time__duration=1e-9, diversity={"gain_cv": 0})
    assert result.summary["tmp_std_max"] < 1e-6 * result.summary["tmp_peak"]


def test_no_spread_is_identical_cells():
    frozen, alike = (run(diversity=each) for each in ({"radius_cv": 0, "gain_cv": 0}, "none"))
    assert error(frozen["time/J"], alike["time/J"]) < 1e-9 and not frozen["time/p_var"].any()
    point = run("step", diversity="none", density={"threshold": 0.2}, time__samples=101)
    np.testing.assert_allclose(point["density/quantile_tmp"][:, 0], point["time/tmp"], atol=1e-8)
    assert np.array_equal(point["density/fraction_beyond"], point["time/tmp"] > 0.2)


@pytest.mark.parametrize(("gain_cv", "correlation"), [(0.055, 0), (0, 0), (0.3, -0.6)])
def test_on_the_plateau_the_voltage_is_lognormal(gain_cv, correlation):
    diversity = {"gain_cv": gain_cv, "correlation": correlation}
    result = run("frozen", phi=0, membrane__conductance=0, diversity=diversity, pulse__width=1, time__duration=1e-5)
    size, gain = np.log1p(0.25**2), np.log1p(gain_cv**2)
    spread = np.sqrt(size + gain + 2 * correlation * np.sqrt(size * gain))
    exact = stats.lognorm(spread, scale=1.5 * 4e4 * 7.04e-6 * np.exp(-(size + gain) / 2))
    np.testing.assert_allclose(result["density/quantile_tmp"][-1], exact.ppf(result["density/level"]), rtol=1e-4)
    assert result["density/fraction_beyond"][-1] == pytest.approx(exact.sf(0.5), abs=2e-5)
    assert error(result["density/W_tmp"][-1], exact.pdf(result["density/tmp"])) < 5e-3
    np.testing.assert_allclose([result["time/tmp"][-1], result["time/tmp_std"][-1]], [exact.mean(), exact.std()], 1e-6)


@pytest.mark.parametrize("alpha", [0.8, 1, 1.4])
def test_quadrature_moments_and_drawn_cells_agree(alpha):
    keys = {"alpha": alpha, "fractional_time": "auto", "diversity__correlation": 0.3, "time__samples": 21}
    count = 40_000
    exact = run("square", density={"snapshots": 21}, **keys)
    drawn = run("square", density={"snapshots": 21, "count": count}, **keys)
    variances = exact["time/p_var"], exact["time/p_var_transverse"], exact["time/tmp_std"] ** 2
    for (suffix, axis), variance in zip(AXES.items(), variances, strict=True):
        assert error(exact[f"density/variance{suffix}"], variance) < 1e-3
        assert error(drawn[f"density/variance{suffix}"], variance) < 0.04
        assert error(drawn[f"density/quantile{suffix}"], exact[f"density/quantile{suffix}"]) < 0.025
        np.testing.assert_allclose(grid_moments(exact, suffix, axis)[0], 1, rtol=1e-10)
    voltages = -drawn["cells/pz"] * drawn["cells/radius"] / 1.3
    np.testing.assert_allclose(drawn["density/fraction_beyond"], np.mean(np.abs(voltages) > 0.258, axis=1), atol=1e-4)
    assert np.abs(drawn["density/fraction_beyond"] - exact["density/fraction_beyond"]).max() < 2 / np.sqrt(count)


def test_the_simulations_radii_give_its_mean_with_nothing_fitted():
    data = np.loadtxt(real_data("dns/data_time_mean_variance_pz.dat"))
    keys = {"diversity__radii": real_data("dns/algam.dat"), "time__samples": 51}
    assert "column 3" in load("dns", **keys).notes[0]
    for time, most in (({}, 0.045), ({"method": "finite-difference", "step": 4e-8}, 0.012)):
        mean = -run("dns", time=time, **keys)["time/p_mean"][1:50] / 1e6
        assert np.sqrt(np.mean((mean - data[:, 1]) ** 2)) < most * data[:, 1].max()


def test_a_radii_file_lies_beside_its_spec_and_its_content_is_hashed(caep, tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    (folder / "spec.yaml").write_text("diversity: {radii: sizes.csv}")
    outputs = []
    for content in ("Radius (µm)\n6\n8\n", "Radius (µm)\n6\n9\n"):
        (folder / "sizes.csv").write_text(content, encoding="utf-8")
        outputs.append(json.loads(caep("run", "study/spec.yaml", "--json").out)["output"])
    assert outputs[0] != outputs[1]
    (tmp_path / "again.yaml").write_text(caep("show", outputs[1], "--spec").out)
    assert load_spec("again.yaml").digest == load_spec(folder / "spec.yaml").digest
    assert "is an input" in caep("run", "study/spec.yaml", "-o", folder / "sizes.csv", "--force", code=2).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("radius\n7\n8\n", "line 2: a radius of 7 m"),
        ("radius [um]\n7\n-8\n", "line 3"),
        ("radius [s]\n7\n", "wrong unit"),
        ("a,b\n7e-6,8e-6\n", "Set diversity.column"),
        ("", "no rows of numbers"),
        (None, "cannot be read"),
    ],
)
def test_bad_radii(content, message, tmp_path):
    if content is not None:
        (tmp_path / "radii.csv").write_text(content)
    with pytest.raises(InputError, match=r"diversity\.radii: .*radii\.csv") as refusal:
        load(diversity__radii=tmp_path / "radii.csv")
    assert message in str(refusal.value)
