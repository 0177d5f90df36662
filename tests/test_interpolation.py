"""Piecewise polynomials, against closed forms."""

import numpy as np
import pytest

from caep_cli.numerics.interpolation import Banded, local_cubic
from caep_cli.numerics.panels import NODES, Curve


@pytest.mark.parametrize("count", [1, 32, 33, 200])
def test_banded_interpolation_is_exact_for_cubics(count):
    random = np.random.default_rng(count)
    nodes, points = np.linspace(-1, 1, 60) ** 3, np.sort(random.uniform(-1, 1, count))
    cubics = random.standard_normal((2, 4, 3))
    found = Banded(local_cubic(nodes, points)) @ (np.vander(nodes, 4) @ cubics)
    assert found == pytest.approx(np.vander(points, 4) @ cubics, abs=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_extremes_are_found_between_the_nodes(sign):
    t = np.arange(7)[:, None] + NODES
    lowest, highest = Curve(sign * np.exp(-t) * np.sin(t)).extremes[::sign]
    for point, when in ((highest, np.pi / 4), (lowest, 5 * np.pi / 4)):
        assert point.value == pytest.approx(sign * np.exp(-when) * np.sin(when), rel=1e-10)
        assert Curve(t).at(point) == pytest.approx(when, abs=1e-6)
