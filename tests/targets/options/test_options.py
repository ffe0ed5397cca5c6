"""Affect Only, and X-Axis Mirror in Pose Mode: by closed form and beside Blender's Rotate."""

import bpy
import numpy as np
import pytest
from mathutils import Vector
from scipy.spatial.transform import Rotation

from pivot_rotate import rotate
from pivot_rotate.jobs import from_settings
from pivot_rotate.panels.messages import forecast
from support import (
    ANGLE,
    EASINGS,
    add,
    as_blender_does,
    assert_exact,
    assert_plays,
    by_hand,
    configure,
    constrain,
    cube,
    curves,
    dragged,
    drive,
    gaps,
    ghost,
    halves,
    key,
    moved,
    play,
    refused,
    rig,
    select,
    select_bones,
    set_rotation,
    state,
    to_matrix,
    turn,
    world,
    worlds,
)

pytestmark = pytest.mark.usefixtures("settings")

SWITCHES = {
    "origins": "use_transform_data_origin",
    "locations": "use_transform_pivot_point_align",
    "parents": "use_transform_skip_children",
}
FLIP = np.diag([-1, 1, 1, 1])


def panel_messages(settings):
    return [message.words for message in forecast(settings, from_settings.as_shown(settings)).messages]


def affect_only(*names):
    """Switch on these of Blender's Affect Only options."""
    configure(bpy.context.tool_settings, **{SWITCHES[name]: True for name in names})


def reported(*words):
    """Expect an operator to report an error with these words, and to change nothing."""
    return refused(*words, error=RuntimeError)


def own_points(obj):
    """Return the points of the object's data, and of its shape keys, in its own space."""
    data = obj.data
    if obj.type == "ARMATURE":
        return [
            end[:]
            for bone in data.bones
            for end in (bone.head_local, bone.tail_local, bone.matrix_local @ Vector((1, 0, 0)))
        ]
    if obj.type in {"CURVES", "POINTCLOUD"}:
        return [each.vector[:] for each in data.attributes["position"].data]
    if obj.type == "META":
        return [each.co[:] for each in data.elements]
    found = [point.co[:] for block in (data.shape_keys.key_blocks if data.shape_keys else ()) for point in block.data]
    if obj.type == "MESH":
        return found + [vertex.co[:] for vertex in data.vertices]
    if obj.type == "LATTICE":
        return found + [point.co_deform[:] for point in data.points]
    return found + [point.co[:3] for spline in data.splines for point in (*spline.points, *spline.bezier_points)]


def geometry(obj):
    """Return the points of the object's data in the world."""
    return moved(world(obj), own_points(obj))


def made_by(command, scale=(1, 2, -0.5), **how):
    """Add an object with one of Blender's operators, and move it off the origin."""
    command(**how)
    return configure(bpy.context.object, location=(3, 1, 2), rotation_euler=(0.1, 0.2, 0.3), scale=scale)


def with_shape_keys(obj):
    """Give the object a basis and one more shape key."""
    obj.shape_key_add()
    obj.shape_key_add().data[0].co.x += 0.5
    return obj


def hair():
    """Add a hair object, whose points are stored as an attribute."""
    data = bpy.data.hair_curves.new("Hair")
    data.add_curves([3])
    data.attributes["position"].data.foreach_set("vector", range(9))
    return add("Hair", data)


SHAPES = {
    "mesh": lambda: with_shape_keys(cube(scale=(1, 2, -0.5))),
    "curve": lambda: with_shape_keys(made_by(bpy.ops.curve.primitive_bezier_curve_add)),
    "surface": lambda: made_by(bpy.ops.surface.primitive_nurbs_surface_sphere_add),
    "lattice": lambda: with_shape_keys(made_by(bpy.ops.object.add, type="LATTICE")),
    "armature": lambda: rig(connected=True),
    "metaball": lambda: made_by(bpy.ops.object.metaball_add, scale=(2, 2, 2)),
    "hair": hair,
}


@pytest.mark.parametrize("kind", SHAPES)
def test_only_origins_turns_the_object_and_leaves_its_geometry(kind):
    obj = SHAPES[kind]()
    select(obj)
    affect_only("origins")
    before = world(obj)
    shape = geometry(obj)
    by_hand()
    by_hand(angle=1)
    assert_exact(world(obj), turn(angle=1 + ANGLE) @ before)
    assert geometry(obj) == pytest.approx(shape, abs=1e-4)
    if kind == "curve":
        assert [point.radius for point in obj.data.splines[0].bezier_points] == [1, 1]


@pytest.mark.parametrize("kind", sorted(SHAPES.keys() - {"hair"}))
def test_only_origins_is_that_of_blenders_rotate(kind):
    def build():
        obj = SHAPES[kind]()
        select(obj)
        affect_only("origins")
        return obj

    as_blender_does(build, lambda obj: np.r_[world(obj).ravel(), np.ravel(own_points(obj))])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: add("Twin", cube().data), "is shared"),
        (lambda: cube(scale=(1, 0, 1)), "scaled to zero"),
        (lambda: made_by(bpy.ops.object.text_add), "Convert it"),
        (lambda: made_by(bpy.ops.object.metaball_add), "scaled unevenly"),
        (lambda: add("Flat", bpy.data.curves.new("Flat", "CURVE")), "2D curve"),
        (add, "it is an empty"),
    ],
)
def test_where_only_origins_cannot_be_honoured_that_is_an_obstacle(settings, build, words, capfd):
    held = build()
    select(held)
    affect_only("origins")
    assert not len(ghost(settings)) and words in panel_messages(settings)[0]
    with reported(f'"{held.name}"', words):
        by_hand()
    free = cube("Free")
    select(held, free)
    before = worlds([held, free])
    by_hand()
    assert_exact(worlds([held, free]), [before[0], turn() @ before[1]])
    assert words in capfd.readouterr().out


@pytest.mark.parametrize("option", ["origins", "parents"])
def test_data_or_a_child_from_a_library_is_an_obstacle(option, tmp_path):
    props = bpy.data.collections.new("Props")
    chair = cube("Chair")
    for obj in (chair, cube("Leg", parent=chair)):
        props.objects.link(obj)
    library = str(tmp_path / "library.blend")
    bpy.data.libraries.write(library, {props})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.collections = ["Props"]
    bpy.context.scene.collection.children.link(linked.collections[0])
    linked.collections[0].override_hierarchy_create(bpy.context.scene, bpy.context.view_layer)
    chair = bpy.data.objects["Chair", None]
    chair.override_library.is_system_override = False
    select(chair)
    affect_only(option)
    with reported('"Chair"', "library", f"switch off Affect Only {option.title()}"):
        by_hand()


def family(chosen, *options):
    """Add four generations, A to D, and E as a second child of A. Select the chosen, and switch on the options."""
    objects = [cube("A", scale=(2, 2, 2))]
    for name, parent in zip("BCDE", (0, 1, 2, 0)):
        objects.append(cube(name, parent=objects[parent], matrix_parent_inverse=to_matrix(turn(angle=0.2))))
    select(*(obj for obj in objects if obj.name in chosen))
    affect_only(*options)
    return objects


COMBINED = [
    ("origins",),
    ("locations",),
    ("parents",),
    ("origins", "parents"),
    ("locations", "parents"),
    tuple(SWITCHES),
]


@pytest.mark.parametrize("options", COMBINED, ids="+".join)
@pytest.mark.parametrize("chosen", ["A", "AB", "AC", "BE"])
def test_affect_only_in_a_family_is_that_of_blenders_rotate(options, chosen):
    if chosen == "AC" and {"locations", "parents"} <= set(options):
        chosen = "C"  # Blender would move it by the step of a grandparent that no longer carries it
    as_blender_does(
        lambda: family(chosen, *options),
        lambda objects: np.r_[worlds(objects).ravel(), np.ravel([geometry(obj) for obj in objects])],
    )


@pytest.mark.parametrize("chosen", ["A", "AB", "AC", "ABD"])
def test_only_parents_turns_the_selected_and_leaves_the_rest(chosen):
    objects = family(chosen, "parents")
    before = worlds(objects)
    channels = [obj.matrix_basis.copy() for obj in objects]
    by_hand()
    assert_exact(worlds(objects), [turn() @ was if obj.name in chosen else was for obj, was in zip(objects, before)])
    assert all(obj.matrix_basis == was for obj, was in zip(objects, channels) if obj.name not in chosen)


@pytest.mark.parametrize("kind", ["BONE", "VERTEX", "VERTEX_3", "disabled", "keyed", "flat"])
@pytest.mark.parametrize("options", [("parents",), ("parents", "origins")], ids="+".join)
def test_only_parents_holds_any_kind_of_child(kind, options):
    parent = rig() if kind == "BONE" else cube()
    child = add("Child", parent=parent, scale=(1, kind != "flat", 1))
    if kind.isupper():
        configure(child, parent_type=kind, parent_bone="Hand", parent_vertices=(1, 2, 4))
    else:
        key(child, 1, location=(1, 2, 3))
    select(parent)
    before = world(child)
    child.hide_viewport = kind == "disabled"
    affect_only(*options)
    by_hand()
    child.hide_viewport = False
    assert_exact(world(child), before)


def test_a_child_that_a_constraint_takes_along_is_named(capfd):
    parent = cube()
    select(parent)
    constrain(add("Lamp", parent=parent), "COPY_ROTATION", target=parent)
    affect_only("parents")
    by_hand()
    assert '"Lamp": it could not be kept in place' in capfd.readouterr().out


def test_only_locations_moves_a_parent_round_and_its_children_along():
    objects = family("AB", "locations")
    before = worlds(objects)
    by_hand()
    before[:, :3, 3] += moved(turn(), before[0, :3, 3]) - before[0, :3, 3]
    assert_exact(worlds(objects), before)


def test_below_a_child_that_stays_a_selected_object_goes_round_on_its_own():
    objects = family("AC", "locations", "parents")
    before = worlds(objects)
    by_hand()
    before[[0, 2], :3, 3] = moved(turn(), before[[0, 2], :3, 3])
    assert_exact(worlds(objects), before)


def test_under_only_origins_a_camera_turns_and_an_empty_does_not_as_in_blender():
    def build():
        objects = [add("Camera", bpy.data.cameras.new("Camera")), add("Empty")]
        select(*objects)
        affect_only("origins")
        return objects

    as_blender_does(build, worlds)


def symmetric_rig(chosen, relative=False, mode="QUATERNION", mirrored=True):
    """Add a symmetric rig in a pose that is not, with the chosen bones selected. Return all its pose bones."""
    obj = add("Rig", bpy.data.armatures.new("Rig"))
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    new = obj.data.edit_bones.new
    spine = configure(new("Spine"), head=(0, 0, 0), tail=(0, 0, 2))
    for side, x in (("L", 1), ("R", -1)):
        arm = configure(new(f"Arm.{side}"), head=(0.5 * x, 0, 2), tail=(2 * x, 0.5, 2), roll=0.3 * x, parent=spine)
        configure(new(f"Hand.{side}"), head=arm.tail, tail=(3 * x, 0, 1), roll=x, parent=arm, use_connect=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    for number, bone in enumerate(obj.pose.bones[1:], 1):
        set_rotation(
            bone, mode if bone.name.endswith("R") else "QUATERNION", Rotation.from_rotvec((0.1 * number, 0.2, -0.1))
        )
    configure(obj.pose.bones["Arm.R"], location=(0.1, 0.2, 0.3), scale=(1.5, 1.5, 1.5))
    configure(obj.pose, use_mirror_x=mirrored, use_mirror_relative=relative)
    select_bones(*(obj.pose.bones[name] for name in chosen))
    return obj.pose.bones


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(
    "chosen",
    [["Arm.L"], ["Arm.R", "Hand.R"], ["Arm.R", "Arm.L", "Hand.L", "Hand.R"], ["Spine", "Arm.L", "Arm.R"]],
    ids=" ".join,
)
def test_pose_mirror_is_that_of_blenders_rotate(chosen, relative):
    as_blender_does(lambda: symmetric_rig(chosen, relative, "ZXY"), worlds)


def test_only_locations_in_pose_mode_is_that_of_blenders_rotate():
    def build():
        affect_only("locations")
        return symmetric_rig(["Arm.L", "Hand.L"])

    as_blender_does(build, worlds)


@pytest.mark.parametrize("mode", ["QUATERNION", "YZX", "AXIS_ANGLE"])
def test_pose_mirror_gives_the_mirror_image_shows_it_first_and_keys_it(settings, mode):
    bones = symmetric_rig(["Arm.L"], mode=mode)
    before = world(bones["Arm.L"])
    space = world(bones[0].id_data)
    shown = ghost(settings)
    bpy.context.preferences.edit.use_keyframe_insert_available = False
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    by_hand()
    left, right = play([bones["Arm.L"], bones["Arm.R"]], [5, 1])[1]
    assert_exact([left, right], [turn() @ before, space @ FLIP @ np.linalg.inv(space) @ turn() @ before @ FLIP])
    assert gaps([moved(each, (0, bones["Arm.L"].bone.length, 0)) for each in (left, right)], shown).max() < 1e-4
    assert {'pose.bones["Arm.R"].location', 'pose.bones["Arm.R"].scale'} < {
        curve.data_path for curve in curves(bones[0].id_data)
    }


@pytest.mark.parametrize("mode", ["QUATERNION", "YZX"])
def test_with_auto_keying_the_mirrored_bone_gets_the_mirrored_arc(mode):
    bones = symmetric_rig(["Arm.L"], mode=mode)
    arms = [bones["Arm.L"], bones["Arm.R"]]
    space = world(bones[0].id_data)
    bpy.context.preferences.edit.use_keyframe_insert_available = False
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    by_hand(angle=0.1)
    before = world(arms[0])
    bpy.context.scene.frame_set(21)
    for total in (2, 4):
        by_hand(angle=2)
        left = [turn(angle=total * EASINGS["EASE_IN_OUT"]((time - 1) / 20)) @ before for time in halves(1, 21)]
        assert_plays(arms, halves(1, 21), [(m, space @ FLIP @ np.linalg.inv(space) @ m @ FLIP) for m in left], 5)


@pytest.mark.parametrize("option", ["origins", "parents"])
def test_affect_only_with_auto_keying_makes_an_arc(option):
    obj = cube()
    select(obj)
    add("Child", parent=obj)
    key(obj, 1, location=obj.location, rotation_euler=obj.rotation_euler)
    before = world(obj)
    affect_only(option)
    bpy.context.tool_settings.use_keyframe_insert_auto = True
    bpy.context.scene.frame_set(21)
    by_hand(angle=2)
    assert_plays([obj], [11, 21], [[turn(angle=angle) @ before] for angle in (1, 2)], 3)


def test_relative_mirror_gives_the_other_side_only_the_change():
    bones = symmetric_rig(["Arm.L"], relative=True)
    left, right = worlds([bones["Arm.L"], bones["Arm.R"]])
    by_hand()
    assert_exact(world(bones["Arm.R"]), right @ FLIP @ np.linalg.inv(left) @ turn() @ left @ FLIP)


@pytest.mark.parametrize("hold", ["location", "rotation", "driver"])
def test_a_lock_or_a_driver_on_the_mirrored_bone_is_an_obstacle(hold):
    twin = symmetric_rig(["Arm.L"])["Arm.R"]
    if hold == "driver":
        drive(twin, "location", 1, "0.2")
    else:
        configure(twin, lock_rotations_4d=False, **{f"lock_{hold}": (0, 1, 0)})
    with reported('"Arm.L"', 'its mirror "Arm.R"', "Rotation Y" if hold == "rotation" else "Location Y"):
        by_hand()


def test_a_lock_that_the_mirror_does_not_strain_is_no_obstacle():
    bones = symmetric_rig(["Arm.L"], relative=True)
    bones["Arm.R"].lock_location = True, True, True
    left, right = worlds([bones["Arm.L"], bones["Arm.R"]])
    by_hand(pivot=left[:3, 3])
    assert_exact(world(bones["Arm.R"]), right @ FLIP @ np.linalg.inv(left) @ turn(left[:3, 3]) @ left @ FLIP)


def test_a_bone_that_is_only_carried_is_not_mirrored(settings):
    bones = symmetric_rig(["Spine", "Arm.L"])
    bones["Arm.R"].lock_location = True, True, True
    before = worlds(bones)
    shown = ghost(settings)
    by_hand()
    assert_exact(worlds(bones), turn() @ before)
    assert len(shown) == len(bones) * 24  # one outline of each bone, since the spine carries them all


def shape_with_only_origins(kind):
    """Add one of the `SHAPES` and select it, with Affect Only Origins on."""
    obj = SHAPES[kind]()
    select(obj)
    affect_only("origins")
    return [obj]


SCENES_WITH_OPTIONS = {
    **{kind: lambda kind=kind: shape_with_only_origins(kind) for kind in SHAPES},
    "family": lambda: family("AC", "origins", "parents"),
    "riders": lambda: family("AB", *SWITCHES),
    "pose": lambda: symmetric_rig(["Arm.L"]),
}


def exact_state():
    """Return everything that a turn with options could change, bit for bit."""
    return state(), [(obj.data.name, own_points(obj)) for obj in bpy.data.objects], len(bpy.data.user_map())


@pytest.mark.parametrize("case", SCENES_WITH_OPTIONS)
def test_a_drag_obeys_the_options_and_cancelling_puts_back_every_bit(settings, case):
    items = SCENES_WITH_OPTIONS[case]()

    def seen():
        return np.concatenate([worlds(items).ravel(), *(geometry(obj).ravel() for obj in bpy.data.objects)])

    start = seen()
    before = exact_state()
    with dragged(settings) as (targets, drag_to):
        drag_to(2.0)
        drag_to(ANGLE)
        during = seen()
        targets.restore()
    assert exact_state() == before and seen() == pytest.approx(start, abs=1e-5)
    by_hand()
    assert seen() == pytest.approx(during, abs=1e-4)


def test_the_preview_shows_the_options_and_changes_nothing(settings):
    objects = family("A", *SWITCHES)
    origin = world(objects[0])[:3, 3]
    before = exact_state()
    shown = ghost(settings)
    assert len(shown) == 6 and gaps(moved(turn(), origin), 0.8 * shown[::2] + 0.2 * shown[1::2]) < 1e-4
    assert "Affect Only Origins, Affect Only Locations and Affect Only Parents" in panel_messages(settings)[0]
    assert exact_state() == before


@pytest.mark.parametrize("command", [rotate, bpy.ops.pivot_rotate.rotate])
def test_a_script_obeys_no_option_unless_it_asks(command):
    objects = family("A", *SWITCHES)
    before = worlds(objects)
    shape = own_points(objects[0])
    command(angle=1)
    assert_exact(worlds(objects), turn((0, 0, 0), (0, 0, 1), 1) @ before)
    assert own_points(objects[0]) == shape


@pytest.mark.parametrize("name", ["align", "drag"])
def test_align_and_drag_take_the_options_too(name):
    objects = family("A", "parents")
    before = worlds(objects)
    given = {"start_point": (1, 0, 0), "end_point": (0, 1, 0)} if name == "align" else {"angle": np.pi / 2}
    getattr(bpy.ops.pivot_rotate, name)(use_tool_options=True, **given)
    assert_exact(worlds(objects), [turn((0, 0, 0), (0, 0, 1), np.pi / 2) @ before[0], *before[1:]])


@pytest.mark.parametrize(
    ("mode", "switch", "words"),
    [
        ("OBJECT", "use_proportional_edit_objects", "Proportional Editing is on, but is not applied"),
        ("EDIT", "use_proportional_edit", "Proportional Editing is on, but is not applied"),
        ("EDIT", "use_mesh_automerge", "Auto Merge is on, but is not applied"),
        ("EDIT", "use_clip", "Clipping is on, but is not applied"),
        ("OBJECT", "use_proportional_edit", None),
    ],
)
def test_the_panel_and_the_report_name_a_switch_that_is_not_applied(settings, capfd, mode, switch, words):
    obj = cube()
    select(obj)
    setattr(obj.modifiers.new("Mirror", "MIRROR") if switch == "use_clip" else bpy.context.tool_settings, switch, True)
    bpy.ops.object.mode_set(mode=mode)
    by_hand()
    for said in (capfd.readouterr().out, str(panel_messages(settings))):
        assert words in said if words else "not applied" not in said
