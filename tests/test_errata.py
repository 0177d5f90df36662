"""The paper's misprints, each derived again. Those about the density are in test_pearson.py."""

import numpy as np
import pytest
import slow
from scipy.integrate import quad
from support import complex_of, error, run


@pytest.mark.parametrize(("phi", "printed", "bound"), [(0.3, 0.690, 0.609), (0.6, 0.526, 0.308)])
def test_the_published_local_field_breaks_the_hashin_shtrikman_bound(phi, printed, bound):
    keys = {"domain": "frequency", "phi": phi, "diversity": "none", "membrane__conductance": 0}
    assert 2 * (1 - phi) / (2 + phi) == pytest.approx(bound, abs=5e-4)
    assert run(**keys).summary["sigma_low"] / 1.3 == pytest.approx(printed, abs=5e-4)
    assert run(theory="corrected", **keys).summary["sigma_low"] / 1.3 == pytest.approx(2 * (1 - phi) / (2 + phi))


def test_with_the_missing_factor_the_local_field_is_the_applied_one():
    se, sc, phi = 1.3, 0.6, 0.4
    tilde = 2 * se + sc + phi * (se - sc)
    response = 1.2 + 1j * np.geomspace(1e-2, 1e2, 9)
    alpha_p, alpha_s = -3 / (2 + phi) / response, -3 * (se - sc) / tilde * (response - 1) / response
    alpha_e = (2 * se + (1 + phi * alpha_p) * sc) / tilde
    # A dipole's field averages to zero over every sphere, which leaves α_e over the shell's volume 1 - φ.
    assert quad(lambda x: 3 * x**2 - 1, -1, 1)[0] == pytest.approx(0, abs=1e-14)
    np.testing.assert_allclose((1 - phi) * alpha_e - phi * (alpha_p + se * alpha_s / (se - sc)), 1, rtol=1e-14)


def stationary_moments(model, u):
    """By quadrature of the zero-flux solution of the Fokker–Planck equation."""
    x = model.a * u / model.gamma * (np.sinh(np.linspace(-7, 7, 200_001)) / 10 - 1)
    spread = model.g2 * x**2 + 2 * model.cross * u * x + model.a1**2 * u**2
    slope = -2 * (model.gamma * x + model.a * u - model.chi / 2 * (model.g2 * x + model.cross * u)) / spread
    log = np.append(0, np.cumsum((slope[1:] + slope[:-1]) / 2 * np.diff(x))) - np.log(spread)
    density = np.exp(log - log.max())
    density /= np.trapezoid(density, x)
    mean = np.trapezoid(x * density, x)
    tail = np.log(density[-1] / density[-2]) / np.log(spread[-1] / spread[-2]) * 2
    return mean, np.trapezoid((x - mean) ** 2 * density, x), tail


@pytest.mark.parametrize("calculus", ["stratonovich", "ito"])
def test_the_corrected_moments_and_nu_are_those_of_the_fokker_planck_equation(calculus):
    result = run("step", theory="corrected", diversity__calculus=calculus, time__duration=1e-5)
    model = slow.Model("corrected", chi=calculus == "stratonovich")
    mean, variance, tail = stationary_moments(model, 1.3 * result["time/E_local"][-1])
    assert result["time/p_mean"][-1] == pytest.approx(mean, rel=1e-7)
    assert result["time/p_var"][-1] == pytest.approx(variance, rel=1e-6)
    assert -tail / 2 == pytest.approx(7.246803016, rel=2e-3)


def test_the_published_mean_is_not_that_of_its_own_density():
    result = run("step", time__duration=1e-5)
    mean, _, _ = stationary_moments(slow.Model(), 1.3 * result["time/E_local"][-1])
    assert abs(result["time/p_mean"][-1] / mean - 1) > 1e-3


def test_each_term_of_the_step_response_starts_at_its_own_edge():
    result = run(alpha=0.9, pulse={"shape": "square", "width": 1e-7}, time={"duration": 4e-7, "samples": 12})
    model, t = slow.Model(), result["time/t"]
    on = slow.step_response(model.rate, 0.9, t)
    response = result["time/p_mean"] / (4e4 * model.plateau)
    assert error(response, on - slow.step_response(model.rate, 0.9, t - 1e-7)) < 1e-9
    assert error(response, on - (t > 1e-7) * on) > 0.1


def test_the_high_frequency_arc_comes_from_cutting_the_pulse_off():
    def departure(**pulse):
        result = run(domain="frequency", diversity="none", frequency__paper_fft=True, pulse=pulse)
        f, published = result["paper_fft/f"], complex_of(result, "paper_fft/Z")
        summary, s = result.summary, 2j * np.pi * f * result.summary["relaxation_time"]
        exact = 1e3 * (1 + s) / (summary["sigma_low"] + s * summary["sigma_high"])
        return np.abs(published / exact - 1)[f < 1e8].max()

    assert departure() > 0.5
    assert departure(center=5e-6, std=5e-9) < 1e-4


def test_table_one_is_shipped_as_printed_and_the_swap_turns_one_into_two():
    swapped = run("I", sigma_e=1.3, sigma_c=0.6)
    assert np.array_equal(swapped["time/J"], run("II")["time/J"])
    assert not np.allclose(swapped["time/J"], run("I")["time/J"])


def test_the_variance_is_lost_above_the_threshold_and_not_below_it():
    """Under Itô the variance relaxes at 2γ - γ'², so it is lost as γ' rises to √(2γ)."""
    keys = {"theory": "corrected", "diversity__calculus": "ito", "density": "pearson", "time__duration": 1e-3}
    result = run("step", sweep={"diversity.nu": [7, 2, 1.6, 1.501]}, **keys)
    ratios = result.summary["gamma_noise"] / result.summary["gamma_critical"]
    assert np.all(np.diff(ratios) > 0) and 0.998 < ratios[-1] < 1
    assert np.all(np.diff(result["time/p_var"][:, -1]) > 0)
    assert result["time/p_var"][-1, -1] > 1000 * result["time/p_var"][0, -1]
