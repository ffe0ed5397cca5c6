"""A value that is changed and not keyed yet outlasts our jobs, whatever kind of value it is."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from pivot_rotate import animate, rotation_matrix
from support import PIVOT, add, cube, curves, key, rig, to_nla

MENU = [("A", "Root", ""), ("B", "Torso", ""), ("C", "Head", "")]


@pytest.fixture(autouse=True)
def add_on_properties():
    """Properties that another add-on has put on objects. Gives the list of the calls of an update function."""
    updates = []
    properties = {
        "flags": bpy.props.EnumProperty(items=MENU, options={"ENUM_FLAG", "ANIMATABLE"}),
        "menu": bpy.props.EnumProperty(items=MENU),
        "grid": bpy.props.FloatVectorProperty(size=(2, 3)),
        "watched": bpy.props.FloatProperty(update=lambda self, context: updates.append(self.watched)),
    }
    for name, prop in properties.items():
        setattr(bpy.types.Object, name, prop)
    yield updates
    for name in properties:
        delattr(bpy.types.Object, name)


def custom(holder_of, keyed, changed, name="Setting", **ui):
    """A case for a custom property. Like each case, it keys a value and returns functions that change and read it."""

    def case(obj):
        holder = holder_of(obj)
        holder[name] = keyed
        holder.id_properties_ui(name).update(description="Kept", **ui)
        holder.keyframe_insert(f'["{bpy.utils.escape_identifier(name)}"]')

        def read():
            return type(holder[name]), np.array(holder[name]).tolist(), holder.id_properties_ui(name).as_dict()

        return lambda: holder.__setitem__(name, changed), read

    return case


def built_in(name, changed):
    def case(obj):
        obj.keyframe_insert(name)
        return lambda: setattr(obj, name, changed), lambda: np.array(getattr(obj, name)).tolist()

    return case


def in_a_group(obj):
    obj["Group"] = {"Depth": 1.0}
    obj.keyframe_insert('["Group"]["Depth"]')
    return lambda: obj["Group"].update({"Depth": 2.5}), obj["Group"].to_dict


def rotation_mode(obj):
    """Setting the mode converts the rotation, which would turn this quaternion's sign and length."""
    bone = obj.pose.bones["Hand"]
    key(bone, 1, rotation_mode="XYZ")

    def change():
        bone.rotation_mode = "QUATERNION"
        bone.rotation_quaternion = (-2, 0, 0, 1)

    return change, lambda: (bone.rotation_mode, bone.rotation_quaternion[:])


def in_a_muted_strip(obj):
    key(obj, 1, empty_display_size=3)
    to_nla(obj).mute = True
    key(obj, 1, pass_index=3)
    return lambda: setattr(obj, "empty_display_size", 5), lambda: obj.empty_display_size


def path_with_an_index(obj):
    key(obj, 1, color=(1, 1, 1, 1))
    next(curve for curve in curves(obj) if curve.data_path == "color").data_path = "color[0]"
    return lambda: setattr(obj, "color", (0.5, 0.25, 0, 1)), lambda: obj.color[:]


def itself(obj):
    return obj


def its_bone(obj):
    return obj.pose.bones["Hand"]


CASES = {
    "custom float": custom(itself, 1.0, 0.1, min=-5.0, max=5.0),
    "custom integer": custom(itself, 1, 7),
    "custom switch": custom(itself, True, False),
    "custom menu": custom(itself, 0, 2, items=MENU),
    "custom menu of a bone": custom(its_bone, 0, 2, items=MENU),
    "custom menu with no such item": custom(itself, 0, 9, items=MENU),
    "custom floats": custom(itself, [1.0, 2.0], [1.0, 0.1]),
    "custom switches": custom(its_bone, [True, False], [False, True]),
    "custom with an odd name": custom(its_bone, 1.0, 2.0, name='a."b"[0]\\'),
    "custom in a group": in_a_group,
    "float": built_in("empty_display_size", 2.5),
    "integer": built_in("pass_index", 4),
    "switch": built_in("show_name", True),
    "switches": built_in("lock_scale", (True, False, True)),
    "colour": built_in("color", (0.5, 0.25, 0, 1)),
    "menu": built_in("display_type", "WIRE"),
    "matrix": built_in("matrix_parent_inverse", Matrix.Translation((1, 2, 3))),
    "add-on's menu": built_in("menu", "C"),
    "add-on's flags": built_in("flags", {"A", "C"}),
    "add-on's grid": built_in("grid", ((1, 2, 3), (4, 5, 6))),
    "rotation mode": rotation_mode,
    "in a muted strip": in_a_muted_strip,
    "path with an index": path_with_an_index,
}


def key_it(obj):
    animate(obj, PIVOT, angle=1, frames=(1, 3))


def play_the_users_scene(obj):
    bpy.app.handlers.frame_change_post.append(lambda scene: None)
    animate(add("Other"), PIVOT, angle=1, frames=(1, 3))


def read_it_hidden(obj):
    obj.hide_viewport = True
    rotation_matrix(obj.pose.bones["Hand"], angle=1)


@pytest.mark.parametrize("job", [key_it, play_the_users_scene, read_it_hidden])
@pytest.mark.parametrize("case", CASES)
def test_an_unkeyed_change_stays_as_it_is(case, job):
    obj = rig()
    change, read = CASES[case](obj)
    bpy.context.scene.frame_set(2)
    keyed = read()
    change()
    changed = read()
    assert changed != keyed

    job(obj)
    bpy.context.view_layer.update()
    assert read() == changed


@pytest.mark.parametrize("job", [key_it, play_the_users_scene, read_it_hidden])
def test_a_value_that_has_not_changed_is_not_written(add_on_properties, job):
    obj = rig()
    key(obj, 1, watched=1)
    key(obj, 3, watched=5)
    bpy.context.scene.frame_set(2)
    add_on_properties.clear()
    job(obj)
    assert add_on_properties == []


def test_curves_for_properties_that_are_not_there_are_passed_over():
    obj = cube()
    for name in ("color", "lock_scale", "pass_index"):
        obj.keyframe_insert(name)
    for curve, path in zip(curves(obj), ['["Gone"]', "nothing", "]", "modifiers[3].levels", "data", "name"]):
        curve.data_path = path
    key_it(obj)
    assert "Gone" not in obj and any(curve.data_path == "location" for curve in curves(obj))
