"""The operators that take their angle from the scene: Roll and Find Contact."""

from math import asin, pi

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pivot_rotate
from support import add, cube, key, keys_of, play, select, world

RADIUS = 0.4
FOOT = (0, 0, 0)

ops = bpy.ops.pivot_rotate


@pytest.fixture
def car(settings):
    """An empty that drives 7 along X, from frame 5 to 60."""
    empty = add("Car", location=(0, 0, 0), rotation_euler=(0, 0, 0))
    key(empty, 5, location=(0, 0, 0))
    key(empty, 60, location=(7, 0, 0))
    bpy.context.scene.frame_set(1)
    return empty


def part_of(car, primitive, **how):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")(radius=RADIUS, rotation=(pi / 2, 0, 0), **how)
    bpy.context.object.parent = car
    return bpy.context.object


def assert_has_rolled(obj, angle):
    expected = Rotation.from_euler("xy", (pi / 2, angle)).as_matrix()
    assert play([obj], [60])[0, 0, :3, :3] == pytest.approx(expected, abs=2e-4)


def test_roll_goes_by_the_shape_and_the_motion_whatever_the_panel_says(settings, car):
    settings.keep_orientation = True
    settings.axis = "X"
    wheels = [part_of(car, "cylinder", depth=0.2, location=(0, side, 0)) for side in (-1, 1)]
    select(*wheels)
    assert ops.roll() == {"FINISHED"}
    for wheel in wheels:
        assert_has_rolled(wheel, 7 / RADIUS)


def test_roll_takes_a_sphere_for_a_ball_unless_it_is_given_an_axle(car):
    ball = part_of(car, "uv_sphere")
    key(car, 60, location=(0, 7, 0))
    ops.roll()
    expected = Rotation.from_euler("x", pi / 2 - 7 / RADIUS).as_matrix()
    assert play([ball], [60])[0, 0, :3, :3] == pytest.approx(expected, abs=2e-4)
    ops.roll(axis="Z")  # along which it only skids
    assert_has_rolled(ball, 0)


def test_roll_takes_a_radius_and_frames(car):
    wheel = part_of(car, "cylinder", depth=0.2)
    halfway = play([car], [30])[0, 0, 0, 3]
    ops.roll(radius=2, frames=(1, 30))
    assert_has_rolled(wheel, halfway / 2)


def test_each_target_rolls_by_its_own_shape_and_one_that_is_not_round_is_left_out(car, capfd):
    ball = part_of(car, "uv_sphere", location=(3, 0, 0))
    body = cube("Body", parent=car)
    wheel = part_of(car, "cylinder", depth=0.2)
    key(car, 60, location=(7, 7, 0))
    select(wheel, ball, body)
    ops.roll()
    assert '"Body": it is not round' in "".join(capfd.readouterr())
    assert body.animation_data is None
    assert_has_rolled(wheel, 7 / RADIUS)
    rolled = Rotation.from_rotvec(np.array([-7, 7, 0]) / RADIUS) * Rotation.from_euler("x", pi / 2)
    assert play([ball], [60])[0, 0, :3, :3] == pytest.approx(rolled.as_matrix(), abs=2e-4)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"axis": "Y"}, "axle points at the ground"),
        ({"frames": (70, 80)}, "does not move"),
        ({"use_hinge": False, "axis": "Z"}, "axis= would have no effect"),
    ],
)
def test_a_refused_roll_says_why_and_keeps_the_old_one(car, how, words):
    wheel = part_of(car, "cylinder", depth=0.2)
    ops.roll()
    before = keys_of(wheel)
    with pytest.raises(RuntimeError, match=words):
        ops.roll(**how)
    assert keys_of(wheel) == before


@pytest.fixture
def ladder(settings):
    """A ladder that is 3 long, with a wall 1 ahead of it and another 2 behind. The panel is set to tip it."""
    boxes = {"Wall": (1.1, 0.2, 4), "Back Wall": (-2.1, 0.2, 4), "Ladder": (0, 0, 3)}
    for name, (x, thickness, height) in boxes.items():
        bpy.ops.mesh.primitive_cube_add(size=1, location=(x, 0, height / 2))
        bpy.context.object.name = name
        bpy.context.object.scale = max(thickness, 1e-6), 1, height
    settings.source = "ANGLE"
    settings.axis = "Y"
    return bpy.context.object


@pytest.mark.parametrize(("typed", "found"), [(0.1, asin(1 / 3)), (0, asin(1 / 3)), (-3, -asin(2 / 3))])
def test_find_contact_fills_in_the_angle_and_moves_nothing(settings, ladder, typed, found):
    settings.angle = typed
    before = world(ladder)
    ops.find_contact()
    assert settings.angle == pytest.approx(found, abs=1e-5)
    assert np.array_equal(world(ladder), before)


def test_find_contact_sets_the_panel_to_the_hinge_that_it_was_given(settings, ladder):
    foot = add("Foot", location=FOOT)
    select(ladder)
    settings.source = "OBJECT"
    settings.axis = "Z"
    bpy.context.scene.cursor.location = 5, 5, 5
    ops.find_contact(pivot_object=foot.name, axis="Y")
    ops.rotate()
    assert ladder.rotation_euler.y == pytest.approx(asin(1 / 3), abs=1e-5)
    assert (world(ladder) @ (0, 0, 0.5, 1))[0] == pytest.approx(1, abs=1e-4)


def test_find_contact_uses_a_saved_hinge(settings, ladder):
    pivot_rotate.save_pivot(ladder, "Foot", FOOT, axis="-Y")
    ops.choose_pivot(name="Foot")
    ops.find_contact()
    assert settings.angle == pytest.approx(asin(2 / 3), abs=1e-5)
    assert settings.on_saved_axis


@pytest.mark.parametrize("how", [{"against_object": "Wall"}, {"against_collection": "Front"}])
def test_find_contact_can_leave_things_out(settings, ladder, how):
    bpy.data.collections.new("Front").objects.link(bpy.data.objects["Wall"])
    ops.find_contact(angle=-2 * pi, **how)
    assert settings.angle == pytest.approx(-3 * pi / 2, abs=1e-5)  # from below, against the foot of the wall


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"angle": 0.2}, "Nothing is in the way"),
        ({"against_object": "Roof"}, '"Roof" is not in this file'),
        ({"against_collection": "Roof"}, '"Roof" is not in this file'),
    ],
)
def test_a_refused_search_leaves_the_angle(settings, ladder, how, words):
    with pytest.raises(RuntimeError, match=words):
        ops.find_contact(**how)
    assert settings.angle == pytest.approx(pi / 2)


def test_a_contact_at_once_leaves_the_angle_and_names_what_is_in_the_way(settings, ladder, capfd):
    ops.find_contact()
    ops.rotate()
    settings.angle = 0.5
    ops.find_contact()
    assert settings.angle == 0.5
    assert 'presses on "Wall" at once' in capfd.readouterr().out
