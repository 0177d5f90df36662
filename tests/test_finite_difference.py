"""The paper's schemes: their orders, and that the FFT takes the same steps as a loop."""

from math import gamma

import numpy as np
import pytest
import slow
from support import error, run

from caep_cli.numerics import finite_difference
from caep_cli.numerics.derivative import Derivative
from caep_cli.numerics.signal import Signal


def solve(alpha, forcing, steps, rate=3.0):
    signal = Signal(np.zeros(1), np.ones(1), 1.0, lambda piece, t: forcing(t))
    solution = finite_difference.solve(lambda relax, f: {"y": relax(rate, f)}, signal, Derivative(alpha), 1 / steps)
    return solution.t, solution.values["y"]


@pytest.mark.parametrize("alpha", [0.3, 0.6, 0.9, 1, 1.2, 1.5, 1.8])
def test_order_on_a_smooth_solution(alpha):
    errors = []
    for steps in (2048, 4096):
        t, y = solve(alpha, lambda t: 24 / gamma(5 - alpha) * t ** (4 - alpha) + 3 * t**4, steps)
        errors.append(np.abs(y - t**4).max())
    expected = 2 - alpha if alpha <= 1 else 3 - alpha
    assert np.log2(errors[0] / errors[1]) == pytest.approx(expected, abs=0.03)
    assert finite_difference.convergence_order(alpha) == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0.4, 1, 1.6])
def test_equals_stepping_one_at_a_time(alpha):
    steps = 60
    t, y = solve(alpha, np.cos, steps)
    whole = int(np.ceil(alpha))
    weights = (
        np.diff(np.append(0, np.arange(1.0, steps + 1) ** (whole - alpha))) * steps**alpha / gamma(whole + 1 - alpha)
    )
    for n in range(1, steps + 1):
        differences = np.diff(np.append([0] * (whole - 1), y[: n + 1]), whole)
        residual = (np.cos(t) - 3 * y)[n + 1 - whole : n + 1].mean()
        assert weights[:n][::-1] @ differences == pytest.approx(residual, abs=1e-8)


@pytest.mark.parametrize("alpha", [0.8, 1, 1.3])
def test_a_run_converges_to_mittag_leffler_and_states_its_error(alpha):
    model, errors = slow.Model(), []
    for step in (4e-9, 5e-10):
        time = {"method": "finite-difference", "step": step, "duration": 1e-6, "samples": 11}
        result = run(alpha=alpha, fractional_time="auto", pulse="step", time=time)
        expected = 4e4 * model.plateau * slow.step_response(model.rate**alpha, alpha, result["time/t"])
        errors.append(error(result["time/p_mean"], expected))
        assert result.summary["step_error"] > 0.9 * errors[-1]
    assert errors[1] < errors[0] / 6 and errors[1] < 1e-3


def test_a_coarse_step_gets_a_note():
    assert any("time.step" in note for note in run("dns", time={"method": "finite-difference", "step": 4e-8}).notes)
