"""27,440 interacting cells against bare evaluations of fmm3dpy, and how the time grows with the cells."""

import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from fmm3dpy import lfmm3d
from harness import best_times, command, report

import caep_cli
from caep_cli.numerics import multipoles


def timed(*arguments: str | Path) -> tuple[float, float]:
    start = perf_counter()
    memory = command("run", "dns-cells", *arguments)()
    return perf_counter() - start, memory


def error(result) -> float:
    """Of the worst cell, against a tenth of the tolerance and neighbours that reach half as far again."""
    multipoles._NEAR *= 1.5
    exact = caep_cli.run(caep_cli.load_spec("dns-cells", {"cells.tolerance": 3e-5}))
    gaps = np.linalg.norm([result[f"cells/p{axis}"] - exact[f"cells/p{axis}"] for axis in "xyz"], axis=0)
    return gaps.max() / np.abs(exact["cells/pz"].mean(axis=1)).max()


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = timed("-o", path := Path(folder, "cells.h5"))
        result = caep_cli.read_result(path)
    sources = np.array([result[f"cells/{axis}"] for axis in "xyz"]) / result.summary["ball_radius"]
    dipoles = np.random.default_rng(0).normal(size=sources.shape)
    (bare,) = best_times(lambda: lfmm3d(eps=1e-3, sources=sources, dipvec=dipoles, pg=2), repeats=5)
    met = [
        report("27,440 cells over one evaluation", seconds / bare, most=300, detail=f"{seconds:.0f} s / {bare:.2f} s"),
        report("GiB for them", memory, most=4),
        report("percent error of the worst dipole", 100 * error(result), most=0.5),
    ]
    larger, memory = timed("--set", "cells.count=274400")
    return all(
        [*met, report("ten times the cells", larger / seconds, most=15, detail=f"{larger:.0f} s, {memory:.1f} GiB")]
    )


if __name__ == "__main__":
    sys.exit(not main())
