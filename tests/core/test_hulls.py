"""The convex hull, against SciPy's."""

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from pivot_rotate.core.hulls import convex_hull


def assert_is_hull(points):
    corners = points[convex_hull(points)]
    sides = np.roll(corners, -1, axis=0) - corners
    following = np.roll(sides, -1, axis=0)
    assert (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] > 0).all()
    assert np.linalg.norm(sides, axis=1).sum() == pytest.approx(ConvexHull(points).area, rel=1e-5)


@pytest.mark.parametrize("count", [3, 4, 8, 32, 500])
@pytest.mark.parametrize("lean", [0, 1e-8, 1e-7, 1e-6, 1e-5, 1e-3, 1])
def test_a_prism_that_is_seen_nearly_along_its_axis_keeps_its_corners(count, lean):
    rng = np.random.default_rng(count)
    bearings = np.arange(count) * 2 * np.pi / count
    prism = np.array([(np.cos(each), np.sin(each), z) for each in bearings for z in (-1, 0, 1)], np.float32)
    for _ in range(40):
        spin = Rotation.from_rotvec((0, 0, rng.integers(12) * np.pi / 6))
        assert_is_hull((Rotation.from_rotvec(rng.normal(size=3) * lean) * spin).apply(prism.astype(float))[:, :2])


@pytest.mark.parametrize("seed", range(10))
def test_a_cloud_of_any_size_and_slenderness(seed):
    rng = np.random.default_rng(seed)
    assert_is_hull(rng.normal(size=(2000, 2)) * 10.0 ** rng.uniform(-2, 2, 2) + rng.normal(size=2) * 100)


def test_a_line_has_two_corners_and_a_point_one():
    assert sorted(convex_hull(np.outer([2.0, 0, 1, 5, 3], (0.3, 0.7)))) == [1, 3]
    assert len(convex_hull(np.ones((4, 2)))) == 1
