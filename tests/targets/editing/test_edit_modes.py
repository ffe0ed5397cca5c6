"""Armatures, curves, surfaces and lattices in Edit Mode, and symmetry: by closed form and beside Blender's Rotate."""

import bmesh
import bpy
import numpy as np
import pytest

from pivot_rotate import animate, rotate, rotate_copies
from support import (
    ANGLE,
    PIVOT,
    SLANT,
    add,
    as_blender_does,
    assert_exact,
    by_hand,
    configure,
    dragged,
    gaps,
    ghost,
    moved,
    refused,
    rig,
    select,
    state,
    turn,
    world,
    worlds,
)

pytestmark = pytest.mark.usefixtures("settings")

MIRRORED_UNEVENLY = {"scale": (-1, 2, 0.5)}
SIDES = ("handle_left", "co", "handle_right")
FLAGS = ("select_left_handle", "select_control_point", "select_right_handle")
BONE_FIELDS = ("roll", "head_radius", "tail_radius", "envelope_distance")


def edit(*objects):
    """Enter Edit Mode on the objects, and return the first, which is active."""
    select(*objects)
    bpy.ops.object.mode_set(mode="EDIT")
    return objects[0]


def bezier(handles="ALIGNED", picked=((0, 1), (2, 1)), flat=False, **values):
    """`picked` holds pairs: a point, and its left handle (0), itself (1) or its right handle (2)."""
    data = bpy.data.curves.new("Path", "CURVE")
    data.dimensions = "2D" if flat else "3D"
    points = data.splines.new("BEZIER").bezier_points
    points.add(3)
    for index, point in enumerate(points):
        co = np.array((2 * index, index**2 / 3, (index % 2) * (not flat)))
        configure(point, co=co, handle_left=co - (0.5, 0.25, 0), handle_right=np.add(co, (1, 0.5, 0)))
    for index, point in enumerate(points):
        configure(point, handle_left_type=handles, handle_right_type=handles)
        configure(point, **{flag: (index, side) in picked for side, flag in enumerate(FLAGS)})
    return add("Path", data, **values)


def nurbs(surface=False, **values):
    """Add a NURBS path or surface with every other point selected."""
    if surface:
        bpy.ops.surface.primitive_nurbs_surface_sphere_add()
    else:
        bpy.ops.curve.primitive_nurbs_path_add()
    obj = configure(bpy.context.object, location=(3, 1, 2), rotation_euler=(0.1, 0.2, 0.3), **values)
    for index, point in enumerate(obj.data.splines[0].points):
        point.select = index % 2 == 0
    return obj


def lattice(**values):
    """Add a lattice with every other point selected."""
    obj = add("Cage", configure(bpy.data.lattices.new("Cage"), points_u=3), **values)
    for index, point in enumerate(obj.data.points):
        point.select = index % 2 == 0
    return obj


def pick_joints(obj, joints):
    """Each is a bone's name with "head" or "tail". As in Blender, a connected head goes with its parent's tail."""
    for bone in obj.data.edit_bones:
        bone.select_tail = (bone.name, "tail") in joints
    for bone in obj.data.edit_bones:
        bone.select_head = bone.parent.select_tail if bone.use_connect else (bone.name, "head") in joints
        bone.select = bone.select_head and bone.select_tail
    return obj


def both_joints(*names):
    """Return both joints of each named bone, for `pick_joints`."""
    return [(name, end) for name in names for end in ("head", "tail")]


def settled(obj):
    """Bones that a script has made have stale lengths and two radii a joint, which Blender's Rotate would tidy."""
    for bone in obj.data.edit_bones:
        bone.tail_radius = bone.head_radius
    bpy.ops.object.mode_set(mode="OBJECT")
    return edit(obj)


def arms(mirrored=True, **values):
    """A spine with two arms, in Edit Mode. The right is not quite the mirror image of the left."""
    obj = edit(add("Rig", bpy.data.armatures.new("Rig"), **values))
    new = obj.data.edit_bones.new
    spine = configure(new("Spine"), head=(0, 0, 0), tail=(0, 0, 2))
    for side, x in (("L", 1), ("R", -1.1)):
        arm = configure(new(f"Arm.{side}"), head=(0.5 * x, 0, 2), tail=(2 * x, 0.5, 2), roll=0.3 * x, parent=spine)
        configure(new(f"Hand.{side}"), head=arm.tail, tail=(3 * x, 0, 1), roll=x, parent=arm, use_connect=True)
    settled(obj).data.use_mirror_x = mirrored
    return obj


def grid(axes="x", picked=lambda x, y: x > 0.4 and y > 0.4, size=4, **values):
    """Add a grid in Edit Mode, symmetric on these axes, with the vertices selected that `picked` accepts."""
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=size, y_subdivisions=size, enter_editmode=True)
    obj = configure(bpy.context.object, location=(3, 1, 2), rotation_euler=(0.1, 0.2, 0.3), **values)
    configure(obj.data, **{f"use_mirror_{axis}": True for axis in axes})
    bpy.ops.mesh.select_all(action="DESELECT")
    mesh = bmesh.from_edit_mesh(obj.data)
    for vertex in mesh.verts:
        vertex.select_set(picked(*vertex.co.xy))
    mesh.select_flush_mode()
    return obj


def local_points(obj):
    """Return every point of a mesh, an armature, a lattice or a curve, in its own space."""
    if obj.type == "MESH":
        return np.array([vertex.co[:] for vertex in bmesh.from_edit_mesh(obj.data).verts])
    if obj.type == "ARMATURE":
        if obj.mode != "EDIT":
            return np.array([end[:] for bone in obj.data.bones for end in (bone.head_local, bone.tail_local)])
        return np.array([end[:] for bone in obj.data.edit_bones for end in (bone.head, bone.tail)])
    if obj.type == "LATTICE":
        return np.array([point.co_deform[:] for point in obj.data.points])
    (spline,) = obj.data.splines
    found = [getattr(point, side)[:] for point in spline.bezier_points for side in SIDES]
    return np.array(found or [point.co[:3] for point in spline.points])


def world_points(obj):
    """Return every point of the object, in the world."""
    return moved(world(obj), local_points(obj))


def all_values(obj, fields=BONE_FIELDS):
    """Return the points and whatever else a turn could change, as one row of numbers."""
    more = [getattr(bone, name) for bone in getattr(obj.data, "edit_bones", ()) for name in fields]
    for spline in getattr(obj.data, "splines", ()):
        more += [point.co.w for point in spline.points]
        more += [
            len(kind) + ord(kind[0])
            for each in spline.bezier_points
            for kind in (each.handle_left_type, each.handle_right_type)
        ]
    return np.r_[local_points(obj).ravel(), more]


def bone_chain(joints, **values):
    """Add three connected bones in Edit Mode, with these joints selected."""
    return pick_joints(settled(edit(rig(connected=True, **values))), joints)


# For each kind of point: what builds it in Edit Mode, and which of its points are selected.
KINDS = {
    "Bézier": (lambda: edit(bezier(**MIRRORED_UNEVENLY)), [0, 1, 2, 6, 7, 8]),
    "NURBS": (lambda: edit(nurbs(**MIRRORED_UNEVENLY)), slice(None, None, 2)),
    "surface": (lambda: edit(nurbs(surface=True, **MIRRORED_UNEVENLY)), slice(None, None, 2)),
    "lattice": (lambda: edit(lattice(**MIRRORED_UNEVENLY)), slice(None, None, 2)),
    "bones": (lambda: bone_chain([("Upper", "tail"), ("Lower", "tail")], **MIRRORED_UNEVENLY), [1, 2, 3, 4]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_selected_points_turn_in_world_space_and_the_rest_stay(kind):
    build, chosen = KINDS[kind]
    obj = build()
    expected = world_points(obj)
    values = state()
    for angle in (ANGLE, -2.0):
        expected[chosen] = moved(turn(angle=angle), expected[chosen])
        rotate(pivot=PIVOT, axis=SLANT, angle=angle)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert world_points(obj) == pytest.approx(expected, abs=1e-4)
    assert state() == values


@pytest.mark.parametrize("kind", KINDS)
def test_the_evaluated_object_follows_while_it_is_still_being_edited(kind):
    build, _ = KINDS[kind]
    obj = build()
    updated = []
    bpy.context.view_layer.update()
    bpy.app.handlers.depsgraph_update_post.append(
        lambda _, graph: updated.extend(each.id.original for each in graph.updates if each.is_updated_geometry)
    )
    rotate(pivot=PIVOT, angle=1)
    assert obj in updated


@pytest.mark.parametrize("kind", ["Bézier", "NURBS", "surface", "lattice"])
def test_points_land_where_blenders_rotate_puts_them(kind):
    as_blender_does(KINDS[kind][0], all_values)


@pytest.mark.parametrize("handles", ["FREE", "ALIGNED", "AUTO", "VECTOR"])
@pytest.mark.parametrize("picked", [[(1, 1)], [(1, 0)], [(1, 2), (2, 1)], [(1, 0), (1, 2)], [(1, 0), (1, 1), (1, 2)]])
def test_handles_behave_as_under_blenders_rotate(handles, picked):
    as_blender_does(lambda: edit(bezier(handles, picked)), all_values)


@pytest.mark.parametrize("joints", [[("Upper", "head")], [("Upper", "tail")], [("Hand", "tail")]])
def test_a_joint_swings_its_bones_as_under_blenders_rotate(joints):
    as_blender_does(lambda: bone_chain(joints), all_values)


def test_whole_bones_have_the_joints_and_envelopes_that_blenders_rotate_gives():
    as_blender_does(KINDS["bones"][0], lambda obj: all_values(obj, BONE_FIELDS[1:]))


def test_a_whole_bone_that_swings_without_twisting_has_the_roll_that_blenders_rotate_gives():
    as_blender_does(lambda: bone_chain(both_joints("Upper"), rotation_euler=(0, 0, 0)), all_values, axis=(1, 2, -0.3))


@pytest.mark.parametrize("axis", [SLANT, (0.3, 0, 1), (1, 0, 0)])
def test_a_whole_bone_turns_as_one_body_with_its_roll(axis):
    obj = bone_chain(both_joints("Upper", "Lower", "Hand"), scale=(-2, 2, 2))
    before = [world(obj) @ np.array(bone.matrix) for bone in obj.data.edit_bones]
    rotate(pivot=PIVOT, axis=axis, angle=2.5)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_exact(worlds(obj.pose.bones), turn(axis=axis, angle=2.5) @ before)


@pytest.mark.parametrize("build", [bezier, lattice, rig])
def test_several_objects_turn_at_once_and_shared_data_turns_once(build):
    first, second = build(), build(location=(-4, 0, 1), scale=(2, 1, 1))
    edit(first, second, add("Twin", first.data, location=(9, 0, 0)))
    getattr(bpy.ops, first.type.lower()).select_all(action="SELECT")
    before = [world_points(obj) for obj in (first, second)]
    by_hand()
    for obj, start in zip((first, second), before):
        assert world_points(obj) == pytest.approx(moved(turn(), start), abs=1e-4)


def test_keep_orientation_carries_points_round_by_their_centre():
    obj = edit(bezier(**MIRRORED_UNEVENLY))
    expected = world_points(obj)
    centre = expected[[1, 7]].mean(0)
    expected[KINDS["Bézier"][1]] += moved(turn(), centre) - centre
    by_hand(keep_orientation=True)
    assert world_points(obj) == pytest.approx(expected, abs=1e-4)


def test_hidden_points_and_bones_stay():
    obj = edit(bezier("FREE"))
    configure(obj.data.splines[0].bezier_points[0], hide=True, select_control_point=True)
    before = local_points(obj)
    by_hand()
    assert (local_points(obj) != before).any(1).nonzero()[0].tolist() == [6, 7, 8]
    bpy.ops.object.mode_set(mode="OBJECT")
    obj = pick_joints(edit(rig()), both_joints("Upper", "Lower"))
    shelf = obj.data.collections.new("Shelf")
    shelf.assign(obj.data.edit_bones["Lower"])
    shelf.is_visible = False
    before = local_points(pick_joints(obj, both_joints("Upper", "Lower")))
    by_hand()
    assert (local_points(obj) != before).any(1).nonzero()[0].tolist() == [0, 1]


def test_a_locked_bone_is_an_obstacle(capfd):
    obj = pick_joints(edit(rig()), both_joints("Upper", "Lower"))
    obj.data.edit_bones["Lower"].lock = True
    before = all_values(obj), local_points(obj)
    with refused('"Rig"', '"Lower"', "Lock"):
        rotate(angle=1)
    assert (all_values(obj) == before[0]).all()
    by_hand()
    assert (local_points(obj) != before[1]).any(1).nonzero()[0].tolist() == [0, 1]
    assert '"Lower"' in capfd.readouterr().out


def test_a_2d_curve_turns_only_in_its_plane():
    obj = edit(bezier(flat=True))
    before = world_points(obj)
    normal = world(obj)[:3, 2]
    with refused('"Path"', "2D curve"):
        rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE)
    rotate(pivot=PIVOT, axis="Z", space="LOCAL", angle=ANGLE)
    assert world_points(obj)[:3] == pytest.approx(moved(turn(axis=normal), before[:3]), abs=1e-4)
    assert not local_points(obj)[:, 2].any()


@pytest.mark.parametrize("build", [bezier, lattice])
def test_the_active_shape_key_turns_unless_it_is_locked(build):
    obj = build()
    basis, bent = obj.shape_key_add(), obj.shape_key_add()
    obj.active_shape_key_index = 1
    bent.lock_shape = True
    before = basis.data[0].co[:]
    edit(obj)
    with refused("shape key", "locked"):
        rotate(angle=1)
    bent.lock_shape = False
    by_hand()
    bpy.ops.object.mode_set(mode="OBJECT")
    found = [block.data[0].co[:] for block in obj.data.shape_keys.key_blocks]
    assert moved(world(obj), found) == pytest.approx(
        np.r_[moved(world(obj), before), moved(turn() @ world(obj), before)], abs=1e-4
    )


@pytest.mark.parametrize(("kind", "noun"), [("Bézier", "points"), ("lattice", "points"), ("bones", "bones")])
def test_what_edit_mode_cannot_do_is_a_clear_error(kind, noun):
    obj = KINDS[kind][0]()
    with refused("cannot be keyed"):
        animate(angle=1, frames=(1, 5))
    with refused("cannot be copied"):
        rotate_copies(count=1)
    getattr(bpy.ops, obj.type.lower()).select_all(action="DESELECT")
    with refused(f"Select some {noun}"):
        rotate(angle=1)
    with refused(f"Select some {noun}", error=RuntimeError):
        bpy.ops.pivot_rotate.pivot_from_selection()


@pytest.mark.parametrize("kind", ["text", "metaball"])
def test_other_edit_modes_say_that_they_are_not_supported(kind):
    getattr(bpy.ops.object, f"{kind}_add")(enter_editmode=True)
    with refused("not supported"):
        rotate(angle=1)


@pytest.mark.parametrize(
    ("build", "rows", "along"),
    [
        (lambda: edit(bezier(picked=[(1, 0), (1, 1), (1, 2)])), [4], None),
        (lambda: edit(bezier(picked=[(1, 2)])), [5], None),
        (lambda: edit(bezier()), [1, 7], (1, 7)),
        (lambda: edit(nurbs()), [0, 4], (0, 4)),
        (lambda: edit(lattice()), slice(None, None, 2), None),
        (lambda: bone_chain([("Upper", "tail")]), [1], None),
        (lambda: bone_chain([("Upper", "head"), ("Hand", "tail")]), [0, 5], (0, 5)),
        (KINDS["bones"][0], [2], (2, 3)),
    ],
)
def test_from_selection_works_in_each_edit_mode(settings, build, rows, along):
    found = world_points(build())
    bpy.ops.pivot_rotate.pivot_from_selection()
    assert settings.pivot_point[:] == pytest.approx(found[rows].mean(0), abs=1e-5)
    assert settings.axis == ("CUSTOM" if along else "Z")
    if along:
        assert np.cross(found[along[1]] - found[along[0]], settings.axis_vector) == pytest.approx(0, abs=1e-5)


SYMMETRIC = {
    "one side": lambda: grid(**MIRRORED_UNEVENLY),
    "the left side": lambda: grid(picked=lambda x, y: x < -0.4 and y > 0.4),
    "across the plane": lambda: grid(picked=lambda x, y: x > -0.6 and y > 0.4),
    "two axes": lambda: grid("xy"),
    "three axes, on the planes": lambda: grid("xyz", lambda x, y: x > -0.1 and y > -0.6),
    "an elbow": lambda: pick_joints(arms(), [("Arm.R", "tail")]),
    "both wrists and the neck": lambda: pick_joints(
        arms(), [("Hand.L", "tail"), ("Hand.R", "tail"), ("Spine", "tail")]
    ),
}


@pytest.mark.parametrize("case", SYMMETRIC)
def test_symmetry_is_that_of_blenders_rotate(case):
    as_blender_does(SYMMETRIC[case], lambda obj: all_values(obj, ["roll"]))  # Blender mirrors envelopes only in part


@pytest.mark.parametrize("axes", ["x", "xy"])
def test_mesh_symmetry_gives_the_mirror_image_and_keeps_the_seam_on_its_plane(axes):
    obj = grid(axes, lambda x, y: x > -0.1 and y > 0.4, **MIRRORED_UNEVENLY)
    start = local_points(obj)
    space = world(obj)
    signs = np.where((start < 0) & [axis in axes for axis in "xyz"], -1, 1)
    landed = moved(np.linalg.inv(space) @ turn() @ space, start * signs) * signs
    landed[start[:, 0] == 0, 0] = 0
    by_hand()
    assert local_points(obj) == pytest.approx(np.where((start * signs)[:, 1:2] > 0.4, landed, start), abs=1e-4)


def test_x_mirror_gives_the_other_arm_the_mirror_image_with_its_roll():
    obj = pick_joints(arms(), both_joints("Arm.L", "Hand.L"))
    space = world(obj)
    flip = np.diag([-1, 1, 1, 1])
    left = [
        np.linalg.inv(space) @ turn() @ space @ np.array(obj.data.edit_bones[f"{name}.L"].matrix)
        for name in ("Arm", "Hand")
    ]
    by_hand()
    bpy.ops.object.mode_set(mode="OBJECT")
    for name, wanted in zip(("Arm", "Hand"), left):
        assert_exact([obj.data.bones[f"{name}.{side}"].matrix_local for side in "LR"], [wanted, flip @ wanted @ flip])
        assert len({obj.data.bones[f"{name}.{side}"].envelope_distance for side in "LR"}) == 1


@pytest.mark.parametrize("case", ["one side", "an elbow"])
@pytest.mark.parametrize("command", [lambda: rotate(angle=1), lambda: bpy.ops.pivot_rotate.rotate(angle=1)])
def test_a_script_does_not_mirror_unless_it_asks(case, command):
    obj = SYMMETRIC[case]()
    before = local_points(obj)
    command()
    assert len(set(np.sign(before[(local_points(obj) != before).any(1), 0]))) == 1


def test_topology_mirror_is_an_obstacle():
    obj = grid()
    obj.data.use_mirror_topology = True
    before = local_points(obj)
    with refused("Topology Mirror", error=RuntimeError):
        by_hand()
    assert (local_points(obj) == before).all()


ALL = {**{name: build for name, (build, _) in KINDS.items()}, **SYMMETRIC}


@pytest.mark.parametrize("build", [*ALL.values(), lambda: edit(bezier("AUTO", [(1, 0), (3, 1)]))], ids=[*ALL, "auto"])
def test_a_drag_starts_afresh_at_each_angle_and_cancelling_puts_back_every_bit(settings, build):
    obj = build()
    before = all_values(obj)
    with dragged(settings) as (targets, drag_to):
        drag_to(2.0)
        drag_to(ANGLE)
        during = all_values(obj)
        targets.restore()
    assert (all_values(obj) == before).all()
    by_hand()
    assert all_values(obj) == pytest.approx(during, abs=1e-5)


@pytest.mark.parametrize("case", ALL)
def test_the_ghost_is_where_the_points_land(settings, case):
    obj = ALL[case]()
    before = world_points(obj)
    shown = ghost(settings)
    assert (world_points(obj) == before).all()
    by_hand()
    after = world_points(obj)
    assert gaps(shown, after).max() < 1e-4
    assert gaps(after[abs(after - before).max(1) > 1e-3], shown).max() < 1e-4


def test_the_ghost_of_a_large_symmetric_mesh_shows_both_sides(settings):
    obj = grid(picked=lambda x, y: x > 0.8 and y > 0.8, size=64)
    shown = ghost(settings)
    by_hand()
    assert gaps(shown, world_points(obj)).max() < 1e-4
    assert len(np.unique(shown.round(3), axis=0)) == 2 * obj.data.total_vert_sel
