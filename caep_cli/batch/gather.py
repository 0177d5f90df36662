"""Stack the outputs of a sweep's points along leading dimensions."""

import numpy as np

from caep_cli.results.result import RAGGED_SUFFIX, Variable

Variables = dict[str, Variable]


def gather(points: list[Variables], swept: tuple[str, ...], shape: tuple[int, ...]) -> Variables:
    """An axis that all points share stays one. Any other becomes a NaN-padded array along an index.

    Takes the arrays out of `points` as it goes, so that a large sweep is not held twice.
    """
    if not swept:
        return points[0]
    first: Variables = {}
    for point in points:
        first |= {path: variable for path, variable in point.items() if path not in first}
    axes = [path for path, variable in first.items() if variable.dims == (path.partition("/")[2],)]
    ragged = {path for path in axes if not _shared(points, path, first[path])}
    gathered = {}
    for path, variable in first.items():
        if path in axes and path not in ragged:
            gathered[path] = variable
            continue
        group = path.partition("/")[0]
        dims = tuple(dim + RAGGED_SUFFIX * (f"{group}/{dim}" in ragged) for dim in variable.dims)
        values = _stack([point.pop(path, None) for point in points], shape)
        # A reader would take /cells/radius for the axis of a sweep over radius.
        name = path.replace("/", "/cell_") if path.partition("/")[2] in swept else path
        gathered[name] = Variable(values, swept + dims, variable.units, variable.long_name)
        if path in ragged:
            index = np.arange(values.shape[-1])
            gathered[path + RAGGED_SUFFIX] = Variable(index, dims, "1", f"Index along {variable.dims[0]}")
    return gathered


def _shared(points: list[Variables], path: str, axis: Variable) -> bool:
    return all(np.array_equal(point[path].values, axis.values) for point in points if path in point)


def _stack(variables: list[Variable | None], shape: tuple[int, ...]) -> np.ndarray:
    present = [(index, variable.values) for index, variable in enumerate(variables) if variable]
    sizes = tuple(map(max, zip(*{values.shape for _, values in present}, strict=True)))
    stacked = np.full((len(variables), *sizes), np.nan, np.result_type(present[0][1], np.float32))
    for index, values in present:
        stacked[index : index + 1][tuple(map(slice, (1, *values.shape)))] = values
    return stacked.reshape(shape + sizes)
