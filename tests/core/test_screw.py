"""`find_pivot` and `align`."""

from math import pi, radians

import numpy as np
import pytest
from mathutils import Matrix
from scipy.spatial.transform import Rotation

from pivot_rotate import align, find_pivot
from support import PIVOT, SLANT, add, assert_exact, refused, to_matrix, turn, world


@pytest.mark.parametrize("angle", [None, pi, radians(179.99), radians(0.1)])
@pytest.mark.parametrize("seed", range(10))
def test_find_pivot_recovers_the_screw(seed, angle):
    rng = np.random.default_rng(seed)
    angle = angle or rng.uniform(0.1, 3)
    axis = Rotation.random(rng=rng).apply((0, 0, 1))
    point = rng.normal(size=3) * 3
    slide = rng.normal()
    before = turn(rng.normal(size=3), rotation=Rotation.random(rng=rng)) @ np.diag([*rng.uniform(-2, 2, 3), 1])
    after = turn(point, axis, angle) @ before
    after[:3, 3] += slide * axis

    screw = find_pivot(before, after)
    sign = np.sign(axis @ screw.axis) if angle == pi else 1  # a half turn is the same about either direction
    assert screw.angle == pytest.approx(angle, abs=1e-9)
    assert screw.axis[:] == pytest.approx(sign * axis, abs=1e-6)
    assert screw.slide == pytest.approx(sign * slide, abs=1e-9)
    assert screw.point[:] == pytest.approx(point + axis * ((before[:3, 3] - point) @ axis), abs=1e-5)

    rough = find_pivot(to_matrix(before), to_matrix(after))  # in 32 bits, it still takes the one to the other
    again = turn(rough.point, rough.axis, rough.angle) @ before
    again[:3, 3] += rough.slide * np.array(rough.axis)
    assert_exact(again, after)


def test_find_pivot_reads_objects_that_have_just_moved():
    shut = add(location=(2, 0, 0), rotation_euler=(0, 0, 0))
    opened = add(location=(1, 1, 0), rotation_euler=(0, 0, pi / 2))
    screw = find_pivot(shut, opened)
    assert (*screw.point, *screw.axis, screw.angle, screw.slide) == pytest.approx(
        (1, 0, 0, 0, 0, 1, pi / 2, 0), abs=1e-6
    )


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (Matrix.Translation((1, 2, 3)), "no rotation"),
        (turn() @ np.diag((1, 1.01, 1, 1)), "scale"),
        (turn() @ np.diag((-1, 1, 1, 1)), "mirrored"),
        (turn().T, "transposed"),
        (Matrix().to_3x3(), "4×4"),
        ("Door", "not its name"),
    ],
)
def test_find_pivot_says_why_there_is_none(after, words):
    with refused(words):
        find_pivot(Matrix(), after)


@pytest.mark.parametrize("seed", range(10))
def test_align_is_the_shortest_turn(seed):
    start, end = np.random.default_rng(seed).normal(size=(2, 3)) * 4
    obj = add()
    before = world(obj)
    shortest, _ = Rotation.align_vectors([end - PIVOT], [start - PIVOT])
    found = align(obj, PIVOT, start=add("Start", location=start), end=end)
    assert np.array(found) == pytest.approx(turn(rotation=shortest), abs=1e-5)
    assert_exact(world(obj), turn(rotation=shortest) @ before)


@pytest.mark.parametrize("seed", range(10))
def test_align_about_a_hinge_comes_closest(seed):
    start, end, hinge = np.random.default_rng(seed).normal(size=(3, 3)) * 4
    best, _ = Rotation.align_vectors([hinge, end - PIVOT], [hinge, start - PIVOT], weights=[np.inf, 1])
    found = align(add(), PIVOT, start=start, end=end, axis=hinge)
    assert np.array(found) == pytest.approx(turn(rotation=best), abs=1e-5)


@pytest.mark.parametrize("start", [(1, 0, 0), (0, 0, 2), SLANT])
@pytest.mark.parametrize("way", [3, -3])
def test_align_takes_equal_and_opposite_directions(start, way):
    found = np.array(align(add(), (0, 0, 0), start=start, end=np.multiply(start, way)))[:3, :3]
    assert found @ start == pytest.approx(np.multiply(start, np.sign(way)), abs=1e-6)
    assert np.trace(found) == pytest.approx(3 if way > 0 else -1)


def test_align_refuses_a_point_with_no_direction():
    obj = add()
    with refused("start", "on the pivot"):
        align(obj, obj, start=obj, end=PIVOT)
    with refused("end", "on the hinge"):
        align(obj, (0, 0, 0), start=PIVOT, end=(0, 0, 5), axis="Z")
