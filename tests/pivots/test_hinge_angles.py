"""A saved hinge knows how far it is open, and where it stops."""

import json
from math import pi, radians, tau

import bpy
import numpy as np
import pytest

from hinged import DOORS, LEFT, OBJECT_DOORS, UP, angle_of, corners, hinged, line_on, opened
from pivot_rotate import (
    PivotWarning,
    animate,
    rotate,
    rotate_animation,
    rotate_copies,
    save_pivot,
    saved_pivots,
)
from pivot_rotate.jobs import from_settings
from pivot_rotate.panels.messages import forecast
from pivot_rotate.pivots import upkeep
from support import EASINGS, add, assert_exact, assert_plays, constrain, cube, moved, refused, rig, select, world

LIMITS = (0, radians(110))


@DOORS
def test_the_angle_is_read_from_the_pose_however_that_came_about(kind):
    door, shut = hinged(kind)
    assert angle_of(door) == pytest.approx(0, abs=1e-6)
    point, axis = line_on(shut)
    rotate(door, point, axis=axis, angle=2)
    assert angle_of(door) == pytest.approx(2, abs=1e-5)
    rotate(door, point, axis=axis, angle=2)
    assert angle_of(door) == pytest.approx(4 - tau, abs=1e-5)

    above = door.id_data.parent or (door.id_data if kind == "bone" else None)
    if above:
        above.rotation_euler = 1, 2, 3
        assert angle_of(door) == pytest.approx(4 - tau, abs=1e-5)


def test_what_a_constraint_turns_counts():
    door, _ = hinged("plain")
    constrain(door, "COPY_ROTATION", target=cube(rotation_euler=(0, 0, 1.3)))
    assert angle_of(door) == pytest.approx(1, abs=1e-5)


@DOORS
def test_each_target_ends_at_the_angle_wherever_it_started(kind):
    doors, shuts = zip(*(hinged(kind, f"Door {number}") for number in range(3)))
    for door, angle in zip(doors, (0, 1, -2)):
        rotate(door, "Hinge", angle=angle)
    for to in (0.5, 0):
        rotate(doors, "Hinge", to=to)
        assert_exact([world(door) for door in doors], [opened(shut, to) for shut in shuts])


@DOORS
@pytest.mark.parametrize(("limits", "to"), [(None, pi), (None, -pi), ((0, 4.7), 4.4), ((0, tau), tau)])
def test_a_keyed_turn_to_an_angle_goes_back_the_way_it_came(kind, limits, to):
    door, shut = hinged(kind, limits=limits)
    animate(door, "Hinge", to=to, frames=(1, 13))
    animate(door, "Hinge", to=0, frames=(21, 33), easing="EASE_IN")
    angles = [*np.linspace(0, to, 13), *to * (1 - EASINGS["EASE_IN"](np.linspace(0, 1, 13)))]
    assert_plays([door], [*range(1, 14), *range(21, 34)], np.array([[opened(shut, each)] for each in angles]), 2)
    bpy.context.scene.frame_set(17)
    assert angle_of(door) == pytest.approx(to, abs=1e-4)


@DOORS
def test_a_keyed_turn_ends_at_the_angle_on_top_of_an_earlier_one(kind):
    door, shut = hinged(kind)
    animate(door, "Hinge", angle=1, frames=(1, 25))
    animate(door, "Hinge", to=1.5, frames=(1, 25))
    assert_plays([door], range(1, 26), np.array([[opened(shut, each)] for each in np.linspace(0, 1.5, 25)]), 2)


@DOORS
@pytest.mark.parametrize(
    "call",
    [
        lambda door: rotate(door, "Hinge", angle=radians(81)),
        lambda door: rotate(door, "Hinge", angle=tau),
        lambda door: rotate(door, "Hinge", to=-0.1),
        lambda door: rotate(door, "Hinge", axis=-saved_pivots(door)["Hinge"].axis, angle=1),
        lambda door: animate(door, "Hinge", angle=radians(81), frames=(1, 9)),
        lambda door: animate(door, "Hinge", to=radians(111), frames=(1, 9)),
        lambda door: rotate_animation(door, "Hinge", angle=radians(-31)),
    ],
)
def test_a_function_that_would_pass_a_limit_is_refused(kind, call):
    door, _ = hinged(kind, limits=LIMITS)
    rotate(door, "Hinge", to=radians(30))
    with refused("limits", "0° to 110°"):
        call(door)
    rotate(door, "Hinge", angle=radians(80))
    assert saved_pivots(door)["Hinge"].limits == LIMITS


def test_keys_that_would_pass_a_limit_only_on_the_way_are_refused():
    door, _ = hinged("plain", limits=LIMITS)
    animate(door, "Hinge", to=radians(100), frames=(1, 11))
    animate(door, "Hinge", to=0, frames=(11, 21))
    with refused("120°"):
        animate(door, "Hinge", angle=radians(40), frames=(1, 21))


def test_a_part_that_is_beyond_its_limits_may_come_back():
    door, _ = hinged("plain", limits=LIMITS)
    door.rotation_euler.z -= 0.5
    rotate(door, "Hinge", angle=0.2)
    with refused("limits"):
        rotate(door, "Hinge", angle=-0.1)


@OBJECT_DOORS
@pytest.mark.parametrize("applied", [{}, {"scale": False}, {"rotation": False}])
@pytest.mark.parametrize("is_enabled", [False, True])
def test_apply_transform_carries_the_zero_along(kind, applied, is_enabled, request):
    if is_enabled:
        request.getfixturevalue("settings")
    door, _ = hinged(kind)
    shut_corners = corners(door)
    rotate(door, "Hinge", angle=1.2)
    select(door)
    before = corners(door)
    bpy.ops.object.transform_apply(**applied)
    if abs(corners(door) - before).max() > 1e-4:
        pytest.skip("Blender itself has moved the geometry")
    assert angle_of(door) == pytest.approx(1.2, abs=1e-4)
    rotate(door, "Hinge", to=0)
    assert corners(door) == pytest.approx(shut_corners, abs=2e-4)


@pytest.mark.parametrize("applies", [False, True])
def test_a_door_that_is_mirrored_by_its_scale_is_still_shut(applies):
    door, _ = hinged("plain")
    door.scale.x *= -1
    if applies:
        select(door)
        bpy.ops.object.transform_apply(location=False, rotation=False)
    assert angle_of(door) == pytest.approx(0, abs=1e-5)


@OBJECT_DOORS
@pytest.mark.parametrize("is_keyed", [False, True])
def test_copies_carry_the_zero_along(kind, is_keyed):
    door, _ = hinged(kind)
    rotate(door, "Hinge", angle=0.4)
    if is_keyed:
        animate(door, "Hinge", angle=0.5, frames=(1, 9))
    copies = rotate_copies(door, (0, 0, 0), count=3)
    assert [angle_of(copy) for copy in copies] == pytest.approx([0.4] * 3, abs=1e-4)


def test_a_point_and_a_hinge_of_an_earlier_release_have_no_angle_until_saved_again():
    door = cube("Door")
    door["pivot_rotate_pivots"] = json.dumps({"Hinge": {"point": LEFT, "axis": UP}, "Tip": {"point": UP, "axis": None}})
    assert [pivot.angle for pivot in saved_pivots(door).values()] == [None, None]
    with refused("has no angle", "save it again"):
        rotate(door, "Hinge", to=0)
    with refused("no axis"):
        rotate(door, "Tip", to=0)
    save_pivot(door, "Hinge", "Hinge")
    assert angle_of(door) == pytest.approx(0, abs=1e-6)
    assert saved_pivots(door)["Hinge"].point[:] == pytest.approx(moved(world(door), LEFT)[0], abs=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda door: rotate(door, "Hinge", to=1, angle=1), "either to= or angle="),
        (lambda door: rotate(door, "Hinge", to=1, axis="X"), "either to= or axis="),
        (lambda door: rotate(door, "Hinge", to=1, keep_orientation=True), "Keep Orientation"),
        (lambda door: rotate(door, "Hinge", to="1"), "to takes a number"),
        (lambda door: rotate(door, (0, 0, 0), to=1), "saved hinge"),
        (lambda door: rotate(door, "ORIGIN", to=1), "saved hinge"),
        (lambda door: animate(door, "Hinge", to=1, angle=1, frames=(1, 9)), "either to= or angle="),
        (lambda door: animate(door, "Hinge", frames=(1, 9)), "how far"),
        (lambda door: animate(door, "Hinge", angle=1, frames=(1, 9), stagger=-1), "stagger takes"),
        (lambda door: animate(door, "Hinge", angle=1, frames=(1, 9), stagger=1.5), "stagger takes"),
        (lambda door: save_pivot(door, "Hinge", "Hinge", limits=(1, 0)), "wrong way round"),
        (lambda door: save_pivot(door, "Hinge", "Hinge", limits=(-4, 4)), "whole turn apart"),
        (lambda door: save_pivot(door, "Hinge", "Hinge", limits=1), "limits takes"),
        (lambda door: save_pivot(door, "Hinge", (0, 0, 0), limits=(0, 1)), "no axis"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    door, _ = hinged("plain")
    record = door["pivot_rotate_pivots"]
    with refused(words):
        call(door)
    assert door["pivot_rotate_pivots"] == record


def apply_to(*objects):
    select(*objects)
    bpy.ops.object.transform_apply()


def clear_parent(door):
    select(door)
    bpy.ops.object.parent_clear(type="CLEAR_KEEP_TRANSFORM")


def give_parent(door):
    select(door, parent := add("Room"))
    bpy.context.view_layer.objects.active = parent
    bpy.ops.object.parent_no_inverse_set(keep_transform=True)


NEW_CHANNELS = {
    "apply to the parent": lambda door: apply_to(door.parent),
    "apply to both": lambda door: apply_to(door.parent, door),
    "clear the parent": clear_parent,
    "another parent": give_parent,
}


@pytest.mark.parametrize("change", NEW_CHANNELS)
@pytest.mark.parametrize("parent", [add, cube])
@pytest.mark.parametrize("is_moved", [False, True])
def test_the_zero_follows_when_a_door_gets_other_channels_for_the_same_place(settings, change, parent, is_moved):
    door = cube("Door", parent=parent("Cabinet", scale=(2, 2, 2)), scale=(1, 1, 1))
    point, axis = line_on(world(door))
    save_pivot(door, "Hinge", point, axis=axis)
    if is_moved:
        door.location.x += 1
        door.parent.rotation_euler.z += 1
        bpy.context.view_layer.update()
        list(upkeep.catch_up())  # as a window does when it is idle
    shut = corners(door)
    rotate(door, "Hinge", to=0.5)

    NEW_CHANNELS[change](door)
    assert angle_of(door) == pytest.approx(0.5, abs=1e-4)
    rotate(door, "Hinge", to=0)
    assert corners(door) == pytest.approx(shut, abs=1e-4)


def test_a_door_that_takes_over_its_parents_mirror_has_no_angle_and_the_panel_says_so(settings):
    def hints():
        select(door)
        return " ".join(each.words for each in forecast(settings, from_settings.as_shown(settings)).messages)

    door, _ = hinged("mirrored parent")
    settings.pivot_type, settings.pivot_name = "SAVED", "Hinge"
    assert "No angle" not in hints()
    apply_to(door.parent)
    assert "No angle or limits" in hints()
    assert angle_of(door) is None
    with refused("save it again"):
        rotate(door, "Hinge", to=0)


def test_an_angle_beyond_a_half_turn_asks_for_limits():
    door, _ = hinged("plain")
    with pytest.warns(PivotWarning, match="Give it limits"):
        animate(door, "Hinge", to=3.5, frames=(1, 11))


@pytest.mark.parametrize("change", ["apply to the parent", "clear the parent"])
@pytest.mark.parametrize("keyed", ["rotation_euler", "scale"])
def test_new_channels_leave_a_door_its_angle_unless_it_has_rotation_keys(change, keyed):
    door = cube("Door", parent=add("Cabinet", rotation_euler=(0, 0, 1.5), scale=(1, 1, 1)), rotation_euler=(0, 0, 0))
    save_pivot(door, "Hinge", line_on(world(door))[0], axis="Z")
    rotate(door, "Hinge", to=1)
    door.keyframe_insert(keyed)
    NEW_CHANNELS[change](door)
    assert angle_of(door) == (pytest.approx(1, abs=1e-4) if keyed == "scale" else None)


def test_a_bone_that_does_not_inherit_an_uneven_scale_goes_to_its_angle():
    bones = rig(scale=(1, 1, 1)).pose.bones
    bones["Upper"].scale = 1, 1, 2
    bones["Lower"].bone.inherit_scale = "NONE"
    shut = world(bones["Lower"])
    point, axis = line_on(shut, axis=(1, 0, 0))
    save_pivot(bones["Lower"], "Hinge", point, axis=axis)
    rotate(bones["Lower"], "Hinge", to=1)
    assert world(bones["Lower"]) == pytest.approx(opened(shut, 1, axis=(1, 0, 0)), abs=1e-4)


def test_the_zero_follows_a_door_that_is_taken_off_a_posed_bone():
    bone = rig(scale=(1, 1, 1)).pose.bones["Lower"]
    bone.rotation_quaternion = 0.8, 0, 0.6, 0
    door = cube("Door", parent=bone.id_data, parent_type="BONE", parent_bone="Lower")
    point, axis = line_on(world(door))
    save_pivot(door, "Hinge", point, axis=axis)
    rotate(door, "Hinge", to=0.5)
    clear_parent(door)
    assert angle_of(door) == pytest.approx(0.5, abs=1e-4)


def test_an_angle_is_refused_under_a_parent_that_would_shear_the_door():
    door = cube("Door", parent=add("Cabinet", scale=(1, 2, 3)), rotation_euler=(0, 0, 0))
    point, axis = line_on(world(door))
    save_pivot(door, "Hinge", point, axis=axis)
    with refused("scaled unevenly"):
        rotate(door, "Hinge", to=1)
    door.parent.scale = 2, 2, 3
    rotate(door, "Hinge", to=1)
    assert angle_of(door) == pytest.approx(1, abs=1e-4)
