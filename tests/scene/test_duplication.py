"""Our copies beside those of Blender's Duplicate."""

import cProfile
from contextlib import suppress
from itertools import product

import bpy
import numpy as np
import pytest

from pivot_rotate import rotate, rotate_copies
from support import (
    HIDINGS,
    PIVOT,
    SLANT,
    add,
    configure,
    constrain,
    cube,
    current,
    drive,
    hide,
    key,
    moved,
    rig,
    select,
    to_matrix,
    to_nla,
    turn,
)


def driven_by(holder, path, source, index=-1):
    variable = drive(holder, path, index, "var / 10").variables.new()
    variable.targets[0].id_type = source.id_type
    configure(variable.targets[0], id=source, data_path="location.x" if source.id_type == "OBJECT" else "eval_time")


def hooked(body, part):
    hook = configure(body.modifiers.new("Hook", "HOOK"), object=part)
    hook.vertex_indices_set([0, 1])
    part.location.x += 2


def jointed(body, part):
    other = cube("Other", parent=body)
    for obj in (body, other):
        select(obj)
        bpy.ops.rigidbody.object_add(type="PASSIVE")
    select(part)
    bpy.ops.rigidbody.constraint_add()
    configure(part.rigid_body_constraint, object1=body, object2=other)


def projected(body, part):
    body.modifiers.new("Project", "UV_PROJECT").projectors[0].object = part


def annotated(body, part):
    body["handle"], body["group"], body.data["owner"] = part, {"deep": {"part": part}}, part
    part["shape"], part["many"] = body.data, [{"body": body}]


def shape_keyed(body, part):
    body.shape_key_add()
    (smile := body.shape_key_add()).data[0].co.x += 3
    driven_by(smile, "value", part)
    key(body.shape_key_add(), 1, value=0.5)
    driven_by(part, "empty_display_size", body.data.shape_keys)


def bevelled(body, part):
    for name in ("Profile", "Pipe"):
        bpy.ops.curve.primitive_bezier_circle_add()
        pipe = configure(bpy.context.object, name=name, parent=body)
    configure(pipe.data, bevel_mode="OBJECT", bevel_object=bpy.data.objects["Profile"])


def focused(body, part):
    camera = add("Camera", bpy.data.cameras.new("Camera"), parent=body).data
    camera.dof.focus_object = part
    key(camera, 1, lens=30)


def rigged(body, part):
    bones = (armature := rig(parent=body)).pose.bones
    configure(bones["Hand"], custom_shape=part)["prop"] = part
    armature.data.bones["Hand"]["prop"] = part
    constrain(bones["Lower"], "ARMATURE").targets.new().target = armature
    bones["Lower"].constraints[0].targets[0].subtarget = "Upper"
    constrain(bones["Hand"], "DAMPED_TRACK", target=part)
    cube("Skin", parent=armature, parent_type="BONE", parent_bone="Hand").modifiers.new(
        "Rig", "ARMATURE"
    ).object = armature


def constrained(body, part):
    constrain(
        cube("Held", parent=body), "CHILD_OF", target=part, inverse_matrix=to_matrix(turn()), set_inverse_pending=False
    )
    add(
        "Corner",
        parent=body,
        parent_type="VERTEX_3",
        parent_vertices=(1, 2, 4),
        matrix_parent_inverse=to_matrix(turn()),
    )


def lit(body, part):
    light = add("Lamp", bpy.data.lights.new("Lamp", "POINT"), parent=body).data
    if light.node_tree is None:
        light.use_nodes = True
    light.node_tree.nodes.new("ShaderNodeTexCoord").object = part


def shared(body, part):
    body.data.materials.append(bpy.data.materials.new("Paint"))
    add("Twin", body.data, parent=body).modifiers.new("Mirror", "MIRROR").mirror_object = add("Outsider")


def keyed(body, part):
    key(body, 1, color=(1, 0, 0, 1))
    key(part, 1, empty_display_size=3)
    to_nla(part)


def hairy(body, part):
    body.modifiers.new("Hair", "PARTICLE_SYSTEM")
    configure(body.particle_systems[0], parent=part).settings.count = 5


LINKS = [
    hooked,
    jointed,
    projected,
    annotated,
    shape_keyed,
    bevelled,
    focused,
    rigged,
    constrained,
    lit,
    shared,
    keyed,
    hairy,
]


def shape(obj):
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = [vertex.co[:] for vertex in shown.to_mesh().vertices] if obj.type in {"MESH", "CURVE"} else []
    return moved(current(obj), [(0, 0, 0), *np.eye(3), *points])


def copied(links, command):
    """Who uses whom, by Blender's own count, and the evaluated shapes. A copy has its original's name and a mark."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    body = cube("Body")
    part = add("Part", parent=body)
    bpy.context.view_layer.update()
    for link in links:
        link(body, part)
    select(body, *body.children_recursive)
    old = set(bpy.data.user_map())
    for number, block in enumerate(sorted(old, key=lambda block: (block.id_type, block.name))):
        if block.id_type not in {"WINDOWMANAGER", "SCREEN", "WORKSPACE", "BRUSH", "PALETTE"}:
            block["origin"] = f"{block.name} {number}"
    command(body)
    bpy.context.scene.frame_set(1)

    def name(block):
        return f"{block.get('origin')}{'' if block in old else ' (copy)'}"

    uses = {(name(user), name(block)) for block, users in bpy.data.user_map().items() for user in users}
    return uses, {name(obj): shape(obj) for obj in bpy.data.objects}


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize("links", [*([link] for link in LINKS), LINKS], ids=[*(link.__name__ for link in LINKS), "all"])
def test_copies_have_the_links_and_shapes_that_duplicate_gives(links, linked, capfd):
    ours = copied(links, lambda body: rotate_copies(body, count=1, angle=0, linked=linked))
    assert "error" not in "".join(capfd.readouterr()).lower()
    theirs = copied(links, lambda body: bpy.ops.object.duplicate(linked=linked))
    assert ours[0] == theirs[0] and ours[1].keys() == theirs[1].keys()
    for name, points in theirs[1].items():
        assert ours[1][name] == pytest.approx(points, abs=1e-4), name


@pytest.mark.parametrize("linked", [True, False])
def test_every_copy_of_a_hooked_mesh_keeps_its_shape(linked):
    body = cube("Body")
    part = add("Part", parent=body)
    bpy.context.view_layer.update()
    hooked(body, part)
    before = shape(body)
    made = rotate_copies(body, PIVOT, count=3, axis=SLANT, angle=3, linked=linked)
    for number, (copy, handle) in enumerate(zip(made[::2], made[1::2]), 1):
        assert copy.modifiers[0].object == handle
        assert shape(copy) == pytest.approx(moved(turn(angle=number), before), abs=1e-4)


def test_another_add_ons_pointer_follows_too():
    class Notes(bpy.types.PropertyGroup):
        friend: bpy.props.PointerProperty(type=bpy.types.Object)

    bpy.utils.register_class(Notes)
    bpy.types.Object.notes = bpy.props.CollectionProperty(type=Notes)
    try:
        body = cube()
        body.notes.add().friend = add(parent=body)
        made = rotate_copies(body, count=2)
        assert [copy.notes[0].friend for copy in made[::2]] == made[1::2]
    finally:
        del bpy.types.Object.notes
        bpy.utils.unregister_class(Notes)


def test_the_search_for_pointers_does_not_walk_a_dense_mesh():
    def calls_to_copy(size):
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=size, y_subdivisions=size)
        bpy.context.object.shape_key_add()
        with cProfile.Profile() as profile:
            rotate_copies(count=1, linked=False)
        return sum(entry.callcount for entry in profile.getstats())

    calls_to_copy(2)  # which fills the caches
    assert calls_to_copy(100) < 1.1 * calls_to_copy(2)


@pytest.mark.parametrize("kind", [each.identifier for each in bpy.types.Object.bl_rna.properties["type"].enum_items])
def test_every_object_pointer_of_every_modifier_and_constraint_follows(kind):
    try:
        bpy.ops.mesh.primitive_cube_add() if kind == "MESH" else bpy.ops.object.add(type=kind)
    except RuntimeError:
        pytest.skip("this Blender cannot add one")
    body = configure(bpy.context.object, parent=(root := add("Root")))
    parts = cube(parent=root), rig(parent=root), add("Path", bpy.data.curves.new("Path", "CURVE"), parent=root)
    for holders, base in ((body.modifiers, bpy.types.Modifier), (body.constraints, bpy.types.Constraint)):
        for each in base.bl_rna.properties["type"].enum_items:
            with suppress(RuntimeError, TypeError, AttributeError):  # not for this kind of object
                holder = (
                    holders.new(each.name, each.identifier)
                    if base is bpy.types.Modifier
                    else holders.new(each.identifier)
                )
                configure(holder, **{"show_viewport" if base is bpy.types.Modifier else "enabled": False})
                for prop, part in product(holder.bl_rna.properties, parts):
                    if prop.type == "POINTER" and prop.fixed_type.identifier == "Object" and not prop.is_readonly:
                        setattr(holder, prop.identifier, part)
    made = rotate_copies(root, count=2, linked=False)
    users = bpy.data.user_map()
    assert all(body in users[part] for part in parts[2:])
    assert not any(users[obj] & set(made) for obj in (body, *parts))


@pytest.mark.skipif(bpy.app.version < (4, 3), reason="Grease Pencil had modifiers of its own")
@pytest.mark.parametrize("how", [None, *HIDINGS])
def test_an_object_with_a_new_line_art_modifier_is_copied_and_measured(how):
    drawings = []
    for _ in range(2):
        bpy.ops.object.add(type="GREASEPENCIL")
        drawings.append(bpy.context.object)
        if how:
            hide(drawings[-1], how)

    drawings[0].modifiers.new("Outline", "LINEART")
    (copy,) = rotate_copies(drawings[0], PIVOT, count=1)
    assert [modifier.type for modifier in copy.modifiers] == ["LINEART"]

    drawings[1].modifiers.new("Outline", "LINEART")
    rotate(drawings[1], "BOUNDS", angle=1)
    assert drawings[1].rotation_euler.z == pytest.approx(1)
