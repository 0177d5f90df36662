"""The solved density against the moment equations, Pearson IV and Langevin paths."""

import numpy as np
import pytest
import slow
from support import AXES, error, grid_moments, load, run

from caep_cli import InputError

SOLVED = {"theory": "corrected", "density__method": "fokker-planck", "time__samples": 101}


@pytest.mark.parametrize("calculus", ["stratonovich", "ito"])
@pytest.mark.parametrize("name", ["dns", "II", "sine", "square", "exponential", "sigmoid"])
def test_mass_sign_and_moments(name, calculus):
    result = run(name, diversity__calculus=calculus, **SOLVED)
    assert np.abs(result["density/mass"] - 1).max() < 1e-10
    variances = result["time/p_var"], result["time/p_var_transverse"], result["time/tmp_std"] ** 2
    for (suffix, axis), expected in zip(AXES.items(), variances, strict=True):
        mass, _, variance = grid_moments(result, suffix, axis)
        assert result[f"density/W{suffix}"].min() >= 0 and np.abs(mass - 1).max() < 1e-10
        assert error(variance, expected) < 5e-3
    assert error(grid_moments(result)[1], result["time/p_mean"]) < 5e-3
    assert result.summary["density_error"] < 1e-3 and all("porate" in note for note in result.notes)


@pytest.mark.parametrize("calculus", ["stratonovich", "ito"])
def test_the_stationary_density_is_pearson_four(calculus):
    result = run("step", diversity__calculus=calculus, time__duration=5e-6, **SOLVED)
    model, u = slow.Model("corrected", chi=calculus == "stratonovich"), 1.3 * result["time/E_local"][-1]
    scale = model.a1 * u / model.g2**0.5
    shapes = {
        "": (7.246803016, -0.8884126275, scale * np.sqrt(1 - model.eps**2), -scale * model.eps),
        "_transverse": (5.054, 0, 0.18 * u, 0),
    }
    for suffix, shape in shapes.items():
        x = result[f"density/x{suffix}"]
        assert np.trapezoid(np.abs(result[f"density/W{suffix}"][-1] - slow.pearson_density(x, *shape)), x) < 5e-3
        assert result[f"density/pearson_l1{suffix}"][-1] < 1e-3
    assert result.summary["pearson_l1_max"] > 0.05


def third_moment(result):
    """Itô's formula closes the third central moment too, which the solver knows nothing of."""
    model = slow.Model("corrected", 15, 1, 7.32e-4, 7.04e-6)

    def slopes(t, state):
        field = 4e4 * (t < 0.96e-6)
        u = model.k0 * field + model.k1 * state[0]
        source = 6 * (model.g2 * state[0] + model.cross * u) * state[1] / 1e5
        return [*model.slopes(state[:3], field), source - 3 * (model.mean_decay - model.g2) * state[3]]

    return 1e5 * slow.integrate(slopes, 4, result["density/t"], [0.96e-6])[3]


def test_the_skew_converges_at_first_order_in_the_step(monkeypatch):
    errors = []
    for step in (0.004, 0.002):
        monkeypatch.setattr("caep_cli.runners.density.fokker_planck.STEP", step)
        result = run("dns", density__snapshots=26, **SOLVED)
        third = np.nan_to_num(result["density/skewness"]) * result["density/variance"] ** 1.5
        errors.append(error(third, third_moment(result)))
    assert errors[0] < 5e-3
    assert np.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("dns", {}),
        ("dns", {"diversity": {"calculus": "ito", "nu": 4}, "pulse__amplitude": -4e4}),
        ("dns", {"theory": "published"}),
        ("sine", {"time__duration": 1.5e-6}),
        ("train", {"pulse__count": 2, "time__duration": 2, "density__spacing": "adaptive"}),
    ],
)
def test_langevin_paths_have_the_solved_distribution(name, keys):
    keys, count = {"theory": "corrected", "density__snapshots": 11} | keys, 20_000
    solved, sampled = run(name, density="fokker-planck", **keys), run(name, density__count=count, **keys)
    levels = solved["density/level"]
    for component, suffix in (("pz", ""), ("px", "_transverse"), ("py", "_transverse")):
        # A quantile is good to 0.2 % of the largest spread, which matters only as the density shrinks to a point.
        resolution = 2e-3 * np.sqrt(solved[f"density/variance{suffix}"].max())
        for side in (-1, 1):
            cuts = solved[f"density/quantile{suffix}"][..., None] + side * resolution
            shares = (sampled[f"cells/{component}"][:, None] < cuts).mean(axis=2)
            assert np.all(side * (shares - levels) > -4.5 * np.sqrt(levels * (1 - levels) / count))
    assert sampled.summary["fraction_beyond_max"] == pytest.approx(solved.summary["fraction_beyond_max"], abs=0.012)


def test_paths_keep_their_memory_and_their_seed():
    keys = {"theory": "corrected", "density": {"count": 10_000, "snapshots": 31}, "time__duration": 3e-6}
    first, again, other = (run("step", seed=seed, **keys)["cells/pz"] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    correlation = np.corrcoef(first[-1], first[-2])[0, 1]
    assert correlation == pytest.approx(np.exp(-slow.Model("corrected").mean_decay * 1e-7), abs=0.03)


@pytest.mark.parametrize("alpha", [0.3, 0.7, 0.95])
def test_the_fractional_mean_is_mittag_leffler_and_the_variance_is_larger(alpha):
    result = run("step", alpha=alpha, fractional_time="auto", pulse={"delay": 0, "rise": 0}, **SOLVED)
    model = slow.Model("corrected")
    expected = 4e4 * model.plateau * slow.step_response(model.rate**alpha, alpha, result["density/t"])
    mass, mean, variance = grid_moments(result)
    assert error(mean, expected) < 2e-3
    assert result["density/W"].min() >= 0 and np.abs(result["density/mass"] - 1).max() < 1e-10
    assert np.all(variance[1:] > result["time/p_var"][1:]) and result.summary["density_error"] < 5e-3
    np.testing.assert_allclose(mass, 1, rtol=1e-10)


def test_no_field_leaves_a_point():
    for alpha in (1, 0.8):
        result = run("dns", alpha=alpha, pulse__amplitude=0, **SOLVED)
        assert not result["density/quantile"].any() and result.summary["fraction_beyond_max"] == 0


def test_tails_too_heavy_for_the_grid_get_a_note():
    assert any("off by" in note for note in run("dns", diversity__nu=1.55, **SOLVED).notes)


def test_the_published_mean_gets_a_note():
    assert any("differs from p_mean" in note for note in run("dns", density="fokker-planck").notes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"alpha": 1.1, "density": "fokker-planck"}, "has no density"),
        ({"alpha": 0.9, "density": "sampled"}, "alpha = 1 only"),
        ({"diversity": "frozen", "density": "pearson"}, "quadrature"),
        ({"density": {"count": 10_000_000}}, "GiB"),
    ],
)
def test_what_cannot_be_had_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(**keys)
