"""A six-parameter fit of 200 points, search included, against `caep run II`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import best_times, command, report

import caep_cli

TRUTH = {
    "electrodes.cpe": {"Q": 2e-5, "n": 0.8},
    "electrodes.stray_capacitance": 1e-12,
    "frequency": {"stop": 1e8, "points": 200},
}


def main() -> bool:
    result, random = caep_cli.run(caep_cli.load_spec("suspension", TRUTH)), np.random.default_rng(0)
    z = (result["frequency/Z_real"] + 1j * result["frequency/Z_imag"]) * (
        1 + random.normal(0, 0.002, (200, 2)) @ [1, 1j]
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "z.txt"), np.c_[result["frequency/f"], z.real, z.imag], header="f re im")
        run, fit = best_times(command("run", "II"), command("fit", path, "--config", "suspension"), repeats=7)
    return report("fit of a spectrum over caep run II", fit / run, most=5, detail=f"{fit:.2f} s / {run:.2f} s")


if __name__ == "__main__":
    sys.exit(not main())
