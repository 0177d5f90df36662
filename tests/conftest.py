import os
import signal
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from caep_cli.cli.main import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; tests run side by side

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def caep(tmp_path, monkeypatch, capfd):
    """Run the command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["caep", *map(str, arguments)])
        kept = sys.stdout, sys.stderr, signal.getsignal(signal.SIGTERM)
        try:
            with pytest.raises(SystemExit) as stopped:
                main()
        finally:
            sys.stderr.flush()
            sys.stdout, sys.stderr = kept[:2]
            signal.signal(signal.SIGTERM, kept[2])
        finished = Finished(stopped.value.code or 0, *capfd.readouterr())
        assert finished.code == code, finished.err
        return finished

    return call


@pytest.fixture
def small_figures(monkeypatch):
    from caep_cli.plots import figures

    monkeypatch.setitem(figures._STYLE, "savefig.dpi", 20)
