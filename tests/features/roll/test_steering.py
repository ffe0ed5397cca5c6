"""A roll lies on top of the other motion, so steering goes beneath it, whichever came first."""

from math import atan2, pi, radians

import bpy
import numpy as np
import pytest
from mathutils import Matrix

import editing
from hinged import import_model
from pivot_rotate import PivotWarning, animate, origin_to_pivot, refit_arcs, roll, rotate, save_pivot, saved_pivots
from pivot_rotate.features.roll import with_stale_roll
from pivot_rotate.unasked import idle
from support import MODES, configure, constrain, curves, halves, key, play, refused, select, world
from wheels import RADIUS, UNTURNED, X, Y, Z, driving_car, empty, move, off_centre, slip_and_skid, spun, track, wheel

FRAMES = (1, 41)
TIMES = halves(1, 41)
STEERED = radians(25)

ops = bpy.ops.pivot_rotate
WHEELS = pytest.mark.parametrize(("mode", "offset"), [("XYZ", 0), ("ZXY", 0.3), ("QUATERNION", 0), ("QUATERNION", 0.3)])


def wheel_on(car, mode="QUATERNION", offset=0, **values):
    tyre = wheel(parent=car, rotation_mode="QUATERNION", **values)
    tyre.rotation_mode = mode
    return off_centre(tyre) if offset else tyre


def headings(tyre, times):
    """How far the wheel is steered. Its axle must be level."""
    _, axles, _ = track(tyre, (0, 0, 0), Z, times)
    assert abs(axles[:, 2]).max() < 1e-3
    return np.arctan2(axles[:, 0], -axles[:, 1])


def rest():
    bpy.context.view_layer.update()
    idle.work()


STEERINGS = {
    "about its bounds": lambda tyre, **how: animate(tyre, "BOUNDS", axis="Z", **how),
    "about a local axis": lambda tyre, **how: animate(tyre, "ORIGIN", axis="Y", space="LOCAL", **how),
    "about a kingpin": lambda tyre, **how: animate(tyre, "Kingpin", **how),
}


@WHEELS
@pytest.mark.parametrize("steering", STEERINGS)
def test_steering_after_the_roll_gives_what_steering_before_it_does(mode, offset, steering):
    car = driving_car()
    first, second = wheel_on(car, mode, offset), wheel_on(car, mode, offset)
    save_pivot([first, second], "Kingpin", (offset, 0.15, RADIUS), axis="Z")
    STEERINGS[steering](first, angle=STEERED, frames=(10, 20))
    for tyre in (first, second):
        roll(tyre, frames=FRAMES)
    bpy.context.scene.frame_set(14)
    STEERINGS[steering](second, angle=STEERED, frames=(10, 20))

    assert headings(second, TIMES) == pytest.approx(np.interp(TIMES, (10, 20), (0, STEERED)), abs=1e-3)
    assert play([second], range(-3, 50)) == pytest.approx(play([first], range(-3, 50)), abs=5e-4)
    assert slip_and_skid(second, (offset, 0, 0), Z, RADIUS, TIMES)[0] < 0.01


@WHEELS
def test_a_kingpin_that_is_saved_on_a_spinning_wheel_stays_upright_and_knows_its_angle(mode, offset):
    tyre = wheel_on(driving_car(), mode, offset)
    roll(tyre, frames=FRAMES)
    bpy.context.scene.frame_set(17)
    save_pivot(tyre, "Kingpin", "BOUNDS", axis="Z")
    animate(tyre, "Kingpin", to=STEERED, frames=(10, 20))
    for frame, angle in ((5, 0), (15, STEERED / 2), (23, STEERED), (31, STEERED)):
        bpy.context.scene.frame_set(frame)
        kingpin = saved_pivots(tyre)["Kingpin"]
        assert (*kingpin.axis, kingpin.angle) == pytest.approx((*Z, angle), abs=1e-3)
    rotate(tyre, "Kingpin", to=0)
    assert world(tyre)[:3, 2] == pytest.approx(-Y, abs=1e-3)


def test_the_panel_replaces_steering_about_a_pick_beneath_a_roll(settings):
    tyre = wheel_on(driving_car())
    roll(tyre, frames=FRAMES)
    for angle in (0.6, STEERED):
        hub = play([tyre], [10])[0, 0, :3, 3]
        ops.animate(pivot_point=hub, pivot_part=tyre.name, axis_vector=Z, angle=angle, frames=(10, 20), replace=True)
    assert headings(tyre, TIMES) == pytest.approx(np.interp(TIMES, (10, 20), (0, STEERED)), abs=1e-3)


def pose_with_auto_keying(tyre, frame, angle):
    bpy.context.scene.frame_set(frame)
    bpy.context.preferences.edit.use_keyframe_insert_available = False
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    ops.rotate(pivot_type="BOUNDS", axis="Z", space="GLOBAL", angle=angle)


def pose_and_press_i(tyre, frame, angle):
    bpy.context.scene.frame_set(frame)
    rotate(tyre, "BOUNDS", axis="Z", angle=angle)
    editing.press_i()
    rest()


def pose_by_script(tyre, frame, angle):
    bpy.context.scene.frame_set(frame)
    rotate(tyre, "BOUNDS", axis="Z", angle=angle)
    editing.key_transform(tyre, frame)
    refit_arcs(tyre)


POSES = pytest.mark.parametrize("pose", [pose_with_auto_keying, pose_and_press_i, pose_by_script])


@WHEELS
@POSES
def test_a_pose_within_a_steered_roll_makes_no_spike(settings, mode, offset, pose):
    tyre = wheel_on(driving_car(), mode, offset)
    animate(tyre, "BOUNDS", axis="Z", angle=STEERED, frames=(5, 35))
    roll(tyre, frames=FRAMES)
    (before,) = play([tyre], [20])[0]
    pose(tyre, 20, 0.2)

    steering = headings(tyre, TIMES)
    assert headings(tyre, [5, 20, 35]) == pytest.approx([0, STEERED / 2 + 0.2, STEERED], abs=1e-3)
    assert abs(np.diff(steering)).max() < 0.03
    assert play([tyre], [20])[0, 0, :3, :3] == pytest.approx(spun(Z, 0.2) @ before[:3, :3], abs=1e-3)
    assert np.ptp(track(tyre, (offset, 0, 0), Z, range(1, 42))[0][:, 1:], axis=0).max() < 1e-3
    roll(tyre, frames=FRAMES)
    assert headings(tyre, TIMES) == pytest.approx(steering, abs=1e-3)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("pose", [pose_and_press_i, pose_by_script])
def test_keying_a_rolled_wheel_as_it_is_holds_its_steering_until_then(settings, mode, pose):
    tyre = wheel_on(driving_car(), mode)
    roll(tyre, frames=FRAMES)
    pose(tyre, 10, 0)
    pose(tyre, 20, STEERED)
    assert headings(tyre, [1, 5, 10, 15, 20, 30]) == pytest.approx(np.array([0, 0, 0, 0.5, 1, 1]) * STEERED, abs=2e-3)


def bend(radius=5, **values):
    """A car that drives a quarter circle to the left. Its origin is between its rear wheels."""
    centre = move(empty("Centre"), {1: UNTURNED, 41: (0, 0, pi / 2)}, "rotation_euler", "BEZIER")
    return empty(parent=centre, location=(0, -radius, 0), **values)


@pytest.mark.parametrize("mode", MODES)
def test_in_a_bend_the_inner_wheel_steers_more_than_the_outer(mode):
    car = bend()
    places = [(2, 1), (2, -1), (0, 1)]
    tyres = [wheel_on(car, mode, location=(*place, RADIUS)) for place in places]
    roll(tyres, frames=FRAMES, steer=True)
    heading = np.arctan2(*play([car], range(1, 42))[:, 0, 1::-1, 0].T)
    for tyre, (ahead, left) in zip(tyres, places):
        assert headings(tyre, range(1, 42)) - heading == pytest.approx(atan2(ahead, 5 - left), abs=3e-3)
        assert slip_and_skid(tyre, (0, 0, 0), Z, RADIUS, range(1, 42))[0] < 2e-3


def test_a_car_that_stops_and_reverses_does_not_swing_its_wheels_round():
    car = bend()
    move(car.parent, {1: UNTURNED, 15: (0, 0, 0.5), 25: (0, 0, 0.5), 41: (0, 0, 0.1)}, "rotation_euler", "BEZIER")
    tyre = wheel_on(car, location=(2, 1, RADIUS))
    roll(tyre, frames=FRAMES, steer=True)
    heading = np.arctan2(*play([car], range(1, 42))[:, 0, 1::-1, 0].T)
    assert headings(tyre, range(1, 42)) - heading == pytest.approx(atan2(2, 4), abs=0.01)


def test_steering_is_replaced_with_its_roll_and_a_turn_adds_to_it():
    car = bend()
    steered, plain = (wheel_on(car, location=(2, 1, RADIUS)) for _ in range(2))
    roll(steered, frames=FRAMES, steer=True)
    before = headings(steered, [5, 30])
    animate(steered, "ORIGIN", axis="Z", angle=0.1, frames=(10, 20))
    assert headings(steered, [5, 30]) - before == pytest.approx([0, 0.1], abs=1e-3)

    animate(plain, "ORIGIN", axis="Z", angle=0.1, frames=(10, 20))
    for tyre in (steered, plain):
        roll(tyre, frames=FRAMES)
    assert play([steered], TIMES) == pytest.approx(play([plain], TIMES), abs=1e-3)


@WHEELS
@pytest.mark.parametrize("steered", [(21, 41), (11, 19)])
def test_a_piece_that_is_steered_among_others_leaves_the_axle_level_and_the_hub_on_its_path(mode, offset, steered):
    tyre = wheel_on(bend(), mode, offset, location=(2, 1, RADIUS))
    hubs = track(tyre, (offset, 0, 0), Z, range(1, 42))[0]
    unsteered = headings(tyre, range(1, steered[0]))
    roll(tyre, frames=FRAMES)
    roll(tyre, frames=steered, steer=True)
    assert headings(tyre, range(1, 42))[: len(unsteered)] == pytest.approx(unsteered, abs=1e-3)
    assert track(tyre, (offset, 0, 0), Z, range(1, 42))[0] == pytest.approx(hubs, abs=1e-3)
    assert slip_and_skid(tyre, (offset, 0, 0), Z, RADIUS, halves(*steered))[1] < 1


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("offset", [0, 5])
def test_a_piece_with_no_steer_is_straight_among_steered_ones_even_after_a_retime(mode, offset):
    car = bend()
    tyre = wheel_on(car, mode, location=(2, 1, RADIUS))
    roll(tyre, frames=FRAMES, steer=True)
    editing.select_all()
    editing.move_keys(offset)
    roll(tyre, frames=(20, 30))

    frames = [10, 20, 21, 25, 29, 30, 40]
    heading = np.arctan2(*play([car], frames)[:, 0, 1::-1, 0].T)
    assert headings(tyre, frames) - heading == pytest.approx(atan2(2, 4) * np.array([1, 1, 0, 0, 0, 1, 1]), abs=3e-3)
    assert slip_and_skid(tyre, (0, 0, 0), Z, RADIUS, halves(8, 19))[0] < 0.01
    roll(tyre, frames=(1, 46))
    assert headings(tyre, frames) == pytest.approx(heading, abs=1e-3)


def test_a_turn_before_a_steered_roll_changes_only_the_frames_from_there_on():
    tyre = wheel_on(bend(), location=(2, 1, RADIUS))
    roll(tyre, frames=(18, 38), steer=True)
    before = headings(tyre, [1, 5, 9, 17, 30])
    animate(tyre, "ORIGIN", axis="Z", angle=0.2, frames=(6, 9))
    assert headings(tyre, [1, 5, 9, 17, 30]) - before == pytest.approx([0, 0, 0.2, 0.2, 0.2], abs=1e-3)


@pytest.mark.parametrize("mode", MODES)
def test_a_pose_leaves_the_axle_level_in_any_rotation_mode(mode):
    tyre = wheel(parent=driving_car())
    bpy.ops.object.transform_apply(location=False)
    tyre.rotation_mode = mode
    roll(tyre, frames=FRAMES)
    pose_by_script(tyre, 20, 0.15)
    assert abs(track(tyre, (0, 0, 0), Y, range(1, 42))[1][:, 2]).max() < 3e-3


def test_a_new_height_that_is_keyed_with_a_pose_stays_through_the_next_roll_and_a_new_origin():
    tyre = wheel_on(bend(), location=(2, 1, RADIUS))
    roll(tyre, frames=(13, 32), steer=True)
    bpy.context.scene.frame_set(12)
    tyre.location.z += 0.05
    editing.key_transform(tyre, 12)
    refit_arcs(tyre)
    roll(tyre, frames=FRAMES)
    hubs = track(tyre, (0, 0, 0), Z, range(1, 42))[0]
    assert hubs[:, 2] == pytest.approx(RADIUS + 0.05, abs=1e-4)

    cap = empty("Cap", parent=tyre)
    origin_to_pivot(tyre, world(tyre)[:3, 3] + (0.1, 0, 0.1))
    assert play([cap], range(1, 42))[:, 0, :3, 3] == pytest.approx(hubs, abs=2e-4)


def test_steer_says_when_it_overrules_steering_by_hand():
    tyre = wheel_on(bend(), location=(2, 1, RADIUS))
    animate(tyre, "ORIGIN", axis="Z", angle=0.1, frames=(10, 20))
    with pytest.warns(PivotWarning, match="overruled its own steering"):
        roll(tyre, frames=FRAMES, steer=True)
    assert slip_and_skid(tyre, (0, 0, 0), Z, RADIUS, TIMES)[1] < 1


def test_a_locked_wheel_is_not_steered_or_rolled():
    tyre = wheel_on(bend(), "XYZ", location=(2, 1, RADIUS), lock_rotation=(False, False, True))
    with refused("Rotation Z is locked"):
        roll(tyre, frames=FRAMES, steer=True)


@WHEELS
@pytest.mark.parametrize(("old", "new"), [((30, 41), (1, 10)), ((1, 41), (33, 41)), ((1, 41), (15, 25))])
def test_a_roll_leaves_the_spin_of_other_frames(mode, offset, old, new):
    def steps(times):
        _, _, rotations = track(tyre, (offset, 0, 0), Z, times)
        return (rotations[:-1].inv() * rotations[1:]).as_rotvec()

    car = driving_car()
    tyre = wheel_on(car, mode, offset)
    roll(tyre, frames=old)
    key(car, 41, location=(9, 0, 0))
    outside = [np.arange(1, new[0] + 1), np.arange(new[1], 42)]
    before = [steps(times) for times in outside if len(times) > 1]
    roll(tyre, frames=new)
    for times, expected in zip((times for times in outside if len(times) > 1), before):
        assert steps(times) == pytest.approx(expected, abs=5e-4)
    assert slip_and_skid(tyre, (offset, 0, 0), Z, RADIUS, halves(*new))[0] < 0.01
    assert np.ptp(track(tyre, (offset, 0, 0), Z, range(-3, 50))[0][:, 1:], axis=0).max() < 1e-3


@pytest.mark.parametrize("mode", ["ZYX", "YXZ", "QUATERNION", "AXIS_ANGLE"])
def test_rolling_again_in_another_rotation_mode_keeps_the_hub(mode):
    tyre = wheel_on(driving_car(), "XYZ", 0.3)
    hubs = track(tyre, (0.3, 0, 0), Z, TIMES[::2])[0]
    roll(tyre, frames=FRAMES)
    bpy.context.scene.frame_set(17)
    tyre.rotation_mode = mode
    roll(tyre, frames=FRAMES)
    assert track(tyre, (0.3, 0, 0), Z, TIMES[::2])[0] == pytest.approx(hubs, abs=1e-3)
    assert slip_and_skid(tyre, (0.3, 0, 0), Z, RADIUS, TIMES)[0] < 0.01


@pytest.mark.parametrize(("mode", "offset"), [("XYZ", 0), ("QUATERNION", 0), ("QUATERNION", 0.3)])
def test_a_roll_that_was_retimed_can_be_rolled_again_and_then_steered(mode, offset):
    tyre = wheel_on(driving_car(), mode, offset)
    roll(tyre, frames=FRAMES)
    editing.select_all()
    editing.scale_keys(0.8, about=1)
    roll(tyre, frames=FRAMES)
    animate(tyre, "BOUNDS", axis="Z", angle=STEERED, frames=(10, 20))
    assert headings(tyre, TIMES) == pytest.approx(np.interp(TIMES, (10, 20), (0, STEERED)), abs=1e-3)


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize(("scale", "offset"), [(1, 5), (2, 0), (0.5, 3)])
def test_after_a_retime_the_next_roll_takes_the_old_steering_out_and_keeps_that_by_hand(mode, scale, offset):
    def retimed(frames):
        return [round((frame - 1) * scale + 1 + offset) for frame in frames]

    car = bend()
    tyre = wheel_on(car, mode, location=(2, 1, RADIUS))
    animate(tyre, "ORIGIN", axis="Z", angle=STEERED, frames=(11, 21))
    roll(tyre, frames=FRAMES)
    steered = wheel_on(car, mode, location=(2, -1, RADIUS))
    roll(steered, frames=FRAMES, steer=True)
    editing.select_all()
    editing.scale_keys(scale, about=1)
    editing.move_keys(offset)
    roll([tyre, steered], frames=retimed(FRAMES))
    animate(tyre, "ORIGIN", axis="Z", angle=0.2, frames=retimed((25, 31)))

    frames = retimed((1, 11, 21, 25, 31, 33, 41))
    heading = np.arctan2(*play([car], frames)[:, 0, 1::-1, 0].T)
    expected = np.array([0, 0, 1, 1, 1, 1, 1]) * STEERED + np.array([0, 0, 0, 0, 1, 1, 1]) * 0.2
    assert headings(tyre, frames) - heading == pytest.approx(expected, abs=1e-3)
    assert headings(steered, frames) == pytest.approx(heading, abs=1e-3)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION"])
def test_origin_to_pivot_leaves_a_roll_with_rotation_keys_alone_that_can_be_steered(settings, mode):
    tyre = wheel_on(driving_car(), mode, 0.3)
    cap = empty("Cap", parent=tyre, location=(0.5, 0, 0.1))
    roll(tyre, frames=FRAMES)
    before = play([cap], range(1, 42))
    bpy.context.scene.frame_set(17)
    origin_to_pivot(tyre, "BOUNDS")
    assert play([cap], range(1, 42)) == pytest.approx(before, abs=2e-4)
    assert all(curve.data_path.startswith("rotation") for curve in curves(tyre))
    assert with_stale_roll([tyre]) is None
    animate(tyre, "BOUNDS", axis="Z", angle=STEERED, frames=(10, 20))
    assert headings(tyre, TIMES) == pytest.approx(np.interp(TIMES, (10, 20), (0, STEERED)), abs=1e-3)


def test_steering_on_a_roll_that_cannot_be_lifted_says_so():
    tyre = wheel_on(driving_car())
    roll(tyre, frames=FRAMES)
    editing.select_all()
    editing.scale_keys(0.8, about=1)
    with pytest.warns(PivotWarning, match="Undo, and roll it again"):
        animate(tyre, "BOUNDS", axis="Z", angle=STEERED, frames=(10, 20))


def test_a_refused_turn_leaves_the_roll_as_it_was():
    tyre = wheel_on(driving_car(), "XYZ")
    roll(tyre, frames=FRAMES)
    tyre.lock_rotation[2] = True
    with refused("locked"):
        animate(tyre, "BOUNDS", axis="Z", angle=STEERED, frames=(10, 20))
    assert tyre.animation_data.action.keys()


def on_a_path():
    bpy.ops.curve.primitive_bezier_circle_add(radius=9)
    road = bpy.context.object
    car = empty()
    link = constrain(car, "FOLLOW_PATH", target=road, use_fixed_location=True, use_curve_follow=True)
    link.forward_axis = "FORWARD_X"
    key(link, 1, offset_factor=0)
    key(link, 41, offset_factor=0.5)
    return car, road, link


CHANGES = {
    "a key": lambda car, road, link: key(link, 41, offset_factor=0.7),
    "a new key": lambda car, road, link: key(car, 30, location=(0, 0, 0), scale=(2, 2, 2)),
    "the road": lambda car, road, link: configure(road.data.splines[0].bezier_points[2], co=(12, 0, 0)),
    "its size": lambda car, road, link: configure(road, scale=(2, 2, 2)),
    "its mesh": lambda car, road, link: car.children[0].data.transform(Matrix.Scale(2, 4)) or road.update_tag(),
    "the wheel's keys": lambda car, road, link: configure(curves(car.children[0])[0].keyframe_points[-1], co=(50, 0)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_panel_knows_when_a_roll_is_out_of_date(settings, change):
    def stale():
        bpy.context.view_layer.update()
        return with_stale_roll([car])

    car, *rest_of_it = on_a_path()
    tyre = wheel_on(car)
    roll(tyre, frames=FRAMES, steer=True)
    animate(tyre, "ORIGIN", axis="Z", angle=0.1, frames=(10, 20))
    for frame in (50, 17, 1):
        bpy.context.scene.frame_set(frame)
        assert stale() is None
    CHANGES[change](car, *rest_of_it)
    assert stale() == tyre
    roll(tyre, frames=FRAMES, steer=True)
    bpy.context.scene.frame_set(2)
    assert stale() is None


def test_a_long_shot_that_is_rolled_in_pieces_is_up_to_date(settings):
    car = move(empty(), {1: (0, 0, 0), 21: (3, 0, 0)})
    tyre = wheel_on(car)
    roll(tyre, frames=(1, 21))
    move(car, {41: (9, 0, 0)})
    roll(tyre, frames=(21, 41))
    bpy.context.view_layer.update()
    assert with_stale_roll([tyre]) is None


def imported_car(name):
    """Return its wheels, once it has been given a bend to drive, as an artist would."""
    import_model(name)
    parts = list(bpy.data.objects)
    size = max(max(obj.dimensions) for obj in parts)
    car = empty("Rig")
    for obj in parts:
        if obj.parent is None:
            obj.parent = car
    for frame, place, heading in ((1, (0, 0), 0), (25, (0.5, -2), 0.5), (49, (2.5, -3.5), 1.3)):
        key(car, frame, location=np.multiply((*place, 0), size), rotation_euler=(0, 0, heading))
    bpy.context.scene.frame_set(1)
    return [obj for obj in parts if "wheel" in obj.name.lower()]


def measured(tyre):
    """The hub, the axle and the radius of a wheel that stands with its axle along the world's X."""
    matrix = play([tyre], [1])[0, 0].astype(float)
    points = np.array([vertex.co[:] for vertex in tyre.data.vertices])
    axle = np.linalg.inv(matrix[:3, :3]) @ X
    hub = (points.min(0) + points.max(0)) / 2
    return hub, axle, np.linalg.norm(np.cross((points - hub) @ matrix[:3, :3].T, X), axis=1).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["truck.glb", "taxi.fbx"])
@pytest.mark.parametrize("with_body", [False, True])
def test_a_real_car_drives_a_bend_from_the_panel_and_comes_back_from_gltf(settings, name, with_body, tmp_path):
    tyres = imported_car(name)
    shapes = {tyre.name: measured(tyre) for tyre in tyres}
    select(*tyres, *(bpy.data.objects if with_body else ()))
    settings.steer = True
    ops.roll("INVOKE_DEFAULT")
    assert len(tyres) == 4
    for tyre in tyres:
        slip, skid = slip_and_skid(tyre, *shapes[tyre.name], halves(1, 49))
        assert slip < 0.01 and skid < 1

    before = play(tyres, range(1, 50))
    path = str(tmp_path / "car.glb")
    bpy.context.scene.frame_end = 49
    bpy.ops.export_scene.gltf(filepath=path, export_animation_mode="SCENE", export_anim_scene_split_object=False)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=path)
    after = play([bpy.data.objects[name] for name in shapes], range(1, 50))
    assert after @ np.linalg.inv(after[0]) == pytest.approx(before @ np.linalg.inv(before[0]), abs=1e-3)


@pytest.mark.parametrize("step", [1, -1])
def test_pieces_that_share_no_frame_are_told_of(settings, step):
    tyre = wheel_on(move(empty(), {1: (0, 0, 0), 41: (9, 0, 0)}))
    first, second = [(1, 20), (21, 41)][::step]
    roll(tyre, frames=first)
    with pytest.warns(PivotWarning, match="does not turn from frame 20 to 21"):
        roll(tyre, frames=second)


def test_a_piece_within_others_that_meet_is_not_told_of(settings, recwarn):
    tyre = wheel_on(move(empty(), {1: (0, 0, 0), 21: (9, 0, 0)}))
    for frames in [(1, 10), (10, 21), (5, 9)]:
        roll(tyre, frames=frames)
    assert not recwarn
