"""Values that were checked against the program of the paper's authors."""

import numpy as np
import pytest
from support import REFERENCE, complex_of, error, run


def label(case):
    return "-".join(map(str, case["spec"].values()))


@pytest.mark.parametrize("case", REFERENCE["moments_and_spectra"], ids=label)
def test_moments(case):
    result = at(case, time__samples=201)
    samples = np.rint(np.array(case["t"]) / 1e-7).astype(int)
    for name in ("p_mean", "p_var", "J"):
        if name in case:
            assert error(result[f"time/{name}"][samples], case[name]) < 1e-6


@pytest.mark.parametrize("case", REFERENCE["moments_and_spectra"], ids=label)
def test_spectra(case):
    result = at(case, domain="frequency", frequency={"start": 1e4, "stop": 1e8, "points": 5})
    for name in ("sigma_real", "sigma_imag"):
        np.testing.assert_allclose(result[f"frequency/{name}"], case[name], rtol=1e-7)


@pytest.mark.parametrize("case", REFERENCE["paper_fft"], ids=label)
def test_paper_fft(case):
    result = at(case, domain="frequency", frequency__paper_fft=True)
    f = result["paper_fft/f"]
    bins = [np.abs(f - wanted).argmin() for wanted in case["f"]]
    np.testing.assert_allclose(f[bins], case["f"], rtol=1e-9)
    expected = np.array(case["Z_over_Ze_real"]) + 1j * np.array(case["Z_over_Ze_imag"])
    np.testing.assert_allclose(complex_of(result, "paper_fft/Z")[bins] / (1e3 / 1.3), expected, atol=1e-6)
    assert f.size <= 500


def at(case, **keys):
    own = dict(case["spec"])
    return run(own.pop("configuration"), **own, **keys)
