"""Origin, Bounds and Saved as pivots, against closed forms."""

from functools import partial
from itertools import pairwise
from math import pi, radians, tau

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pivot_rotate
from pivot_rotate import (
    align,
    animate,
    rotate,
    rotate_animation,
    rotate_copies,
    rotation_matrix,
    save_pivot,
    saved_pivots,
)
from pivot_rotate.jobs import from_settings
from pivot_rotate.jobs.preview import Preview
from pivot_rotate.panels import text
from pivot_rotate.viewport import shapes
from support import (
    ANGLE,
    EASINGS,
    HIDINGS,
    MODES,
    SLANT,
    add,
    assert_exact,
    assert_plays,
    configure,
    constrain,
    cube,
    gaps,
    halves,
    hide,
    key,
    keys_of,
    moved,
    open_rigify_human,
    open_scene,
    play,
    refused,
    rig,
    select,
    set_rotation,
    state,
    to_matrix,
    to_nla,
    turn,
    wander,
    world,
    worlds,
)

UP = (0, 0, 1)
FLAT = {"rotation_euler": (0, 0, 0)}


def at(matrix, point):
    """Return where the matrix takes one point."""
    return moved(matrix, point)[0]


def door(name="Door", x=1.0, **values):
    """Return a door whose hinge is the upright line half a metre to the left of its origin."""
    obj = cube(name, location=(x, 0, 0), **FLAT)
    save_pivot(obj, "Hinge", (x - 0.5, 0, 0), axis="Z")
    return configure(obj, **values)


def opened(angle):
    """Return the door's turn, in its own space."""
    return turn((-0.5, 0, 0), UP, angle)


def attach(child, parent):
    """Parent the child without moving it."""
    child.parent = parent
    child.matrix_parent_inverse = to_matrix(np.linalg.inv(world(parent)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 2, 2), (-1, 1, 1), (1, 1, -1), (-2, -2, -2), (-1, -1, 1), (2, 2, 5)])
@pytest.mark.parametrize("parent_scale", [None, (-2, 2, 2)])
def test_a_saved_hinge_follows_a_door_that_is_moved_turned_scaled_and_mirrored(mode, scale, parent_scale):
    obj = door(location=(5, -2, 1), scale=scale, parent=parent_scale and add("House", scale=parent_scale))
    set_rotation(obj, mode, Rotation.from_rotvec((0.3, -1, 0.5)))
    start = world(obj)
    for total in (0.7, 1.4):
        before = world(obj)
        found = rotate(obj, "Hinge", angle=0.7)
        assert_exact([world(obj), found @ to_matrix(before)], [start @ opened(total)] * 2)


def test_a_slanted_hinge_stays_on_the_same_two_points_of_an_unevenly_scaled_door():
    obj = add(location=(0, 0, 0), **FLAT)
    save_pivot(obj, "Hinge", (1, 0, 0), axis=(1, 1, 1))
    start = world(configure(obj, scale=(1, 4, 0.5), rotation_euler=(1, 2, 3)))
    ends = moved(start, [(1, 0, 0), (2, 1, 1)])
    rotate(obj, "Hinge", angle=1)
    assert_exact(world(obj), turn(ends[0], ends[1] - ends[0], 1) @ start)


@pytest.mark.parametrize(
    ("given", "axis"),
    [
        ({}, (0, -1, 0)),
        ({"axis": "Z"}, UP),
        ({"axis": "Z", "space": "PIVOT"}, (0, -1, 0)),
        ({"axis": "X", "space": "PIVOT"}, (0, 0, 1)),
        ({"axis": "Y", "space": "PIVOT"}, (-1, 0, 0)),
        ({"axis": "Y", "space": "LOCAL"}, (-1, 0, 0)),
        ({"axis": "Z", "space": "LOCAL"}, UP),
    ],
)
def test_an_axis_that_is_given_overrules_the_saved_one_which_is_the_z_of_the_pivots_axes(given, axis):
    obj = add(location=(0, 0, 0), **FLAT)
    save_pivot(obj, "Hinge", (1, 0, 0), axis="-X")
    start = world(configure(obj, rotation_euler=(0, 0, pi / 2)))
    rotate(obj, "Hinge", angle=1, **given)
    assert_exact(world(obj), turn((0, 1, 0), axis, 1) @ start)


@pytest.mark.parametrize("pivot", ["ORIGIN", "BOUNDS", "Spot"])
@pytest.mark.parametrize("space", ["GLOBAL", "LOCAL", "PIVOT"])
def test_each_object_and_bone_turns_about_its_own(pivot, space):
    shifted = cube("Shifted", scale=(2, 2, 2), rotation_euler=(1, 0, 2))
    shifted.modifiers.new("Row", "ARRAY")
    bone = rig().pose.bones["Lower"]
    items = [shifted, add("Empty", location=(-4, 0, 0)), bone]
    starts = worlds(items)
    for item, start in zip(items, starts):
        save_pivot(item, "Spot", at(start, (1, 2, 3)))
    middles = [(1, 0, 0), (0, 0, 0), (0, bone.bone.length / 2, 0)]
    points = {"ORIGIN": [(0, 0, 0)] * 3, "BOUNDS": middles, "Spot": [(1, 2, 3)] * 3}[pivot]
    turns = [turn(at(m, p), SLANT if space == "GLOBAL" else m[:3, :3] @ SLANT) for m, p in zip(starts, points)]
    assert_exact(rotate(items, pivot, axis=SLANT, angle=ANGLE, space=space), turns[0])
    assert_exact(worlds(items), turns @ starts)


@pytest.mark.parametrize("how", HIDINGS)
def test_the_bounds_of_a_hidden_object_count_its_modifiers(how):
    obj = cube()
    show = hide(obj, how)
    obj.modifiers.new("Row", "ARRAY").count = 3
    start = np.array(obj.matrix_basis)
    counts = state()["counts"]
    rotate(obj, "BOUNDS", angle=1)
    show()
    assert_exact(world(obj), turn(at(start, (2, 0, 0)), UP, 1) @ start)
    assert state()["counts"] == counts and len(bpy.data.scenes) == 1


@pytest.mark.parametrize("how", [None, "disabled", "excluded"])
def test_the_bounds_of_a_collection_instance_are_those_of_what_it_shows(how):
    kit = configure(bpy.data.collections.new("Kit"), instance_offset=(1, 0, 0))
    for x in (2, 8):
        part = cube(location=(x, 0, 1), **FLAT)
        kit.objects.link(part)
        bpy.context.scene.collection.objects.unlink(part)
    obj = add(instance_type="COLLECTION", instance_collection=kit)
    start = world(obj)
    show = how and hide(obj, how)
    rotate(obj, "BOUNDS", angle=1)
    if show:
        show()
    assert_exact(world(obj), turn(at(start, (4, 0, 1)), UP, 1) @ start)


def folding(link):
    """Return four doors in a row, each carried by the one before in this way, and their world matrices."""
    leaves = [door(f"Leaf {number}", 1 + number) for number in range(4)]
    for parent, child in pairwise(leaves):
        if link == "constraint":
            inverse = to_matrix(np.linalg.inv(world(parent)))
            constrain(child, "CHILD_OF", target=parent, inverse_matrix=inverse, set_inverse_pending=False)
        else:
            attach(child, parent)
    if link == "keyed":
        leaves[1].keyframe_insert("scale")
    if link == "mixed":
        constrain(leaves[1], "LIMIT_DISTANCE", target=add("Post"), distance=100)
    return leaves, worlds(leaves)


def folded(starts, angle):
    """Return the world matrices of such a row after each door has turned by the angle about its own hinge."""
    found = []
    carried = np.eye(4)
    for start in starts:
        carried = carried @ turn(at(start, (-0.5, 0, 0)), UP, angle)
        found.append(carried @ start)
    return np.array(found)


@pytest.mark.parametrize("link", ["parent", "keyed", "constraint", "mixed"])
def test_a_folding_door_folds_in_one_call(link):
    leaves, starts = folding(link)
    rotate(leaves[::-1], "Hinge", angle=0.6)
    assert_exact(worlds(leaves), folded(starts, 0.6))


@pytest.mark.parametrize("link", ["parent", "constraint"])
def test_a_folding_door_is_keyed_in_one_call(link):
    leaves, starts = folding(link)
    animate(leaves, "Hinge", angle=1, frames=(1, 11))
    assert_plays(leaves, halves(1, 11), [folded(starts, (time - 1) / 10) for time in halves(1, 11)], 4)


def test_a_folding_door_that_is_posed_with_auto_keying_plays_on_its_hinges(settings):
    leaves, starts = folding("parent")
    for leaf in leaves:
        key(leaf, 1, location=leaf.location, rotation_euler=(0, 0, 0))
    select(*leaves)
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    bpy.context.scene.frame_set(11)
    bpy.ops.pivot_rotate.rotate(pivot_name="Hinge", angle=1)
    expected = [folded(starts, EASINGS["EASE_IN_OUT"]((time - 1) / 10)) for time in halves(1, 11)]
    assert_plays(leaves, halves(1, 11), expected, 8)


def test_the_panel_foresees_a_folding_door(settings):
    leaves, starts = folding("parent")
    select(leaves[-1], *leaves)
    configure(settings, pivot_type="SAVED", pivot_name="Hinge", source="ANGLE", angle=0.6)
    shown = Preview.of(settings)
    expected = folded(starts, 0.6)
    assert_exact(shown.matrices()[2], expected[-1])
    corners = np.concatenate([moved(each, [v.co for v in leaves[0].data.vertices]) for each in expected])
    assert gaps(corners, shapes.landing(shown)[1]).max() < 1e-4


def test_the_panel_foresees_the_end_of_a_chain_that_is_longer_than_its_sample(settings):
    chain = [add(f"Link {number:02}", location=(1, 0, 0)) for number in range(25)]
    for parent, child in pairwise(chain):
        child.parent = parent
    select(chain[-1], *chain)
    configure(settings, pivot_type="ORIGIN", source="ANGLE", angle=0.1)
    foreseen = Preview.of(settings).matrices()[2]
    bpy.ops.pivot_rotate.rotate()
    assert_exact([foreseen, settings.last_world], [world(chain[-1])] * 2)


def test_a_locked_leaf_is_carried_and_the_rest_fold(settings):
    leaves, starts = folding("parent")
    configure(leaves[1], lock_rotation=(1, 1, 1))
    select(*leaves)
    bpy.ops.pivot_rotate.rotate(pivot_name="Hinge", angle=0.6)
    expected = folded(starts[[0, 2, 3]], 0.6)
    assert_exact(worlds(leaves), [expected[0], turn((0.5, 0, 0), UP, 0.6) @ starts[1], *expected[1:]])


@pytest.mark.parametrize("job", ["rotate", "animate", "rotate_animation"])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_family_turns_about_its_own_hinges_whatever_is_hidden(seed, job):
    rng = np.random.default_rng(seed)
    armature = rig()
    items = list(armature.pose.bones)
    above = {bone: bone.parent for bone in armature.pose.bones}
    for _ in range(5):
        parent = items[rng.integers(len(items))]
        obj = add(location=rng.normal(size=3), scale=[rng.choice([1, -1, 1.3])] * 3, parent=parent.id_data)
        if isinstance(parent, bpy.types.PoseBone):
            configure(obj, parent_type="BONE", parent_bone=parent.name)
        items.append(obj)
        above[obj] = parent
    for item in items:
        set_rotation(
            item, rng.choice(["QUATERNION", "AXIS_ANGLE", "ZXY"]), Rotation.from_rotvec(rng.normal(size=3) / 3)
        )
        if rng.random() < 0.3:
            wander(item, (1, 6, 11), seed)
    bpy.context.scene.frame_set(1)
    targets = [item for item in items if rng.random() < 0.6] or items[:1]
    turns = {}  # in each target's own space
    for item, start in zip(targets, worlds(targets)):
        point, axis = rng.normal(size=(2, 3))
        save_pivot(item, "Hinge", at(start, point), axis=start[:3, :3] @ axis * np.linalg.det(start))
        turns[item] = partial(turn, point, axis)
    times = [1] if job == "rotate" else range(1, 12)
    before = play(items, times)
    show = [hide(obj, rng.choice(HIDINGS)) for obj in bpy.data.objects[:] if rng.random() < 0.3]
    given = {"frames": (1, 11)} if job == "animate" else {}
    getattr(pivot_rotate, job)(targets[::-1], "Hinge", angle=0.4, **given)
    for each in show:
        each()

    expected = []
    for time, starts in zip(times, before):
        old = dict(zip(items, starts))
        new = {}
        for item in items:
            carried = new[above[item]] @ np.linalg.inv(old[above[item]]) @ old[item] if above[item] else old[item]
            new[item] = carried @ turns[item](0.04 * (time - 1) if given else 0.4) if item in turns else carried
        expected.append(list(new.values()))
    assert abs((worlds(items) if job == "rotate" else play(items, times)) - expected).max() < 2e-3


def test_a_finger_curls_about_its_own_joints():
    bones = list(rig(connected=True).pose.bones)
    rotate(bones, "ORIGIN", axis="X", angle=0.5, space="LOCAL")
    for bone in bones:
        assert bone.rotation_quaternion[:] == pytest.approx((np.cos(0.25), np.sin(0.25), 0, 0), abs=1e-5)
        assert bone.location[:] == (0, 0, 0)


@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("pivot", ["Hub", "BOUNDS"])
def test_four_wheels_spin_on_a_car_that_drives_round_a_bend(pivot, repeat):
    car = add("Car", location=(0, 0, 0), **FLAT)
    wheels = []
    for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        wheel = cube("Wheel", location=(0, 0, 0), parent=car, **FLAT)
        wheels.append(wheel)
        wheel.data.transform(to_matrix(np.array([[0.3, 0, 0, x], [0, 0.1, 0, y], [0, 0, 0.3, 0.3], [0, 0, 0, 1]])))
        save_pivot(wheel, "Hub", (x, y, 0.3), axis="Y")
    hubs = [saved_pivots(wheel)["Hub"].point for wheel in wheels]
    animate(car, (0, 8, 0), angle=pi / 2, frames=(1, 41), easing="EASE_IN")
    times = halves(1, 41 if repeat else 21)
    drive = play([car], times)[:, 0]
    axis = {"axis": "Y", "space": "LOCAL"} if pivot == "BOUNDS" else {}
    animate(wheels, pivot, angle=2 * tau, frames=(1, 21), repeat=repeat, **axis)
    spins = [[turn(hub, (0, 1, 0), 2 * tau * (time - 1) / 20) for hub in hubs] for time in times]
    assert_plays(wheels, times, drive[:, None] @ spins, 2)


def test_a_globe_spins_about_its_own_tilted_axis_while_it_travels():
    globe = wander(add("Globe"))
    times = halves(1, 21)
    before = play([globe], times)
    animate(globe, "ORIGIN", angle=3, frames=(1, 21), space="LOCAL")
    assert_plays([globe], times, before @ [[turn((0, 0, 0), UP, 3 * (time - 1) / 20)] for time in times])


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("space", ["GLOBAL", "LOCAL"])
@pytest.mark.parametrize("pivot", ["ORIGIN", "Spot"])
@pytest.mark.parametrize("strip", [False, True])
def test_a_whole_motion_turns_about_where_the_pivot_is_at_each_frame(mode, space, pivot, strip):
    parent = add("Parent") if strip and space == "GLOBAL" else wander(add("Parent"), seed=3)
    obj = wander(add(rotation_mode=mode, parent=parent))
    times = halves(-10, 55)
    point = (0, 0, 0) if pivot == "ORIGIN" else (1, 0, 0.5)
    save_pivot(obj, "Spot", at(world(obj), point))
    if strip:
        to_nla(obj)
    before = play([obj], times)[:, 0]
    rotate_animation(obj, pivot, axis=SLANT, angle=ANGLE, space=space)
    axes = [SLANT if space == "GLOBAL" else each[:3, :3] @ SLANT for each in before]
    assert_plays([obj], times, [[turn(at(each, point), axis) @ each] for each, axis in zip(before, axes)], 2)


def test_an_arm_is_held_out_through_the_robots_action_with_its_keys_where_they_were():
    open_scene("RobotExpressive")
    (arm,) = (obj.pose.bones["UpperArm.L"] for obj in bpy.data.objects if obj.pose and "UpperArm.L" in obj.pose.bones)
    first, last = (int(each) for each in arm.id_data.animation_data.action.frame_range)
    times = halves(first, last)
    counts = {name: len(points) for name, points in keys_of(arm.id_data).items()}
    before = play([arm], times)
    assert np.ptp(before[:, 0, :3, 3], axis=0).max() > 0.05
    rotate_animation(arm, "ORIGIN", axis="Z", angle=radians(20), space="LOCAL")
    size = np.linalg.norm(before[0, 0, :3, 0])
    assert_plays([arm], times, before @ turn((0, 0, 0), UP, radians(20)), size)
    assert {name: len(points) for name, points in keys_of(arm.id_data).items()} == counts


@pytest.mark.slow
def test_heel_then_toe_on_a_rigify_foot():
    foot = open_rigify_human().pose.bones["foot_ik.L"]
    heel = (0.1, 0.05, 0)
    toe = (0.1, -0.14, 0)
    save_pivot(foot, "Heel", heel, axis="X")
    save_pivot(foot, "Toe", toe, axis="X")
    rest = world(foot)
    step = turn((0.3, 0, 0), UP, 0.4)
    rotate(foot, (0.3, 0, 0), angle=0.4)
    rotate(foot, "Heel", angle=-0.4)
    animate(foot, "Heel", angle=0.4, frames=(1, 9))
    animate(foot, "Toe", angle=0.6, frames=(9, 21))
    times = halves(1, 21)
    rolls = [turn(heel, (1, 0, 0), -0.05 * (9 - t)) if t < 9 else turn(toe, (1, 0, 0), 0.05 * (t - 9)) for t in times]
    assert_plays([foot], times, (step @ rolls @ rest)[:, None])


def test_each_door_aligns_about_its_own_hinge():
    doors = [door("A", 0.5), door("B", 2.5), add("Free", location=(0, -1, 0))]
    save_pivot(doors[2], "Hinge", (1, 0, 0))
    starts = worlds(doors)
    align(doors, "Hinge", start=(9, 0, 0), end=(1, 1, 1))
    turns = [turn((0, 0, 0), UP, pi / 4), turn((2, 0, 0), UP, 3 * pi / 4), turn((1, 0, 0), (0, -1, 1), pi / 2)]
    assert_exact(worlds(doors), turns @ starts)


def test_with_keep_orientation_each_goes_round_its_own_and_carries_its_children():
    leaves, starts = folding("parent")
    rotate(leaves, "Hinge", angle=pi, keep_orientation=True)
    starts[:, 0, 3] -= (1, 2, 3, 4)
    assert_exact(worlds(leaves), starts)


@pytest.mark.parametrize("keyed", [False, True])
def test_copies_go_round_each_originals_own_pivot_and_have_it_too(keyed):
    doors = [door("A", 1), door("B", 7)]
    handle = add("Handle", parent=doors[1])
    if keyed:
        doors[0].keyframe_insert("location")
    starts = worlds([*doors, handle])
    made = rotate_copies(doors, "Hinge", count=3)
    hubs = (0.5, 6.5, 6.5)
    assert_exact(worlds(made), [turn((x, 0, 0), UP, n * pi / 2) @ m for n in (1, 2, 3) for x, m in zip(hubs, starts)])
    assert saved_pivots(made[4])["Hinge"].point[:] == pytest.approx((6.5, 0, 0), abs=1e-5)


def test_in_edit_mode_the_points_of_each_object_turn_about_its_own():
    doors = [door("A", 1), door("B", 7, scale=(-1, 1, 1))]
    select(*doors)
    before = [vertex.co[:] for vertex in doors[0].data.vertices]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    rotate(pivot="Hinge", angle=1)
    bpy.ops.object.mode_set(mode="OBJECT")
    for obj in doors:
        assert np.array([each.co for each in obj.data.vertices]) == pytest.approx(moved(opened(1), before), abs=1e-5)


def test_the_matrix_is_that_of_the_active_target():
    doors = [door("A", 1), door("B", 7)]
    select(doors[1], doors[0])
    assert_exact([rotation_matrix("Hinge", angle=1), rotate(doors, "Hinge", angle=1)], [turn((6.5, 0, 0), UP, 1)] * 2)


def test_a_target_without_the_name_is_an_obstacle(settings):
    has = door("Has")
    lacks = add("Lacks")
    select(has, lacks, add("Hinge"))
    save_pivot(lacks, "Heel", (0, 0, 0))
    save_pivot(lacks, "Toe", (0, 0, 0))
    for job in (rotate, rotate_animation):
        with refused('"Lacks": it has no saved pivot "Hinge"', '"Heel" and "Toe"', "bpy.data.objects['Hinge']"):
            job([has, lacks], "Hinge", angle=1)
    with refused('"Lacks"', error=RuntimeError):
        bpy.ops.pivot_rotate.rotate_copies(pivot_name="Hinge")
    starts = worlds([has, lacks])
    configure(settings, pivot_type="SAVED", pivot_name="Hinge", source="ANGLE")
    assert lacks in Preview.of(settings).outcome().blocked
    assert bpy.ops.pivot_rotate.rotate(angle=1) == {"FINISHED"}
    assert_exact(worlds([has, lacks]), [starts[0] @ opened(1), starts[1]])


@pytest.mark.parametrize(
    ("name", "given"),
    [("rotate", {}), ("drag", {}), ("animate", {"frames": (-5, 1)}), ("rotate_animation", {})],
)
def test_an_operator_that_is_given_a_name_turns_about_the_saved_axis(settings, name, given):
    obj = door(rotation_euler=(1, 0, 0))
    select(obj)
    configure(settings, axis="X")
    start = world(obj)
    getattr(bpy.ops.pivot_rotate, name)(pivot_name="Hinge", angle=1, **given)
    assert_exact(play([obj], [1]), start @ opened(1))


def test_a_button_that_could_move_nothing_says_so(settings):
    select(add())
    with refused("nothing would move", error=RuntimeError):
        bpy.ops.pivot_rotate.rotate(pivot_type="ORIGIN", angle=1, keep_orientation=True)


@pytest.mark.parametrize("kind", ["ORIGIN", "BOUNDS", "SAVED"])
def test_the_console_lines_do_what_the_panel_does(settings, kind):
    configure(settings, pivot_type=kind, pivot_name="Hinge", source="ANGLE", space="PIVOT")
    twins = [door(name, rotation_euler=(1, 2, 3)) for name in "AB"]
    select(twins[0])
    bpy.ops.pivot_rotate.rotate()
    select(twins[1])
    exec(text.console_lines(from_settings.arguments(from_settings.of_scene(settings))), {"bpy": bpy})
    assert twins[0].rotation_euler[:] != (1, 2, 3)
    assert_exact(world(twins[1]), world(twins[0]))


def test_with_only_parents_the_selected_leaves_fold_and_the_others_stay(settings):
    leaves, starts = folding("parent")
    select(*leaves[:2])
    bpy.context.tool_settings.use_transform_skip_children = True
    bpy.ops.pivot_rotate.rotate(pivot_name="Hinge", angle=1, use_tool_options=True)
    assert_exact(worlds(leaves), [*folded(starts[:2], 1), *starts[2:]])
