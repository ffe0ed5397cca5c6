"""Scene building, and expected values from SciPy. Nothing here calls the add-on's own maths."""

import os
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Vector
from scipy.spatial.transform import Rotation

from pivot_rotate import PivotError
from pivot_rotate.jobs import from_settings
from pivot_rotate.jobs.preview import Preview
from pivot_rotate.viewport import shapes

ROOT = Path(__file__).resolve().parents[1]
SCENES = ROOT.parent / "shared" / "scenes"
RELEASES = sorted((ROOT.parent / "shared" / "released").glob("*.json"))
SCENE_FILES = ["RobotExpressive", "06_parent-inverse-anim", "00_parented_to_bone_and_animated", "03_skinned_cylinder"]
MODES = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "QUATERNION", "AXIS_ANGLE"]
PIVOT, SLANT, ANGLE = (1.0, -1.0, 0.5), (1.0, 2.0, 3.0), 0.7
PASSES_GIMBAL_LOCK = "ignore:.*pass gimbal lock"  # a filter for a warning that is true, and beside the point
CHANNELS = ["location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale"]


def run(*arguments, cwd=None, program=sys.executable, **env):
    done = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, timeout=300, cwd=cwd, env={**os.environ, **env}
    )
    assert done.returncode == 0 and "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    return done.stdout


def open_scene(name):
    if not SCENES.is_dir():
        pytest.skip("the sample scenes are not beside this checkout")
    bpy.ops.wm.open_mainfile(filepath=str(SCENES / f"{name}.blend"), use_scripts=False)


@cache
def _folder_with_rigify_human():
    folder = TemporaryDirectory()
    run(ROOT / "tools" / "rigify_rig.py", Path(folder.name) / "human.blend")
    return folder


def open_rigify_human():
    """Open a file with a generated Rigify human, and return its rig. Each process generates it once."""
    bpy.ops.wm.open_mainfile(filepath=str(Path(_folder_with_rigify_human().name) / "human.blend"), use_scripts=False)
    return bpy.data.objects["rig"]


def configure(item, **values):
    for name, value in values.items():
        setattr(item, name, [bool(each) for each in value] if np.ndim(value) and name.startswith("lock") else value)
    return item


def add(name="Thing", data=None, **values):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return configure(obj, **{"location": (3, 1, 2), "rotation_euler": (0.1, 0.2, 0.3), **values})


def cube(name="Cube", **values):
    mesh = bpy.data.meshes.new(name)
    faces = [(0, 1, 3, 2), (2, 3, 7, 6), (6, 7, 5, 4), (4, 5, 1, 0), (2, 6, 4, 0), (7, 3, 1, 5)]
    mesh.from_pydata([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], [], faces)
    return add(name, mesh, **values)


def box(name, low, high, cuts=0, **values):
    obj = cube(name, location=np.add(low, high) / 2, rotation_euler=(0, 0, 0), scale=np.subtract(high, low) / 2)
    if cuts:
        configure(obj.modifiers.new("Cuts", "SUBSURF"), subdivision_type="SIMPLE", levels=cuts)
    return configure(obj, **values)


def rig(names=("Upper", "Lower", "Hand"), name="Rig", connected=False, **values):
    """An armature with a crooked chain of bones."""
    obj = add(name, bpy.data.armatures.new(name), **values)
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for number, bone_name in enumerate(names):
        bone = obj.data.edit_bones.new(bone_name)
        bone.head, bone.tail = (0.3 * number**2, 0.2, number), (0.3 * (number + 1) ** 2, 0.2, number + 1)
        bone.roll, bone.parent, bone.use_connect = 0.4 + number, parent, connected and number > 0
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return obj


def constrain(item, kind, **values):
    return configure(item.constraints.new(kind), **values)


def drive(item, path, index, expression):
    driver = item.driver_add(path, index).driver
    driver.expression = expression
    return driver


def key(item, frame, **values):
    for name in configure(item, **values) and values:
        item.keyframe_insert(name, frame=frame)


def curves(obj):
    action = obj.animation_data and obj.animation_data.action
    if action is None or bpy.app.version < (4, 4):
        return list(action.fcurves) if action else []
    bags = [strip.channelbag(obj.animation_data.action_slot) for layer in action.layers for strip in layer.strips]
    return [curve for bag in bags if bag for curve in bag.fcurves]


def select(*objects):
    """The first is made active."""
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0] if objects else None


def select_bones(*bones):
    select(*dict.fromkeys(bone.id_data for bone in bones))
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="DESELECT")
    for bone in bones:
        (bone if hasattr(bone, "select") else bone.bone).select = True
    bones[0].id_data.data.bones.active = bones[0].bone


def set_rotation(item, mode, rotation):
    item.rotation_mode = mode
    if mode == "QUATERNION":
        item.rotation_quaternion = rotation.as_quat(scalar_first=True)
    elif mode == "AXIS_ANGLE":
        angle = rotation.magnitude()
        item.rotation_axis_angle = (angle, *(rotation.as_rotvec() / angle if angle else (0, 1, 0)))
    else:
        angles = rotation.as_euler(mode.lower(), suppress_warnings=True)
        item.rotation_euler = [angles[mode.index(letter)] for letter in "XYZ"]


def current(item):
    """The world matrix as it stands, without evaluating."""
    if isinstance(item, bpy.types.PoseBone):
        return np.array(item.id_data.matrix_world) @ np.array(item.matrix)
    return np.array(item.matrix_world, float)


def worlds(items):
    """The world matrices after Blender has evaluated the items afresh."""
    for owner in {item.id_data for item in items}:
        owner.update_tag(refresh={"OBJECT", "DATA"})
    bpy.context.view_layer.update()
    return np.array([current(item) for item in items])


def world(item):
    return worlds([item])[0]


def play(items, times):
    found = []
    for time in times:
        bpy.context.scene.frame_set(int(np.floor(time)), subframe=time % 1)
        found.append([current(item) for item in items])
    return np.array(found)


def turn(pivot=PIVOT, axis=SLANT, angle=ANGLE, rotation=None):
    if rotation is None:
        rotation = Rotation.from_rotvec(np.array(axis, float) / np.linalg.norm(axis) * angle)
    there, spin, back = np.eye(4), np.eye(4), np.eye(4)
    there[:3, 3], spin[:3, :3], back[:3, 3] = -np.array(pivot, float), rotation.as_matrix(), pivot
    return back @ spin @ there


def assert_exact(actual, expected, reach=0.0):
    """The promise: the 3×3 part within 1e-4 of its largest entry, the position within 1e-4 + 2e-6 of its own."""
    for got, wanted in zip(np.reshape(actual, (-1, 4, 4)), np.reshape(expected, (-1, 4, 4)), strict=True):
        assert abs(got - wanted)[:3, :3].max() <= 1e-4 * abs(wanted[:3, :3]).max() + 1e-12, (got, wanted)
        assert abs(got - wanted)[:3, 3].max() <= 1e-4 + 2e-6 * max(reach, abs(wanted[:3, 3]).max()), (got, wanted)


def state():
    """Every value that a turn could change, bit for bit."""
    found = {"counts": (len(bpy.data.objects), len(bpy.data.actions), len(bpy.data.meshes))}
    found["frame"] = bpy.context.scene.frame_current, bpy.context.scene.frame_subframe
    for obj in bpy.data.objects:
        for item in (obj, *(obj.pose.bones if obj.pose else ())):
            found[obj.name, item.name] = [getattr(item, name)[:] for name in CHANNELS] + [
                np.array(each.inverse_matrix).tolist() for each in item.constraints if each.type == "CHILD_OF"
            ]
        found[obj.name] = np.array(obj.matrix_parent_inverse).tolist(), obj.animation_data is None, keys_of(obj)
    return found


def keys_of(obj):
    return {
        (curve.data_path, curve.array_index): [
            (p.co[:], p.handle_left[:], p.handle_right[:], p.handle_left_type, p.interpolation)
            for p in curve.keyframe_points
        ]
        for curve in curves(obj)
    }


@contextmanager
def refused(*words, error=PivotError):
    """The block raises an error that holds all the words, and changes nothing."""
    bpy.context.view_layer.update()
    before = state()
    with pytest.raises(error) as caught:
        yield
    assert all(word in str(caught.value) for word in words), str(caught.value)
    bpy.context.view_layer.update()
    assert state() == before


def to_matrix(array):
    return Matrix(array.tolist())


HIDINGS = ["disabled", "hidden", "excluded", "shelf disabled", "shelf hidden", "unlinked"]


def hide(obj, how):
    """Put it out of sight in one of Blender's ways. Returns a function that shows it again."""
    root, layer = bpy.context.scene.collection, bpy.context.view_layer
    if how == "disabled":
        obj.hide_viewport = True
        return lambda: configure(obj, hide_viewport=False)
    if how == "hidden":
        layer.update()
        obj.hide_set(True)
        return lambda: obj.hide_set(False)
    root.objects.unlink(obj)
    if how != "unlinked":
        root.children.link(shelf := bpy.data.collections.new("Shelf"))
        shelf.objects.link(obj)
        shelf.hide_viewport = how == "shelf disabled"
        configure(
            layer.layer_collection.children[shelf.name], exclude=how == "excluded", hide_viewport=how == "shelf hidden"
        )
    return lambda: root.objects.link(obj)


NO_SOLIDS = ["not rendered", "shelf not rendered", "not for the camera", "cutter", "fog"]


def no_solid(obj, how):
    """Make it something that shows in the viewport, but not as a solid in a render."""
    if how == "shelf not rendered":
        bpy.context.scene.collection.children.link(shelf := bpy.data.collections.new("Cutters"))
        bpy.context.scene.collection.objects.unlink(obj)
        configure(shelf, hide_render=True).objects.link(obj)
    elif how == "cutter":
        cube("Cut", location=(0, 0, -90)).modifiers.new("Cut", "BOOLEAN").object = configure(obj, display_type="WIRE")
    elif how == "fog":
        obj.data.materials.append(fog := bpy.data.materials.new("Fog"))
        tree = (fog if fog.node_tree else configure(fog, use_nodes=True)).node_tree
        tree.links.clear()
        tree.links.new(
            tree.nodes.new("ShaderNodeVolumeScatter").outputs[0], tree.get_output_node("ALL").inputs["Volume"]
        )
    return configure(obj, hide_render=how == "not rendered", visible_camera=how != "not for the camera")


def halves(first, last):
    return np.arange(2 * first, 2 * last + 1) / 2


def to_nla(obj):
    data = obj.animation_data
    strip = data.nla_tracks.new().strips.new("Walk", int(data.action.frame_range[0]), data.action)
    data.action = None
    return strip


EASINGS = {
    "LINEAR": lambda t: t,
    "EASE_IN": lambda t: t**2,
    "EASE_OUT": lambda t: 1 - (1 - t) ** 2,
    "EASE_IN_OUT": lambda t: 3 * t**2 - 2 * t**3,
}


def assert_plays(items, times, expected, radii=1.0):
    """Under 1e-4·r at whole frames, and 1e-3·r between them."""
    errors = abs(play(items, times) - expected).max((-1, -2)) / np.maximum(radii, 1)
    assert (np.where(np.array(times) % 1, 1e-3, 1e-4) > errors.T).all(), errors.max(0)


def wander(item, frames=(-10, 5, 18, 40, 55), seed=0, interpolation="BEZIER"):
    rng = np.random.default_rng(seed)
    name = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(item.rotation_mode)
    for frame in frames:
        set_rotation(item, item.rotation_mode, Rotation.from_rotvec(rng.normal(size=3) * 0.2 + (0.1, 0.2, 0.9)))
        item.location = rng.normal((3, 0, 0))
        for path in ("location", name or "rotation_euler"):
            item.keyframe_insert(path, frame=frame)
    for curve in curves(item.id_data):
        for point in curve.keyframe_points:
            point.interpolation = interpolation
    return item


def in_viewport():
    """A context in which the screen's 3D viewport is the current one."""
    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    return bpy.context.temp_override(window=window, area=area, region=area.regions[-1])


def blenders_rotate(pivot=PIVOT, axis=SLANT, angle=ANGLE):
    """Blender's own Rotate on the selection, with the tool options and the mirror switches."""
    if bpy.app.version < (4, 5):
        pytest.skip("with no window, Blender's Rotate crashes 4.2")
    bpy.context.view_layer.update()
    axes = Vector(axis).to_track_quat("Z", "Y").to_matrix()
    with in_viewport():  # with no window it turns clockwise
        bpy.ops.transform.rotate(value=-angle, orient_axis="Z", orient_matrix=axes, center_override=pivot, mirror=True)
    bpy.context.view_layer.update()


def by_hand(pivot=PIVOT, axis=SLANT, angle=ANGLE, **more):
    """Our Rotate, as its button calls it."""
    given = {"pivot_point": pivot, "axis_vector": axis, "angle": angle, "use_tool_options": True, **more}
    assert bpy.ops.pivot_rotate.rotate(**given) == {"FINISHED"}


def as_blender_does(build, read, **how):
    """What `read` gives after our Rotate and after Blender's, each on the scene that `build` makes."""
    found = []
    for command in (by_hand, blenders_rotate):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        made = build()
        before = read(made)
        command(**how)
        found.append(read(made))
    assert abs(found[1] - before).max() > 0.01
    assert found[0] == pytest.approx(found[1], abs=1e-4)


def moved(matrix, points):
    return np.reshape(points, (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]


@contextmanager
def dragged(settings):
    """The targets as the dial holds them, and a function that turns them to an angle."""
    configure(settings, pivot_type="POINT", pivot_point=PIVOT, source="ANGLE", axis="CUSTOM", axis_vector=SLANT)
    asked = from_settings.request(from_settings.of_scene(settings), use_tool_options=True)
    hinge = asked.read_turn()
    with asked.open_targets(undoable=True) as targets:
        yield targets, lambda angle: targets.apply(hinge.by(angle))


def ghost(settings, pivot=PIVOT, axis=SLANT, angle=ANGLE):
    """The points of the outlines that the viewport shows."""
    configure(
        settings, pivot_type="POINT", pivot_point=pivot, source="ANGLE", axis="CUSTOM", axis_vector=axis, angle=angle
    )
    bpy.context.view_layer.update()
    return shapes.landing(Preview.of(settings))[1]


def gaps(points, others):
    """How far each point is from the nearest of the others."""
    return np.linalg.norm(np.reshape(points, (-1, 1, 3)) - np.reshape(others, (-1, 3)), axis=-1).min(1)
