"""Every fit of 50 snapshots against `caep run II`, and how the time grows with the cells."""

import sys
import tempfile
from pathlib import Path

from harness import best_times, command, report

CELLS = 27_440


def main() -> bool:
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for model in ("noise", "frozen"):
            paths = [Path(folder, f"{model}-{count}.h5") for count in (CELLS, 10 * CELLS)]
            for path, count in zip(paths, (CELLS, 10 * CELLS), strict=True):
                keys = f"diversity={model}", "time.duration=1.96us", f"density={{count: {count}, snapshots: 50}}"
                command("run", "dns", *(f"--set={key}" for key in keys), "-o", path)()
            run, small, large = best_times(command("run", "II"), *(command("fit", path) for path in paths), repeats=5)
            detail = f"{small:.2f} s / {run:.2f} s"
            met.append(report(f"fit of {CELLS:,} {model} cells over caep run II", small / run, most=10, detail=detail))
            met.append(report("ten times the cells over that", large / small, most=12))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
