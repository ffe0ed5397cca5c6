"""The Floor pivot, by clicks and with the tool."""

from math import radians

import numpy as np
import pytest
from tipping import X, Y, rolled

from driving import TOOL, choose_pivot, click, enter, hold, matrix, on_ring, played, running
from support import assert_exact, moved

CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])


def test_the_rolling_cube_takes_a_choice_an_angle_and_a_press(w):
    w("C.object.location = C.object.rotation_euler = 0, 0, 0")
    choose_pivot(w, "Floor")
    enter(w, "Angle", 270)
    click(w, "Animate Turn")
    assert played(w, 24)[:3, 3] == pytest.approx((6, 0, 0), abs=1e-4)
    for frame in range(1, 24, 3):
        assert moved(played(w, frame), CORNERS)[:, 2].min() == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize("axis", [X, Y])
def test_a_ring_tips_it_and_z_is_passed_over(w, axis):
    start = matrix(w)
    choose_pivot(w, "Floor")
    w(TOOL)
    hold(w, on_ring(w, start[:3, 3], axis, towards=np.add(np.cross(axis, (0, 0, 1)), (0, 0, 0.6))))
    w.press("Z")
    assert running(w) == ["PIVOT_ROTATE_OT_drag"]
    w.type("200\n")
    assert_exact(matrix(w), rolled(moved(start, CORNERS), axis, radians(200)) @ start)


def test_the_ring_that_faces_the_view_tips_it_across_the_view(w):
    start = matrix(w)
    choose_pivot(w, "Floor")
    w(TOOL)
    axis = matrix(w, "region().data.view_matrix")[2, :3] * (1, 1, 0)
    axis /= np.linalg.norm(axis)
    hold(w, on_ring(w, start[:3, 3], axis, size=101, towards=np.cross((0, 0, 1), axis)))
    w.type("-100\n")
    assert_exact(matrix(w), rolled(moved(start, CORNERS), axis, radians(-100)) @ start)
