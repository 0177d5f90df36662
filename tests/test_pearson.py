import numpy as np
import pytest
import slow
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from support import AXES, REFERENCE, error, grid_moments, run

from caep_cli.numerics.pearson import PearsonIV
from caep_cli.physics.noise import infer_noise

FIT, *SKEWS = REFERENCE["pearson"]


def integral(function, low=-np.inf, high=np.inf):
    return quad(function, low, high, epsabs=1e-13, epsrel=1e-11, limit=300)[0]


@pytest.mark.parametrize("case", SKEWS, ids=["as printed", "sign mended"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_papers_fit_and_what_follows_from_it(case, sign):
    density = PearsonIV(FIT["nu"], sign * case["c"] * FIT["a"], FIT["a"], sign * FIT["lambda"])
    equation, drive = infer_noise(density, FIT["gamma_mean"], FIT["alpha_mean"])
    found = [sign * density.mean, density.variance, equation.drive_noise, equation.decay_noise, equation.epsilon]
    expected = [case[name] for name in ("mean", "variance", "alpha_noise", "gamma_noise", "epsilon", "u")]
    np.testing.assert_allclose([*found, sign * drive], expected, rtol=1e-8)


@given(nu=st.floats(5, 40), c=st.floats(-8, 8))
def test_the_moment_recurrence_matches_quadrature(nu, c):
    density = PearsonIV(nu, 2 * c, 2, 1)
    assert density.mean == pytest.approx(integral(lambda x: x * slow.pearson_density(x, nu, c, 2, 1)), abs=1e-8)
    for order, moment in enumerate(density.standard_moments(6)):
        power = integral(lambda x, n=order: (x - density.mean) ** n * slow.pearson_density(x, nu, c, 2, 1))
        assert moment == pytest.approx(power / density.variance ** (order / 2), rel=1e-6, abs=1e-7)


def test_the_printed_third_and_fourth_moments_lack_a_factor():
    nu, c = 7.0, -1.5
    skewness, kurtosis = PearsonIV(nu, c, 1, 0).standard_moments(4)[3:]
    square = (nu - 1) ** 2 + c**2
    variance = square / (nu - 1) ** 2 / (2 * nu - 3)
    assert skewness * variance**1.5 == pytest.approx(2 * (2 * c * (nu - 1) * variance / (nu - 1) ** 2 / (2 * nu - 4)))
    printed = 3 * (2 * nu - 3) * ((nu + 2) * square - 4 * (nu - 1) ** 2) / ((nu - 2) * (2 * nu - 5))
    assert kurtosis == pytest.approx(printed / square)


@pytest.mark.parametrize(("nu", "highest"), [(1.6, 2), (2, 2), (2.01, 3), (2.5, 3), (7.25, 13)])
def test_which_moments_exist(nu, highest):
    assert PearsonIV(nu, 1, 1, 0).highest_moment == highest
    assert np.isfinite(PearsonIV(nu, 1, 1, 0).standard_moments(14)).sum() == highest + 1


@pytest.mark.parametrize(
    ("density", "limit"),
    [
        (PearsonIV(5.054, 0, 2, 1), stats.t(9.108, 1, 2 / np.sqrt(9.108))),
        (PearsonIV(1.51, 0, 2, 1), stats.t(2.02, 1, 2 / np.sqrt(2.02))),
        (PearsonIV(4, 3, 0, 1), stats.invgamma(7, 1, 6)),
        (PearsonIV.with_moments(5, 1e-12, 3, 1), stats.norm(5, 1e-6)),
    ],
)
def test_quantiles_in_the_limits(density, limit):
    levels = np.array([1e-4, 0.05, 0.5, 0.9, 0.999])
    np.testing.assert_allclose(limit.cdf(density.tabulated().quantile(levels)), levels, rtol=3e-4, atol=1e-9)


@pytest.mark.parametrize("theory", ["published", "corrected"])
def test_each_snapshot_is_the_papers_density(theory):
    result = run("pearson", theory=theory, time__samples=101)
    model = slow.Model(theory, 15, 1, 7.32e-4, 7.04e-6)
    for row in (2, 10, 48):
        u, mean, variance = (result[f"time/{name}"][row] for name in ("E_local", "p_mean", "p_var"))
        a, location = 15 * u * model.a1 / model.g2**0.5 * np.array([np.sqrt(1 - model.eps**2), -model.eps])
        nu = (a**2 + (mean - location) ** 2 + 3 * variance) / (2 * variance)
        shape = [nu, (nu - 1) * (mean - location) / a, a, location]
        np.testing.assert_allclose([result[f"density/{name}"][row] for name in ("nu", "c", "a", "lambda")], shape)
        assert error(result["density/W"][row], slow.pearson_density(result["density/x"], *shape)) < 1e-4
        cut = -0.45 * 15 / 7.04e-6 / 1e6
        beyond = 1 - integral(lambda x, shape=shape: 1e6 * slow.pearson_density(1e6 * x, *shape), cut, -cut)
        assert result["density/fraction_beyond"][row] == pytest.approx(beyond, abs=1e-5)
    assert result.summary["gamma_critical"] == pytest.approx(np.sqrt(2 * model.gamma))


@pytest.mark.parametrize("amplitude", [4e4, -4e4])
def test_a_long_step_settles_on_the_stationary_density(amplitude):
    result = run("step", theory="corrected", density="pearson", pulse__amplitude=amplitude, time__duration=1e-5)
    for name in ("nu", "c", "a", "lambda"):
        assert result[f"density/{name}"][-1] == pytest.approx(result.summary[f"pearson_{name}"], rel=1e-6)
    assert result.summary["pearson_c"] == pytest.approx(-0.8884126275 * np.sign(amplitude))
    assert result["density/nu_transverse"][-1] == pytest.approx(5.054)
    for suffix in ("", "_transverse"):
        expected = result[f"density/quantile_stationary{suffix}"]
        assert error(result[f"density/quantile{suffix}"][-1], expected) < 1e-6


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"phi": 0},
        {"pulse__amplitude": -4e4},
        {"pulse__amplitude": 0},
        {"diversity__nu": 1.51},
        {"diversity__nu": 1e11},
        {"time__duration": 1e-3, "density__spacing": "adaptive"},
        {"alpha": 0.7},
    ],
    ids=str,
)
def test_densities_stay_finite_and_normalised(keys):
    result = run("pearson", theory="corrected", **keys)
    for suffix, axis in AXES.items():
        assert result[f"density/W{suffix}"].min() >= 0
        np.testing.assert_allclose(grid_moments(result, suffix, axis)[0], 1, rtol=1e-10)
        assert np.all(np.diff(result[f"density/quantile{suffix}"]) >= 0)


def test_the_stored_densities_have_the_moments_of_the_run():
    result = run("pearson", time__samples=101)
    variances = result["time/p_var"], result["time/p_var_transverse"], result["time/tmp_std"] ** 2
    for (suffix, axis), variance in zip(AXES.items(), variances, strict=True):
        assert error(grid_moments(result, suffix, axis)[2], variance) < 5e-3
    assert error(grid_moments(result, "_tmp", "tmp")[1], result["time/tmp"]) < 2e-3


def test_a_negative_variance_has_no_density():
    result = run("pearson", alpha=1.5, fractional_time="auto", time__samples=101)
    negative = result["time/p_var"] < 0
    assert negative.any() and np.array_equal(np.isnan(result["density/W"]).all(axis=1), negative)


def test_the_largest_fraction_does_not_depend_on_the_snapshots():
    coarse, fine = (run("gaussian", density={"snapshots": n, "points": 21, "threshold": 0.28}) for n in (2, 1001))
    assert 0.05 < fine["density/fraction_beyond"].max() < 0.5
    assert coarse.summary["fraction_beyond_max"] == pytest.approx(fine["density/fraction_beyond"].max(), rel=1e-3)
    assert any("density.spacing" in note for note in coarse.notes)


def test_adaptive_snapshots_find_short_pulses():
    result = run("train", density__spacing="adaptive")
    assert (result["density/mean_tmp"] > 0.1).sum() > 20 and np.all(np.diff(result["density/t"]) > 0)
