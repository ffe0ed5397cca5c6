"""A constraint that takes a target off its arc is named."""

import bpy
import pytest

import editing
from editing import Door, angle_curve
from support import constrain

pytestmark = pytest.mark.usefixtures("auto_keying")


@pytest.mark.parametrize("job", ["pose", "refit"])
def test_a_limit_that_bites_in_the_middle_of_an_arc_is_named(job, capfd):
    door = Door(axis=(1, 0, 0))
    floor = constrain(door.item, "LIMIT_LOCATION", name="Ceiling", use_max_z=True, max_z=2.3, mute=job == "refit")
    door.pose(25, 120)
    if job == "refit":
        floor.mute = False
        editing.select_poses(25)
        editing.move_keys(5)
        bpy.ops.pivot_rotate.refit_arcs()
    assert '"Ceiling" holds it back' in capfd.readouterr().out
    assert not floor.mute


def test_limit_rotation_that_bites_in_an_overshoot_is_named(capfd):
    door = Door()
    constrain(door.item, "LIMIT_ROTATION", name="Stop", use_limit_z=True, min_z=0, max_z=1.9)
    angle_curve(door.item).keyframe_points[0].interpolation = "BACK"
    door.pose(25, 90)
    assert '"Stop" holds it back' in capfd.readouterr().out
