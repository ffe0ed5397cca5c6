"""Saved pivots stay on the geometry when the origin leaves it, and say so when they cannot."""

import json
import warnings
from itertools import product

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Matrix

import pivot_rotate
from pivot_rotate import PivotWarning, animate, rotate, save_pivot, saved_pivots
from pivot_rotate.jobs import saving
from pivot_rotate.pivots import saved
from pivot_rotate.unasked import idle
from support import (
    PIVOT,
    ROOT,
    SLANT,
    add,
    assert_exact,
    blenders_rotate,
    by_hand,
    configure,
    cube,
    moved,
    play,
    rig,
    select,
    turn,
    world,
)

STORE = "pivot_rotate_pivots"
UNIT = np.divide(SLANT, np.linalg.norm(SLANT))
RELEASE = ROOT.parent / "shared" / "released" / "9ee8665.json"
ops = bpy.ops


@pytest.fixture(params=["enabled", "script"])
def enabled_or_not(request):
    """Runs a test with the add-on's handlers, and as a script that never registers it."""
    if request.param == "enabled":
        request.getfixturevalue("settings")


def made_by(operator, **values):
    operator(**values)
    return bpy.context.object


def converted(obj, target):
    try:
        ops.object.convert(target=target)
    except TypeError:
        pytest.skip(f"this Blender cannot convert to {target}")
    return obj


def grease_pencil():
    if bpy.app.version < (4, 3):
        return made_by(ops.object.gpencil_add, type="MONKEY")
    return made_by(ops.object.grease_pencil_add, type="MONKEY")


def with_shape_key(obj):
    obj.shape_key_add()
    obj.shape_key_add().data[0].co.x += 1
    return obj


def polyline(*points):
    mesh = bpy.data.meshes.new("Line")
    mesh.from_pydata(points, [], [])
    return add("Line", mesh)


SOLIDS = {
    "cube": cube,
    "monkey": lambda: made_by(ops.mesh.primitive_monkey_add),
    "dense sphere": lambda: made_by(ops.mesh.primitive_ico_sphere_add, subdivisions=5),
    "shape keys": lambda: with_shape_key(cube()),
    "surface": lambda: made_by(ops.surface.primitive_nurbs_surface_sphere_add),
    "lattice": lambda: made_by(ops.object.add, type="LATTICE"),
    "point cloud": lambda: converted(made_by(ops.mesh.primitive_monkey_add), "POINTCLOUD"),
}
FLAT = {
    "armature": rig,
    "grease pencil": grease_pencil,
    "plane": lambda: made_by(ops.mesh.primitive_plane_add),
    "bezier": lambda: made_by(ops.curve.primitive_bezier_curve_add),
    "circle": lambda: made_by(ops.curve.primitive_bezier_circle_add),
    "path": lambda: made_by(ops.curve.primitive_nurbs_path_add),
    "hair curves": lambda: converted(made_by(ops.curve.primitive_nurbs_circle_add), "CURVES"),
    "one bone": lambda: made_by(ops.object.armature_add),
    "one vertex": lambda: polyline((1, 2, 3)),
}
SHAPES = SOLIDS | FLAT


def apply_scale():
    ops.object.transform_apply(location=False, rotation=False)


def set_origin():
    bpy.context.scene.cursor.location = 0.3, -2, 5
    ops.object.origin_set(type="ORIGIN_CURSOR")


def turn_origin(rotate_selection):
    bpy.context.scene.tool_settings.use_transform_data_origin = True
    rotate_selection()
    bpy.context.scene.tool_settings.use_transform_data_origin = False


COMMANDS = {
    "apply scale": apply_scale,
    "apply all": lambda: ops.object.transform_apply(),
    "set origin": set_origin,
}


def hinged(obj, scale=(0.5, -2, 3)):
    """Place and select the object, and save a hinge on it."""
    select(configure(obj, location=(3, 1, 2), rotation_euler=(0.1, 0.2, 0.3), scale=scale))
    save_pivot(obj, "Hinge", PIVOT, axis=SLANT)
    return obj


def assert_hinge(item, point=PIVOT, axis=UNIT):
    hinge = saved_pivots(item)["Hinge"]
    assert hinge.point[:] == pytest.approx(point, abs=1e-4)
    assert hinge.axis[:] == pytest.approx(axis, abs=1e-4)
    assert saved.warning(item, "Hinge") is None


def hinge_of(item):
    hinge = saved_pivots(item)["Hinge"]
    return hinge.point[:], hinge.axis[:]


def edit(obj, change):
    editable = bmesh.new()
    editable.from_mesh(obj.data)
    change(editable)
    editable.to_mesh(obj.data)
    obj.data.update()


def scramble(obj):
    rng = np.random.default_rng(0)
    for vertex in obj.data.vertices:
        vertex.co = rng.normal(size=3)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_hinge_stays_through_blenders_commands(shape, command):
    obj = hinged(SHAPES[shape]())
    before = world(obj)
    COMMANDS[command]()
    assert abs(world(obj) - before).max() > 0.1
    assert_hinge(obj)


@pytest.mark.parametrize(("shape", "is_enabled"), [*product(SOLIDS, [False]), *product(SHAPES, [True])])
def test_a_hinge_stays_through_a_sequence_in_which_the_object_is_moved_too(request, shape, is_enabled):
    if is_enabled:
        request.getfixturevalue("settings")
    obj = hinged(SHAPES[shape]())
    for command in COMMANDS.values():
        configure(obj, location=(1, 2, -1), rotation_euler=(1, 0.5, 2), scale=(-2, 0.7, 1.5))
        expected = hinge_of(obj)
        command()
        assert_hinge(obj, *expected)


@pytest.mark.parametrize("whose", ["ours", "Blender's"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_hinge_stays_through_affect_only_origins(settings, shape, whose):
    unsupported = {"ours": ["grease pencil"], "Blender's": ["grease pencil", "hair curves", "point cloud"]}
    if shape in unsupported[whose]:
        pytest.skip("Affect Only Origins does not work on this type in every Blender")
    obj = hinged(SHAPES[shape](), scale=(0.5, 2, 3))
    before = world(obj)
    command = by_hand if whose == "ours" else blenders_rotate
    turn_origin(lambda: command(pivot=(4, 4, 4), axis=(0, 1, 1)))
    assert_exact(world(obj), turn((4, 4, 4), (0, 1, 1)) @ before)
    assert_hinge(obj)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_hinge_stays_on_a_metaball(enabled_or_not, command):
    ball = hinged(made_by(ops.object.metaball_add), scale=(1, 1, 1))
    configure(ball, scale=(2, 2, 2), rotation_euler=(1, 2, 3))
    expected = hinge_of(ball)
    COMMANDS[command]()
    assert_hinge(ball, *expected)


def test_a_pivot_stays_on_the_letters_of_a_text(enabled_or_not):
    def first_vertex():
        bpy.context.view_layer.update()
        return text.matrix_world @ text.evaluated_get(bpy.context.view_layer.depsgraph).to_mesh().vertices[0].co

    text = configure(made_by(ops.object.text_add), location=(1, 2, 5), scale=(2, 2, 2))
    save_pivot(text, "Serif", first_vertex())
    for command in (set_origin, apply_scale):
        command()
        assert saved_pivots(text)["Serif"].point[:] == pytest.approx(first_vertex()[:], abs=1e-4)


def test_a_hinge_stays_on_an_instanced_collection():
    parts = bpy.data.collections.new("Parts")
    parts.objects.link(cube())
    instance = hinged(add(instance_type="COLLECTION", instance_collection=parts))
    set_origin()
    assert parts.instance_offset.length > 0
    assert_hinge(instance)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("shape", ["armature", "one bone"])
def test_a_hinge_on_a_bone_stays(enabled_or_not, shape, command):
    puppet = hinged(SHAPES[shape](), scale=(0.5, 2, 3))
    save_pivot(puppet.pose.bones[-1], "Hinge", PIVOT, axis=SLANT)
    COMMANDS[command]()
    assert_hinge(puppet.pose.bones[-1])


def test_a_bone_that_is_moved_in_edit_mode_takes_its_pivots_along(enabled_or_not):
    puppet = rig(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot([puppet.pose.bones["Hand"], puppet.pose.bones["Upper"]], "Hinge", PIVOT, axis=SLANT)
    ops.object.mode_set(mode="EDIT")
    hand = puppet.data.edit_bones["Hand"]
    hand.matrix = Matrix.Translation((0, 0, 2)) @ hand.matrix
    ops.object.mode_set(mode="OBJECT")
    assert_hinge(puppet.pose.bones["Hand"], np.add(PIVOT, (0, 0, 2)))
    assert_hinge(puppet.pose.bones["Upper"])


def test_a_bone_that_was_rolled_keeps_its_pivots_through_apply_scale(settings):
    puppet = rig(scale=(2, 2, 2))
    save_pivot(puppet.pose.bones["Hand"], "Hinge", PIVOT, axis=SLANT)
    ops.object.mode_set(mode="EDIT")
    puppet.data.edit_bones["Hand"].roll += 1
    ops.object.mode_set(mode="OBJECT")
    expected = hinge_of(puppet.pose.bones["Hand"])
    apply_scale()
    assert_hinge(puppet.pose.bones["Hand"], *expected)


def test_every_user_of_a_shared_mesh_keeps_its_hinge(enabled_or_not):
    first = hinged(cube())
    second = add("Second", first.data, location=(9, 9, 9))
    save_pivot(second, "Hinge", PIVOT, axis=SLANT)
    select(first, second)
    set_origin()
    assert_hinge(first)
    assert_hinge(second)


def test_a_door_whose_origin_is_on_its_corner_follows_apply_scale(enabled_or_not):
    door = cube()
    door.data.transform(Matrix.Translation((1, 1, 1)))
    hinged(door, scale=(1, 1, 1)).scale.x = 3
    expected = hinge_of(door)
    apply_scale()
    assert_hinge(door, *expected)


@pytest.mark.parametrize("indices", [[0], [7], [0, 1], [0, 1, 2], [0, 1, 2, 3], [0, 3, 5, 6]])
@pytest.mark.parametrize("shape", ["cube", "monkey"])
def test_moving_a_few_vertices_does_not_move_it(enabled_or_not, shape, indices):
    obj = hinged(SHAPES[shape]())
    for index in indices:
        obj.data.vertices[index].co.x -= 0.7
    assert_hinge(obj)


@pytest.mark.parametrize("indices", [[0], [0, 1], [0, 1, 2]])
def test_moving_some_corners_of_a_plane_does_not_move_it(indices):
    plane = hinged(SHAPES["plane"]())
    for index in indices:
        plane.data.vertices[index].co.z += 0.7
    assert_hinge(plane)


def test_dragging_a_face_of_a_box_in_edit_mode_is_not_taken_for_a_scale(settings):
    door = cube()
    door.data.transform(Matrix.Translation((1, 1, 1)))
    hinged(door, scale=(1, 1, 1))
    ops.ed.undo_push()
    ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT")
    for vertex in bmesh.from_edit_mesh(door.data).verts:
        vertex.co.z *= 1.5
    ops.object.editmode_toggle("EXEC_DEFAULT", True)
    assert_hinge(door)

    ops.ed.undo_push()
    ops.ed.undo()
    door = bpy.data.objects["Cube"]
    assert door.dimensions.z == pytest.approx(3)
    assert_hinge(door)


def test_apply_all_is_followed_where_it_happens_to_leave_a_face_in_place(settings):
    box = cube(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    select(box)
    save_pivot(box, "Hinge", (1, 1, 0), axis="Z")
    configure(box, location=(0, 0, 1), scale=(1, 1, 2))
    ops.object.transform_apply()
    assert_hinge(box, (1, 1, 1), (0, 0, 1))


EDITS = {
    "move": lambda mesh: bmesh.ops.translate(mesh, verts=list(mesh.verts)[:1], vec=(0.3, 0.2, 0.1)),
    "delete": lambda mesh: bmesh.ops.delete(mesh, geom=list(mesh.verts)[:2]),
    "subdivide": lambda mesh: bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=1),
    "bevel": lambda mesh: bmesh.ops.bevel(mesh, geom=mesh.edges, offset=0.1, affect="EDGES"),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("change", EDITS)
def test_a_hinge_stays_through_an_edit_and_then_a_command(enabled_or_not, change, command):
    door = hinged(cube())
    edit(door, EDITS[change])
    assert_hinge(door)
    COMMANDS[command]()
    assert_hinge(door)

    for _ in range(2):
        before = world(door)
        rotate(door, "Hinge", angle=0.7)
        assert_exact(world(door), turn() @ before)


@pytest.mark.parametrize("seed", range(10))
def test_with_the_add_on_enabled_any_sequence_of_edits_moves_and_commands_is_followed(settings, seed):
    rng = np.random.default_rng(seed)
    obj = hinged(SHAPES["monkey"]())
    for _ in range(8):
        configure(obj, location=rng.normal(size=3), rotation_euler=rng.normal(size=3), scale=rng.uniform(0.6, 1.6, 3))
        expected = hinge_of(obj)
        edit(obj, EDITS[rng.choice(["move", "delete"])])
        COMMANDS[rng.choice(list(COMMANDS))]()
        assert_hinge(obj, *expected)


def in_edit_mode(command):
    ops.object.mode_set(mode="EDIT")
    (ops.mesh if bpy.context.object.type == "MESH" else ops.curve).select_all(action="SELECT")
    command()
    ops.object.mode_set(mode="OBJECT")


@pytest.mark.parametrize("then", [None, "set origin", "apply all"])
@pytest.mark.parametrize("order", ["REVERSE", "RANDOMIZE", "CURSOR_DISTANCE"])
@pytest.mark.parametrize("shape", ["cube", "plane", "monkey"])
def test_sort_elements_leaves_a_hinge_where_it_is(enabled_or_not, shape, order, then):
    obj = hinged(SHAPES[shape]())
    bpy.context.scene.cursor.location = 9, 5, 7
    in_edit_mode(lambda: ops.mesh.sort_elements(type=order, elements={"VERT"}))
    if then:
        COMMANDS[then]()
    assert_hinge(obj)


@pytest.mark.parametrize("shape", ["circle", "path", "bezier"])
def test_switch_direction_leaves_a_hinge_where_it_is(request, enabled_or_not, shape):
    obj = hinged(SHAPES[shape]())
    in_edit_mode(ops.curve.switch_direction)
    assert saved.read(obj)["Hinge"].point == pytest.approx(moved(np.linalg.inv(world(obj)), [PIVOT])[0], abs=1e-4)
    if "settings" in request.fixturenames:
        assert_hinge(obj)


@pytest.mark.parametrize("shape", ["cube", "circle"])
def test_an_applied_quarter_turn_is_followed_though_it_leaves_the_shape_alike(enabled_or_not, shape):
    obj = configure(SHAPES[shape](), location=(0, 0, 0), rotation_euler=(0, 0, 0))
    select(obj)
    save_pivot(obj, "Hinge", (1, 0, 0), axis="Y")
    obj.rotation_euler.z = np.pi / 2
    ops.object.transform_apply()
    assert_hinge(obj, (0, 1, 0), (-1, 0, 0))


def extrude_a_face(mesh):
    (face,) = bmesh.ops.extrude_discrete_faces(mesh, faces=list(mesh.faces)[:1])["faces"]
    bmesh.ops.translate(mesh, verts=face.verts, vec=(-0.3, 0, 0))


def inset_a_face(mesh):
    bmesh.ops.inset_region(mesh, faces=list(mesh.faces)[:1], thickness=0.1)


@pytest.mark.parametrize("change", [extrude_a_face, inset_a_face, EDITS["bevel"]])
def test_a_box_that_is_moved_by_its_width_and_edited_takes_its_hinge_along(enabled_or_not, change):
    def move_and_change(mesh):
        mesh.transform(Matrix.Translation((2, 0, 0)))
        change(mesh)

    box = cube(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot(box, "Hinge", (1, 1, 0), axis="Z")
    edit(box, move_and_change)
    assert_hinge(box, (3, 1, 0), (0, 0, 1))


@pytest.mark.parametrize("shape", ["cylinder", "uv_sphere", "torus", "grid", "monkey"])
@pytest.mark.parametrize("motion", [Matrix.Diagonal((1.5, 1, 1, 1)), Matrix.Rotation(0.5, 4, "X")], ids=["S X", "R X"])
def test_a_whole_mesh_that_is_transformed_in_edit_mode_takes_its_pivot_along(settings, shape, motion):
    obj = made_by(getattr(ops.mesh, f"primitive_{shape}_add"))
    index = int(np.argmax([vertex.co.dot((1, 0.9, 0.8)) for vertex in obj.data.vertices]))
    save_pivot(obj, "Corner", obj.data.vertices[index].co)
    ops.object.mode_set(mode="EDIT")
    bmesh.from_edit_mesh(obj.data).transform(motion)
    ops.object.mode_set(mode="OBJECT")
    assert saved_pivots(obj)["Corner"].point[:] == pytest.approx(obj.data.vertices[index].co[:], abs=1e-4)


def raise_the_top_and_extrude(mesh):
    top = max(mesh.faces, key=lambda face: face.normal.z)
    bmesh.ops.translate(mesh, verts=top.verts, vec=(0, 0, 0.5))
    (face,) = bmesh.ops.extrude_discrete_faces(mesh, faces=[top])["faces"]
    bmesh.ops.translate(mesh, verts=face.verts, vec=(0, 0, 0.3))


def widen_the_sides(mesh):
    for vertex in mesh.verts:
        vertex.co.x *= 1.5 if abs(vertex.co.x) > 0.5 else 1


def raise_the_caps_and_subdivide(mesh):
    bmesh.ops.translate(mesh, verts=[vertex for vertex in mesh.verts if abs(vertex.co.z) > 0.5], vec=(0, 0, 0.5))
    bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=1)


@pytest.mark.parametrize(
    ("shape", "change"),
    [("cylinder", widen_the_sides), ("uv_sphere", raise_the_caps_and_subdivide), ("cube", raise_the_top_and_extrude)],
)
def test_an_edit_of_a_part_leaves_a_hinge_where_it_is_though_the_landmarks_suggest_more(settings, shape, change):
    obj = made_by(getattr(ops.mesh, f"primitive_{shape}_add"))
    save_pivot(obj, "Hinge", PIVOT, axis=SLANT)
    ops.object.mode_set(mode="EDIT")
    change(bmesh.from_edit_mesh(obj.data))
    ops.object.mode_set(mode="OBJECT")
    assert_hinge(obj)


def test_a_box_that_is_doubled_and_moved_on_to_its_old_corners_leaves_its_hinge_in_doubt(enabled_or_not):
    def double_and_move(mesh):
        (face,) = bmesh.ops.extrude_discrete_faces(mesh, faces=list(mesh.faces)[:1])["faces"]
        bmesh.ops.translate(mesh, verts=face.verts, vec=(-2, 0, 0))
        mesh.transform(Matrix.Translation((2, 0, 0)))

    box = cube(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot(box, "Hinge", (1, 1, 0), axis="Z")
    edit(box, double_and_move)
    assert "could not be followed" in saved.warning(box, "Hinge")


def test_a_plane_that_is_solidified_is_not_taken_to_have_moved(enabled_or_not):
    plane = SHAPES["plane"]()
    save_pivot(plane, "Hinge", (1, 0, 0), axis="Y")
    ops.object.modifier_apply(modifier=configure(plane.modifiers.new("Thick", "SOLIDIFY"), offset=0).name)
    assert saved.read(plane)["Hinge"].point == (1, 0, 0)


def test_a_door_that_is_triangulated_and_mirrored_takes_its_hinge_along(enabled_or_not):
    door = cube(location=(0, 0, 0), rotation_euler=(0, 0, 0))
    select(door)
    save_pivot(door, "Hinge", (-1, 0, 0), axis="Z")
    edit(door, lambda mesh: bmesh.ops.triangulate(mesh, faces=mesh.faces))
    door.data.transform(Matrix.Diagonal((-1, 1, 1, 1)))
    assert_hinge(door, (1, 0, 0), (0, 0, -1))


def test_the_scale_of_a_whole_crowd_is_noted_when_blender_is_idle(settings):
    planes = [SHAPES["plane"]() for _ in range(100)]
    save_pivot(planes, "Hinge", (0, 0, 1), axis="Z")
    select(*planes)
    for plane in planes:
        plane.scale = 2, 1, 3
    bpy.context.view_layer.update()
    while not idle.work():
        pass
    apply_scale()
    for plane in planes:
        assert_hinge(plane, (0, 0, 3), (0, 0, 1))


def test_a_hinge_stays_through_any_number_of_edits_by_a_script(settings):
    obj = hinged(SHAPES["monkey"]())
    for vertex in obj.data.vertices:
        vertex.co *= 1 + vertex.index % 7 / 50
        bpy.context.view_layer.update()
    apply_scale()
    assert_hinge(obj)


def test_a_slight_edit_of_a_shared_mesh_waits_until_blender_is_idle(settings):
    first = hinged(cube())
    crowd = [first, *(add("Sharer", first.data) for _ in range(60))]
    save_pivot(crowd, "Hinge", PIVOT, axis=SLANT)
    first.data.update()
    bpy.context.view_layer.update()
    stored = [obj[STORE] for obj in crowd]
    first.data.vertices[0].co.x -= 1
    bpy.context.view_layer.update()
    assert [obj[STORE] for obj in crowd] == stored

    while not idle.work():
        pass
    for obj in crowd:
        assert json.loads(json.loads(obj[STORE])["anchor"]["landmarks"])[0] == [-2, -1, -1]
        assert_hinge(obj)


def drag_a_face(door):
    ops.object.mode_set(mode="EDIT")
    for vertex in bmesh.from_edit_mesh(door.data).verts:
        vertex.co.z *= 1.5
    ops.object.mode_set(mode="OBJECT")


def test_a_dragged_face_moves_no_hinge_of_a_crowd_nor_of_a_duplicate(settings):
    door = cube()
    door.data.transform(Matrix.Translation((1, 1, 1)))
    crowd = [hinged(door, scale=(1, 1, 1)), *(add("Sharer", door.data) for _ in range(100))]
    save_pivot(crowd, "Hinge", PIVOT, axis=SLANT)
    drag_a_face(door)
    ops.object.duplicate()
    for obj in [*crowd, bpy.context.object]:
        assert_hinge(obj)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_bone_that_is_renamed_after_a_command_keeps_its_hinge(enabled_or_not, command):
    bone = hinged(rig(), scale=(2, 2, 2)).pose.bones["Hand"]
    save_pivot(bone, "Hinge", PIVOT, axis=SLANT)
    COMMANDS[command]()
    bone.name = "Paw"
    assert_hinge(bone)


def test_a_circle_that_is_given_a_quarter_turn_in_edit_mode_takes_its_hinge_along(enabled_or_not):
    circle = configure(SHAPES["circle"](), location=(0, 0, 0), rotation_euler=(0, 0, 0))
    save_pivot(circle, "Hinge", (1, 0, 0), axis="Y")
    in_edit_mode(lambda: rotate(pivot=(0, 0, 0), angle=np.pi / 2))
    assert_hinge(circle, (0, 1, 0), (-1, 0, 0))


def test_a_pivot_that_is_saved_in_edit_mode_is_anchored_to_the_edited_mesh(enabled_or_not):
    door = cube()
    select(door)
    ops.object.mode_set(mode="EDIT")
    bmesh.from_edit_mesh(door.data).transform(Matrix.Translation((5, 0, 0)))
    save_pivot(door, "Hinge", PIVOT, axis=SLANT)
    ops.object.mode_set(mode="OBJECT")
    assert_hinge(door)


def test_undo_and_redo_keep_it_in_place(settings):
    hinged(cube())
    ops.ed.undo_push()
    ops.object.transform_apply("EXEC_DEFAULT", True)
    for step in (ops.ed.undo, ops.ed.redo):
        step()
        assert_hinge(bpy.data.objects["Cube"])


def test_reading_writes_nothing():
    door = hinged(cube())
    stored = door[STORE]
    apply_scale()
    assert_hinge(door)
    assert door[STORE] == stored


def test_a_pivot_that_cannot_be_followed_stays_and_warns_until_it_is_saved_again(enabled_or_not):
    obj = hinged(SHAPES["monkey"]())
    scramble(obj)
    save_pivot(obj, "Other", (0, 0, 0))
    apply_scale()
    saving.rename_pivot(obj, "Hinge", "Pin")
    assert '"Suzanne": its pivot "Pin" could not be followed' in saved.warning(obj, "Pin")
    assert saved.warning(obj, "Other") is None
    with pytest.warns(UserWarning, match='"Pin" could not be followed'):
        assert saved_pivots(obj)["Pin"].point[:] == pytest.approx(PIVOT, abs=1e-4)
    with pytest.warns(UserWarning, match='"Pin" could not be followed'):
        rotate(obj, "Pin", angle=1)

    save_pivot(obj, "Pin", PIVOT)
    assert saved.warning(obj, "Pin") is None


def test_the_save_pivot_button_clears_the_doubt_about_the_pivot_that_is_chosen(settings):
    obj = hinged(SHAPES["monkey"]())
    scramble(obj)
    assert saved.warning(obj, "Hinge") is not None
    configure(settings, source="ANGLE")
    ops.pivot_rotate.choose_pivot(name="Hinge")
    ops.pivot_rotate.save_pivot()
    assert list(saved_pivots(obj)) == ["Hinge"]
    assert_hinge(obj)


def test_subdivision_that_shrinks_a_cube_is_not_taken_for_a_scale(enabled_or_not):
    door = hinged(cube())
    before = saved.read(door)["Hinge"].point
    ops.object.modifier_apply(modifier=door.modifiers.new("Smooth", "SUBSURF").name)
    assert saved.read(door)["Hinge"].point == before
    assert saved.warning(door, "Hinge")


def test_without_the_add_on_a_plane_that_was_scaled_since_warns_only_of_the_pivot_that_is_off_it():
    plane = SHAPES["plane"]()
    save_pivot(plane, "Hinge", (1, 0, 0), axis="Y")
    save_pivot(plane, "Axle", (1, 1, 0), axis="Z")
    save_pivot(plane, "Above", (1, 0, 1))
    plane.scale = 2, 3, 4
    apply_scale()
    assert saved.read(plane)["Hinge"].point == pytest.approx((2, 0, 0), abs=1e-6)
    assert saved.read(plane)["Axle"].axis == pytest.approx((0, 0, 1), abs=1e-6)
    assert [name for name in saved.read(plane) if saved.warning(plane, name)] == ["Above"]


def test_geometry_that_is_not_finite_is_not_followed(enabled_or_not):
    door = hinged(cube())
    door.data.vertices[0].co.x = np.nan
    door.data.update()
    bpy.context.view_layer.update()
    assert saved.warning(door, "Hinge")


def test_a_door_with_arcs_turns_about_the_same_edge_after_a_clean_up_and_a_night_in_its_file(enabled_or_not, tmp_path):
    door = cube("Door", location=(0, 0, 1), rotation_euler=(0, 0, 0), scale=(0.5, 0.02, 1))
    select(door)
    edge = (0.5, 0.02, 0)
    save_pivot(door, "Hinge", edge, axis="Z")
    animate(door, "Hinge", angle=1.5, frames=(1, 21))
    bpy.context.scene.frame_set(1)
    apply_scale()
    set_origin()
    assert_hinge(door, edge, (0, 0, 1))
    ops.wm.save_as_mainfile(filepath=str(tmp_path / "door.blend"))
    ops.wm.open_mainfile(filepath=str(tmp_path / "door.blend"))

    door = bpy.data.objects["Door"]
    for frame in (1, 11, 21):
        (before,) = play([door], [frame])[0]
        bottom, top = moved(before, [door.data.vertices[index].co for index in (6, 7)])
        assert_hinge(door, bottom, (0, 0, 1))
        with warnings.catch_warnings(action="ignore", category=PivotWarning):  # Set Origin has displaced its keys
            rotate(door, "Hinge", angle=0.4)
        assert_exact(world(door), turn(bottom, top - bottom, 0.4) @ before)


@pytest.mark.skipif(not RELEASE.exists(), reason="the releases are not beside this checkout")
@pytest.mark.parametrize("enabled", ["before opening", "after opening", "never"])
def test_the_pivots_of_a_released_file_open_as_they_were_and_then_follow(request, enabled):
    if enabled == "before opening":
        request.getfixturevalue("settings")
    ops.wm.open_mainfile(filepath=str(RELEASE.with_suffix(".blend")), use_scripts=False)
    if enabled == "after opening":
        request.getfixturevalue("settings")
    bpy.context.scene.frame_set(1)

    for path, pivots in json.loads(RELEASE.read_text())["saved"].items():
        object_name, _, bone_name = path.partition("/")
        obj = bpy.data.objects[object_name]
        item = obj.pose.bones[bone_name] if bone_name else obj
        assert_pivots(item, pivots)
        if enabled == "never":  # then the first write is what anchors them
            pivot_rotate.save_pivot(item, "New", PIVOT)
            pivot_rotate.remove_pivot(item, "New")
        obj.animation_data_clear()
        select(obj)
        set_origin()
        assert_pivots(item, pivots)


def test_a_pivot_of_the_first_layout_follows_once_it_is_appended(settings, tmp_path):
    door = cube("Door", location=(0, 0, 0), rotation_euler=(0, 0, 0))
    door[STORE] = '{"Hinge": {"point": [1, 1, 0], "axis": [0, 0, 1]}}'
    bpy.data.libraries.write(str(tmp_path / "old.blend"), {door})
    ops.wm.read_homefile(use_empty=True)
    ops.wm.append(directory=str(tmp_path / "old.blend" / "Object"), filename="Door")
    door = bpy.data.objects["Door"]
    assert "anchor" in json.loads(door[STORE])
    select(door)
    set_origin()
    assert_hinge(door, (1, 1, 0), (0, 0, 1))


def assert_pivots(item, expected):
    found = saved_pivots(item)
    assert list(found) == list(expected)
    for name, (point, axis) in expected.items():
        assert found[name].point[:] == pytest.approx(point, abs=1e-4)
        assert (found[name].axis and found[name].axis[:]) == (axis and pytest.approx(axis, abs=1e-4))
