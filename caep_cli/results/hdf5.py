"""Results in HDF5, laid out so that netCDF readers see named dimensions."""

import io
import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from caep_cli._version import __version__
from caep_cli.errors import InputError
from caep_cli.results.atomic import replacing
from caep_cli.results.result import Result, Variable

FORMAT, FORMAT_VERSION = "caep-result", 1


def provenance() -> dict[str, str]:
    return {
        "caep_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "python_version": platform.python_version(),
        "numpy_version": np.__version__,
        "h5py_version": h5py.__version__,
        "hdf5_version": h5py.version.hdf5_version,
    }


class _DeferringFile(io.FileIO):
    """Keeps a failed write from HDF5, which can crash while closing a file on a full disk."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = rest.nbytes
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return size or 0


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result, replacing any file at `path` only once the new one is complete."""
    with replacing(Path(path)) as temporary, _DeferringFile(temporary, "r+") as stream:
        try:
            with h5py.File(stream, "w", track_order=True) as file:
                _fill(file, result)
        finally:
            if stream.failure:
                raise stream.failure


def _fill(file: h5py.File, result: Result) -> None:
    file.attrs.update({"format": FORMAT, "format_version": FORMAT_VERSION, **result.provenance})
    file.attrs.update(name=result.name, spec=result.spec, spec_hash=result.digest)
    file.attrs.update(swept="\n".join(result.swept), notes="\n".join(result.notes))
    if result.fit:
        file.attrs["fit"] = json.dumps(result.fit, allow_nan=False)
    for name in result.groups:
        file.create_group(name, track_order=True)
    datasets = {path: _create(file, path, variable) for path, variable in result.variables.items()}
    axes = {path for path, variable in result.variables.items() if variable.dims == (path.rpartition("/")[2],)}
    for path in axes:
        datasets[path].make_scale(path.rpartition("/")[2])
    for path, variable in result.variables.items():
        for index, name in enumerate(() if path in axes else variable.dims):
            scale = name if name in result.swept else f"{path.partition('/')[0]}/{name}"
            datasets[path].dims[index].attach_scale(datasets[scale])


def _create(file: h5py.File, path: str, variable: Variable) -> h5py.Dataset:
    values = variable.values
    if values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    elif values.dtype.kind == "b":  # netCDF has no booleans
        values = values.astype(np.int8)
    dataset = file.create_dataset(path, data=values, track_order=True)
    dataset.attrs.update(units=variable.units, long_name=variable.long_name)
    return dataset


def read_result(path: str | os.PathLike[str]) -> Result:
    """Read a result file whole. Raises InputError if it is missing, damaged or not one."""
    return read_groups(Path(path), None)


def read_groups(path: Path, groups: tuple[str, ...] | None) -> Result:
    """A result with only some of its groups, or with all."""
    with _opened(path) as file:
        variables = {}
        for name, member in file.items():
            if isinstance(member, h5py.Dataset):
                variables[name] = _variable(member)
            elif groups is None or name in groups:
                variables |= {f"{name}/{leaf}": _variable(dataset) for leaf, dataset in member.items()}
        attrs = file.attrs
        return Result(
            name=attrs["name"],
            spec=attrs["spec"],
            digest=attrs["spec_hash"],
            swept=tuple(attrs["swept"].splitlines()),
            variables=variables,
            notes=tuple(attrs["notes"].splitlines()),
            provenance={key: attrs[key] for key in provenance()},
            fit=json.loads(attrs.get("fit", "{}")),
        )


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Give a file that `caep run` wrote") from None
    try:
        # A finished result never changes, and locks fail on network file systems.
        with h5py.File(path, "r", locking=False) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path}: is HDF5, but not a caep result. Give a file that `caep run` wrote")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: has format version {version}, newer than this caep reads. Upgrade caep")
            yield file
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, AttributeError, IndexError):
        raise InputError(f"{path}: is not a caep result, or is damaged. `caep run SPEC` writes one") from None


def _variable(dataset: h5py.Dataset) -> Variable:
    text = h5py.check_string_dtype(dataset.dtype)
    values = dataset.asstr()[...].astype(str) if text else dataset[...]
    if values.dtype == np.int8:
        values = values.astype(bool)
    if dataset.is_scale:
        dims: tuple[str, ...] = (dataset.name.rpartition("/")[2],)
    else:
        dims = tuple(axis.keys()[0] for axis in dataset.dims)
    return Variable(values, dims, dataset.attrs["units"], dataset.attrs["long_name"])
