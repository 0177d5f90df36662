"""Timing side by side, and the report that every benchmark prints."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import caep_cli

# pip compiles what it installs; an editable checkout gets the same start.
compileall.compile_dir(Path(caep_cli.__file__).parent, quiet=1)
CAEP = [sys.executable, "-m", "caep_cli"]


def best_times(*works: Callable[[], object], repeats: int) -> list[float]:
    """The shortest time of each. They take turns, so that a busy spell hits them alike."""
    return [min(times) for times in zip(*([seconds(work) for work in works] for _ in range(repeats)), strict=True)]


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def execute(*command: str | Path) -> float:
    """Run a command in an empty folder, and give its peak memory in GiB."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def command(*arguments: str | Path) -> Callable[[], float]:
    return lambda: execute(*CAEP, *arguments)


def report(label: str, value: float, *, least: float = 0, most: float = float("inf"), detail: str = "") -> bool:
    met = least <= value <= most
    target = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"{'met   ' if met else 'MISSED'} {label}: {value:.3g} ({target}) {detail}", flush=True)
    return met
