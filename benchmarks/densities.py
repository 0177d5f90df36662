"""Densities: the Fokker–Planck solver against sampling, frozen against noise, and the memory of a million cells."""

import sys
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
from harness import best_times, command, report

import caep_cli

L1_ERROR = 0.01


def dns(**density: Any) -> Any:
    return caep_cli.run(caep_cli.load_spec("dns", {"theory": "corrected", "density": density}))


def l1_error(result: Any, reference: Any) -> float:
    """The mean over the snapshots that have a spread to speak of, on the result's own bins."""
    x, fine = result["density/x"], reference["density/x"]
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    errors = []
    for row in np.flatnonzero(reference["density/variance"] > 0.01 * reference["density/variance"].max()):
        exact = reference["density/W"][row]
        cumulative = np.append(0, np.cumsum((exact[1:] + exact[:-1]) / 2 * np.diff(fine)))
        errors.append(np.abs(result["density/W"][row] * np.diff(edges) - np.diff(np.interp(edges, fine, cumulative))))
    return float(np.sum(errors, axis=1).mean())


def against_sampling() -> bool:
    with patch("caep_cli.runners.density.fokker_planck.STEP", 2e-4):
        reference = dns(method="fokker-planck", points=20_001)
    (solving,) = best_times(lambda: dns(method="fokker-planck"), repeats=5)
    solved = l1_error(dns(method="fokker-planck"), reference)
    count, sampled, sampling = 20_000, 1.0, 0.0
    while sampled > L1_ERROR:
        start = perf_counter()
        result = dns(method="sampled", count=count)
        sampling, sampled, used = perf_counter() - start, l1_error(result, reference), count
        count = round(1.03 * count * (sampled / L1_ERROR) ** 2)
    detail = f"{sampling:.3g} s for {used:,} cells / {solving:.3g} s; errors {sampled:.4f} and {solved:.4f}"
    return report("sampling over Fokker–Planck", sampling / solving * (solved <= L1_ERROR), least=20, detail=detail)


def main() -> bool:
    met = []
    # First, while this process is small: a child's peak memory starts from its parent's.
    for model in ("noise", "frozen"):
        keys = "--set", f"diversity={model}", "--set", "density={count: 1000000, snapshots: 50}"
        met.append(report(f"GiB for a million {model} cells", command("run", "dns", *keys)(), most=2))
    for alpha in (1, 0.9):
        runs = (
            command("run", "dns", "--set", f"alpha={alpha}", "--set", f"diversity={each}")
            for each in ("noise", "frozen")
        )
        noise, frozen = best_times(*runs, repeats=7)
        met.append(report(f"frozen over noise, alpha = {alpha}", frozen / noise, most=3))
    return all([*met, against_sampling()])


if __name__ == "__main__":
    sys.exit(not main())
