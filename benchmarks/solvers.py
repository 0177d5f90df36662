"""Configuration II at 100,000 samples, against pycaputo and LSODA.

caep's time is that of a whole run, variances and derived traces included. pycaputo solves for the mean alone.
"""

import sys
from collections.abc import Callable
from math import exp
from pathlib import Path
from typing import Any

import numpy as np
from harness import best_times, report, seconds
from pycaputo.controller import make_fixed_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode import caputo
from pycaputo.stepping import evolve
from scipy.integrate import odeint

import caep_cli

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import slow

SAMPLES, DURATION, ALPHA = 100_000, 20e-6, 0.9
MODEL = slow.Model()
T = np.linspace(0, DURATION, SAMPLES)
CHECKED = np.geomspace(1, SAMPLES - 1, 25).astype(int)
# pycaputo works in this unit of time, since its controllers' tolerances suit times near 1.
UNIT = 1e-6
RATE = MODEL.rate * UNIT**ALPHA
METHODS: dict[str, dict[str, Any]] = {
    "ForwardEuler": {},
    "ExplicitTrapezoidal": {},
    "PEC": {"corrector_iterations": 1},
    "PECE": {"corrector_iterations": 1},
    "BackwardEuler": {"source_jac": lambda t, y: -RATE},
    "Trapezoidal": {"source_jac": lambda t, y: -RATE},
    "L1": {"source_jac": lambda t, y: -RATE},
}


def field(t: float) -> float:
    return 4e4 * exp(-6 * (t / DURATION - 1 / 3) ** 2)


def with_caep(alpha: float) -> Callable[[], Any]:
    spec = caep_cli.load_spec("II", {"alpha": alpha, "time.samples": SAMPLES})
    return lambda: caep_cli.run(spec)


def with_pycaputo(name: str, samples: int) -> np.ndarray:
    step = T[1] / UNIT
    method = getattr(caputo, name)(
        ds=(CaputoDerivative(ALPHA),),
        control=make_fixed_controller(step, tstart=0.0, nsteps=samples - 1),
        source=lambda t, y: RATE * (MODEL.plateau * field(t * UNIT) - y),
        y0=(np.zeros(1),),
        **METHODS[name],
    )
    return np.array([event.y.item() for event in evolve(method, dtinit=step) if isinstance(event, StepCompleted)])


def with_lsoda() -> np.ndarray:
    return odeint(lambda y, t: MODEL.slopes(y, field(t)), np.zeros(3), T, hmax=1e-9).T


def error(values: np.ndarray, exact: np.ndarray) -> float:
    return float(np.abs(values[CHECKED] - exact).max() / np.abs(exact).max())


def compare(label: str, least: float, times: list[float], errors: list[float]) -> bool:
    detail = f"{times[1]:.3g} s / {times[0]:.3g} s; errors {errors[1]:.1e} and caep's {errors[0]:.1e}"
    return report(label, times[1] / times[0] * (errors[0] <= errors[1]), least=least, detail=detail)


def fractional() -> bool:
    fastest = min(METHODS, key=lambda name: seconds(lambda: with_pycaputo(name, 5000)))
    exact = np.array([MODEL.rate * MODEL.plateau * slow.convolve(MODEL.rate, ALPHA, field, t) for t in T[CHECKED]])
    theirs: list[np.ndarray] = []
    times = [*best_times(with_caep(ALPHA), repeats=5), seconds(lambda: theirs.append(with_pycaputo(fastest, SAMPLES)))]
    errors = [error(values, exact) for values in (with_caep(ALPHA)()["time/p_mean"], theirs[0])]
    return compare(f"alpha = {ALPHA}, pycaputo's {fastest} over caep", 100, times, errors)


def integer() -> bool:
    exact = MODEL.integrate(field, T[CHECKED])[:2]
    result = with_caep(1)()
    errors = [
        max(map(error, moments, exact)) for moments in ((result["time/p_mean"], result["time/p_var"]), with_lsoda())
    ]
    return compare("alpha = 1, LSODA over caep", 5, best_times(with_caep(1), with_lsoda, repeats=7), errors)


if __name__ == "__main__":
    sys.exit(not all([integer(), fractional()]))
