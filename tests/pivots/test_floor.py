"""The Floor pivot, for a turn that is made at once."""

from math import radians

import bpy
import numpy as np
import pytest
from tipping import SHAPES, SLANTED, Standing, X, Y, crate, mesh_object, plain_cube, points_of, thing

from pivot_rotate import (
    PivotWarning,
    align,
    find_contact,
    origin_to_pivot,
    rotate,
    rotate_copies,
    rotation_matrix,
    save_pivot,
)
from pivot_rotate.jobs import from_settings
from pivot_rotate.jobs.preview import Preview
from pivot_rotate.viewport import shapes
from support import (
    MODES,
    add,
    assert_exact,
    configure,
    constrain,
    gaps,
    moved,
    no_solid,
    refused,
    rig,
    select,
    select_bones,
    turn,
    world,
)


def test_the_default_cube_ends_six_along_at_its_own_height():
    box = plain_cube()
    applied = rotate(box, "FLOOR", axis="Y", angle=radians(270))
    wanted = turn((0, 0, 0), Y, radians(270))
    wanted[0, 3] = 6
    assert_exact(world(box), wanted)
    assert_exact(np.array(applied), wanted)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("axis", "degrees"), [(Y, 20), (Y, -130), (X, 500), (SLANTED, -400), (SLANTED, 77)])
def test_it_ends_where_an_integration_of_its_path_does(name, axis, degrees):
    standing = Standing(thing(name))
    foreseen = rotation_matrix("FLOOR", axis=axis, angle=radians(degrees))
    rotate(standing.item, "FLOOR", axis=axis, angle=radians(degrees))
    standing.assert_at((axis, radians(degrees)))
    assert_exact(np.array(foreseen) @ standing.world, world(standing.item))
    assert points_of(standing.item)[:, 2].min() == pytest.approx(standing.floor, abs=1e-5)


@pytest.mark.parametrize("seed", range(16))
def test_turns_in_any_direction_follow_one_another_however_it_is_built(seed):
    rng = np.random.default_rng(seed)
    box = crate(scale=rng.uniform(0.2, 2, 3) * rng.choice([-1, 1], 3), rotation_euler=rng.uniform(-3, 3, 3))
    box.rotation_mode = MODES[seed % len(MODES)]
    if seed % 2:
        box.parent = add("Parent", scale=(-2, 2, 2))
    if seed % 3 == 0:
        box.delta_location, box.delta_rotation_euler = (1, 0, 1), (0.2, 0, 0.7)
    standing = Standing(box)
    turns = [((*rng.normal(size=2), 0), rng.uniform(-8, 8)) for _ in range(3)]
    for axis, angle in turns:
        rotate(box, "FLOOR", axis=axis, angle=angle)
    standing.assert_at(*turns)


@pytest.mark.parametrize("points", [[(0, 0, 1)], [(0, 0, 0), (0, 0, 1)], [(0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)]])
def test_a_point_a_stick_and_a_card_tip_too(points):
    obj = mesh_object("Thin", lambda editable: [editable.verts.new(point) for point in points])
    standing = Standing(obj)
    rotate(obj, "FLOOR", axis="Y", angle=4)
    standing.assert_at((Y, 4))


def test_each_target_has_its_own_floor_and_a_selected_child_only_rides():
    low, high = crate(), crate(location=(5, 0, 3), scale=(1, 1, 0.2))
    label = plain_cube(location=(1, 0, 0), scale=(0.5, 0.5, 0.5))
    label.parent = high
    standings = [Standing(low), Standing(high)]
    rotate([low, label, high], "FLOOR", axis="Y", angle=3)
    for standing in standings:
        standing.assert_at((Y, 3))
    assert label.location[:] == (1, 0, 0)


def test_an_empty_rolls_on_the_solids_that_it_carries():
    root = add("Root", scale=(1, 1, 1))
    between = add("Between", parent=root, scale=(2, 2, 2))
    crate().parent = between
    standing = Standing(root)
    cutter = plain_cube(scale=(9, 9, 9))
    cutter.parent = root
    no_solid(cutter, "not rendered")
    rotate(root, "FLOOR", axis="X", angle=-4)
    standing.assert_at((X, -4))


@pytest.mark.parametrize("is_skinned", [False, True])
def test_a_bone_rolls_on_its_mesh(is_skinned):
    armature = rig()
    bone = armature.pose.bones["Hand"]
    box = crate()
    if is_skinned:
        box.vertex_groups.new(name="Hand").add(range(8), 1, "REPLACE")
        box.modifiers.new("Armature", "ARMATURE").object = armature
    else:
        configure(box, parent=armature, parent_type="BONE", parent_bone="Hand")
    standing = Standing(bone, points_of(box))
    rotate(bone, "FLOOR", axis=SLANTED, angle=5)
    standing.assert_at((SLANTED, 5))
    assert points_of(box)[:, 2].min() == pytest.approx(standing.floor, abs=1e-4)


def test_a_part_that_is_hidden_whole_keeps_its_children():
    box = crate()
    handle = configure(plain_cube(location=(2, 0, 0), scale=(0.2, 0.2, 0.2)), parent=box)
    standing = Standing(box)
    box.hide_viewport = handle.hide_viewport = True
    rotate(box, "FLOOR", axis="Y", angle=2)
    box.hide_viewport = handle.hide_viewport = False
    standing.assert_at((Y, 2))


def test_a_local_axis_serves_where_it_is_level():
    standing = Standing(crate(rotation_euler=(0, 0, 0.5)))
    rotate(standing.item, "FLOOR", axis="X", space="LOCAL", angle=2)
    standing.assert_at(((np.cos(0.5), np.sin(0.5), 0), 2))


def test_a_saved_pivot_of_that_name_stays_the_users():
    box = plain_cube()
    save_pivot(box, "FLOOR", (5, 0, 0))
    rotate(box, "FLOOR", axis="Z", angle=1)
    assert_exact(world(box), turn((5, 0, 0), (0, 0, 1), 1))


def test_the_menus_floor_is_the_floor_even_beside_such_a_pivot(settings):
    standing = Standing(plain_cube())
    select(standing.item)
    save_pivot(standing.item, "FLOOR", (5, 0, 0))
    bpy.ops.pivot_rotate.rotate(pivot_type="FLOOR", axis="Y", angle=2)
    standing.assert_at((Y, 2))


def test_copies_lie_along_the_way():
    standing = Standing(crate())
    for number, copy in enumerate(rotate_copies(standing.item, "FLOOR", count=3, axis="Y", angle=4.5), 1):
        assert_exact(world(copy), standing.after((Y, 1.5 * number)))


def test_a_shape_that_changes_as_it_turns_is_told_of():
    box = plain_cube()
    hanging = plain_cube(location=(0, 0, 0), scale=(0.1, 0.1, 0.95))
    hanging.parent = box
    hanging.scale = (3, 0.1, 0.1)
    constrain(hanging, "COPY_ROTATION", target=add("Level", rotation_euler=(0, 0, 0)))
    with pytest.warns(PivotWarning, match="its shape changes as it turns"):
        rotate(box, "FLOOR", axis="Y", angle=1)


@pytest.mark.parametrize("axis", ["Z", (1, 0, 0.01), None])
def test_an_axis_that_is_not_level_is_refused(axis):
    box = crate()
    with refused("Crate", "not level"):
        rotate(box, "FLOOR", axis=axis, angle=1)


def test_one_leaning_target_among_several_changes_nothing():
    boxes = [crate(), crate("Leaning", rotation_euler=(0, 0.3, 0))]
    with refused("Leaning", "not level"):
        rotate(boxes, "FLOOR", axis="X", space="LOCAL", angle=1)


def test_a_target_with_no_shape_is_refused():
    box, empty, bone = crate(), add("Nothing"), rig().pose.bones["Hand"]
    with refused("Nothing", "no shape"):
        rotate([box, empty], "FLOOR", axis="Y", angle=1)
    select_bones(bone)
    with refused("Hand", "no shape"):
        rotate(None, "FLOOR", axis="Y", angle=1)


def test_edit_mode_is_refused(settings):
    select(crate())
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    with refused("Edit Mode"):
        rotate(None, "FLOOR", axis="Y", angle=1)
    with refused("Edit Mode", error=RuntimeError):
        bpy.ops.pivot_rotate.rotate(pivot_type="FLOOR", axis="Y", angle=1)


@pytest.mark.parametrize(
    "job",
    [
        lambda box: rotate(box, "FLOOR", axis="Y", angle=1, keep_orientation=True),
        lambda box: align(box, "FLOOR", start=(1, 0, 0), end=(0, 0, 1)),
        lambda box: find_contact(box, "FLOOR", axis="Y"),
        lambda box: origin_to_pivot(box, "FLOOR"),
        lambda box: save_pivot(box, "Edge", "FLOOR"),
    ],
)
def test_a_job_that_needs_one_point_is_refused(job):
    box = crate()
    with refused("loor"):
        job(box)


def test_choosing_floor_leaves_only_the_angle_to_type(settings):
    standing = Standing(plain_cube())
    select(standing.item)
    bpy.ops.pivot_rotate.choose_floor()
    settings.angle = 2
    bpy.ops.pivot_rotate.rotate()
    standing.assert_at((Y, 2))

    settings.axis = "X"
    bpy.ops.pivot_rotate.choose_floor()
    assert settings.axis == "X"


def test_the_preview_shows_what_is_applied_and_marks_each_edge(settings):
    standing = Standing(plain_cube())
    select(standing.item)
    configure(settings, pivot_type="FLOOR", source="ANGLE", axis="Y", angle=radians(200))
    bpy.context.view_layer.update()
    preview = Preview.of(settings)
    wanted = standing.after((Y, radians(200)))
    assert_exact(np.array(preview.matrices().turn), wanted)
    assert_exact(np.array(preview.matrices().world), wanted)
    assert gaps(shapes.landing(preview).outlines, moved(wanted, standing.points)).max() < 1e-4

    marks = preview.turn.pivot_at(np.radians([0, 45, 90, 91, 200, -10]))
    np.testing.assert_allclose(marks, [(x, 0, -1) for x in (1, 1, 1, 3, 5, -1)], atol=1e-9)


def test_a_drag_goes_from_edge_to_edge_and_back(settings):
    standing = Standing(thing("crate"))
    configure(settings, pivot_type="FLOOR", source="ANGLE", axis="Y")
    asked = from_settings.request(from_settings.of_scene(settings), use_tool_options=True)
    start = asked.read_turn()
    with asked.open_targets(undoable=True) as targets:
        for angle in (0.3, 4, -7, 0):
            targets.apply(start.by(angle))
            standing.assert_at((Y, angle))


@pytest.mark.parametrize(("degrees", "flat"), [(10, 0), (80, 90), (-200, -180), (400, 360)])
def test_the_snap_lays_a_side_flat(degrees, flat, settings):
    select(plain_cube())
    configure(settings, pivot_type="FLOOR", source="ANGLE", axis="X")
    bpy.context.view_layer.update()
    outline = Preview.of(settings).turn.outline
    assert outline.nearest_rest(np.array([0, 0, 1]), radians(degrees)) == pytest.approx(radians(flat), abs=1e-9)
