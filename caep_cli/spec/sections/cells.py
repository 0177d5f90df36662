"""The keys of a direct simulation."""

from typing import Annotated

from caep_cli.readers.files import InputFile
from caep_cli.spec import limits
from caep_cli.spec.fields import Choice, Count, File, Quantity
from caep_cli.spec.sections.base import Section, key


class Cells(Section):
    count: Annotated[int, Count(1, limits.CLUSTER_CELLS)] = key(200, "Number of cells in the ball")
    lattice: Annotated[str, Choice(("random", "sc", "bcc", "fcc"))] = key("random", "How they are arranged")
    clearance: Annotated[float, Quantity("m", 0, 1e-2, "1 um")] = key(0.0, "Least distance between random cells")
    file: Annotated[InputFile | None, File()] = key(None, "A table of x, y, z and radius, in place of a ball")
    order: Annotated[int, Count(1, limits.ORDER)] = key(3, "Highest harmonic degree by which cells interact")
    method: Annotated[str, Choice(("auto", "dense", "fast"))] = key("auto", "Every pair exactly, or with fmm3dpy")
    tolerance: Annotated[float | None, Quantity("", 1e-10, 0.03, "1e-4")] = key(None, "Of each cell's response in time")
    snapshots: Annotated[int | None, Count(2, limits.SNAPSHOTS)] = key(None, "Even times of /cells, ends included")
