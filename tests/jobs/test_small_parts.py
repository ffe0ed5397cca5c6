"""A part that is a thousand times smaller keeps to its hinges as closely, for its size."""

from math import radians

import bpy
import numpy as np
import pytest

import editing
from pivot_rotate import animate, arc_between_keys, move_hinge, refit_arcs, rotate
from support import cube, key, play, select

ORIGIN = (0, 0, 0)
ALONG = (0, 1, 0)

pytestmark = [pytest.mark.parametrize("size", [1, 1e-3]), pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])]


def lid(size, mode):
    """Its left edge is on the world's Y axis."""
    obj = cube("Lid", location=(size / 2, 0, 0), rotation_euler=ORIGIN, rotation_mode=mode)
    for vertex in obj.data.vertices:
        vertex.co *= size / 2
    select(obj)
    return obj


def edge(obj, share, frames):
    """Where a point of the lid is at these frames: its left edge at 0, and its right one at 1."""
    return (play([obj], frames)[:, 0] @ ((share - 0.5) * obj.dimensions.x, 0, 0, 1))[:, :3]


def assert_stays(obj, share, first, last):
    assert np.ptp(edge(obj, share, range(first, last + 1)), axis=0).max() < 1e-4 * obj.dimensions.x


@pytest.mark.parametrize("degrees", [3, 110])
def test_an_arc_keeps_to_its_hinge_when_it_is_keyed_retimed_and_moved(size, mode, degrees):
    obj = lid(size, mode)
    animate(obj, ORIGIN, axis="Y", angle=radians(degrees), frames=(1, 21), easing="EASE_IN_OUT")
    assert_stays(obj, 0, 1, 21)
    editing.select_all()
    editing.scale_keys(1.5, about=1)
    refit_arcs(obj)
    assert_stays(obj, 0, 1, 31)
    move_hinge(obj, edge(obj, 1, [1])[0])
    assert_stays(obj, 1, 1, 31)


def test_poses_are_joined_about_their_hinge(size, mode):
    obj = lid(size, mode)
    editing.key_transform(obj, 1)
    rotate(obj, ORIGIN, axis="Y", angle=2)
    editing.key_transform(obj, 21)
    arc_between_keys(obj, frames=(1, 21))
    assert_stays(obj, 0, 1, 21)


def test_a_turn_on_top_of_a_slide_keeps_to_its_hinge(size, mode):
    obj = lid(size, mode)
    key(obj, 1, location=obj.location)
    key(obj, 21, location=(size / 2, 3 * size, 0))
    animate(obj, ORIGIN, axis="Y", angle=2, frames=(1, 21))
    assert abs(edge(obj, 0, range(1, 22))[:, [0, 2]]).max() < 1e-4 * size


def test_two_hinges_that_are_a_fifth_of_its_width_apart_are_two(auto_keying, size, mode):
    obj = lid(size, mode)
    editing.key_transform(obj, 1)
    editing.pose(21, 100, ORIGIN, ALONG)
    editing.pose(41, 20, tuple(edge(obj, 0.2, [21])[0]), ALONG)
    assert_stays(obj, 0, 1, 21)
    assert_stays(obj, 0.2, 21, 41)


def test_replace_leaves_a_turn_about_a_nearby_hinge(settings, size, mode):
    obj = lid(size, mode)
    for pivot in (ORIGIN, (0.8 * size, 0, 0)):
        bpy.ops.pivot_rotate.animate(pivot_point=pivot, axis="Y", angle=1, frames=(1, 21), replace=True)
    assert play([obj], [21])[0, 0, 0, 0] == pytest.approx(np.cos(2), abs=1e-4)
