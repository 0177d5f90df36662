"""What the state of porating cells means for the population."""

from dataclasses import dataclass

import numpy as np

from caep_cli.arrays import Array
from caep_cli.numerics.interpolation import positive_share
from caep_cli.physics.porating import PoratingCells


@dataclass(frozen=True)
class Observer:
    cells: PoratingCells
    permeabilised: float  # the conductance above which membrane counts
    voltage_threshold: float | None

    def __call__(self, y: Array) -> dict[str, Array]:
        """The moments of a linear run and the permeabilised shares, for each row of `y`."""
        classes, meridian, membrane = self.cells.classes, self.cells.meridian, self.cells.membrane
        aggregate, shares = classes.cells.coefficients.aggregate, classes.shares()
        fields = self.cells.fields(y)
        dipoles, poles = -aggregate.sigma_e * (fields[0] @ meridian.first_degree) / classes.radii, fields[0, ..., -1]
        levels = membrane.level(membrane.excess(fields[0], fields[1:]))
        levels -= membrane.level(self.permeabilised - aggregate.conductance)
        seen = {
            "p_bar": dipoles @ classes.shares(3),
            "p_mean": (mean := dipoles @ shares),
            "p_var": (dipoles - mean[:, None]) ** 2 @ shares,
            "p_var_transverse": (classes.cells.gains.transverse_cv * dipoles / classes.gains) ** 2 @ shares,
            "tmp": (voltage := poles @ shares),
            "tmp_var": (poles - voltage[:, None]) ** 2 @ shares,
            "permeabilised_area": np.clip(classes.mean_by_area(levels, self._area), 0, 1),
            "permeabilised_cells": classes.share_positive(levels.max(axis=-1)),
            "energy_density": y[:, -1].copy(),
        }
        if self.voltage_threshold:
            either = np.maximum(np.abs(poles), np.abs(fields[0, ..., 0]))
            seen["fraction_beyond"] = classes.share_positive(np.log(either / self.voltage_threshold + 1e-30))
        return seen

    def _area(self, levels: Array) -> Array:
        meridian = self.cells.meridian
        return positive_share(levels, meridian.x, lambda x: x if meridian.odd else (1 + x) / 2)

    def profiles(self, y: Array) -> Array:
        """V, the conductance above the leak's and the states, as means over the cells (row × quantity × angle)."""
        fields, shares = self.cells.fields(y), self.cells.classes.shares()
        excess = self.cells.membrane.excess(fields[0], fields[1:])
        return np.stack([shares @ each for each in (fields[0], excess, *fields[1:])], axis=1)
