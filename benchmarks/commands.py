"""Whole commands against a bare import of the libraries that they need."""

import sys

from harness import best_times, command, execute, report


def main() -> bool:
    bare, second, eighth = best_times(
        lambda: execute(sys.executable, "-c", "import typer, rich, pydantic, yaml, numpy, h5py"),
        command("run", "II"),
        command("run", "VIII"),
        repeats=15,
    )
    memory = command("run", "II", "--set", "alpha=0.9", "--set", "time.samples=1000000")()
    return all(
        [
            report("caep run II over the import", second / bare, most=2, detail=f"{second:.2f} s / {bare:.2f} s"),
            report("caep run VIII over the import", eighth / bare, most=6, detail=f"{eighth:.2f} s / {bare:.2f} s"),
            report("GiB for a million fractional samples", memory, most=1),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
