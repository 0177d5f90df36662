"""caep: how an aggregate of living cells responds to an electric field.

The names in `__all__` are the whole public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from caep_cli._version import __version__
from caep_cli.errors import CaepError, InputError

if TYPE_CHECKING:
    from caep_cli.batch.run import run
    from caep_cli.results.hdf5 import read_result, write_result
    from caep_cli.spec.load import load_spec

__all__ = ["CaepError", "InputError", "__version__", "load_spec", "read_result", "run", "write_result"]

# Imported on first use, so that each command pays only for what it needs.
_MODULES = {"load_spec": "spec.load", "run": "batch.run", "read_result": "results.hdf5", "write_result": "results.hdf5"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
