"""A door with a saved hinge, and closed forms for how it should stand."""

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pivot_rotate import save_pivot, saved_pivots
from support import ROOT, add, cube, moved, rig, set_rotation, turn, world

MODELS = ROOT.parent / "shared" / "models"

# In the door's own space.
LEFT, RIGHT, UP = (-1, 1, 0), (1, 1, 0), (0, 0, 1)

KINDS = ["plain", "quaternion", "slanted", "mirrored", "child", "mirrored parent", "deltas", "bone"]
DOORS = pytest.mark.parametrize("kind", KINDS)
OBJECT_DOORS = pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "bone"])


def door_of(kind, name="Door"):
    if kind == "bone":
        bone = rig(name=name).pose.bones["Lower"]
        set_rotation(bone, "QUATERNION", Rotation.from_rotvec((0.2, -0.1, 0.4)))
        return bone
    door = cube(name, scale=(-0.5 if kind == "mirrored" else 0.5, 0.05, 1), rotation_euler=(0, 0, 0.3))
    if kind in ("quaternion", "slanted"):
        set_rotation(door, "QUATERNION" if kind == "quaternion" else "ZXY", Rotation.from_rotvec((0.3, 0.2, 0.5)))
    if kind in ("child", "mirrored parent"):
        door.parent = add("House", scale=(2 if kind == "child" else -2, 2, 2))
    if kind == "deltas":
        door.delta_location, door.delta_rotation_euler = (1, 0, 1), (0.2, 0, 0.7)
    return door


def line_on(matrix, point=LEFT, axis=UP):
    """A hinge of the door's own space in the world. A mirror reverses its way round."""
    direction = matrix[:3, :3] @ axis * np.sign(np.linalg.det(matrix))
    return moved(matrix, point)[0], direction / np.linalg.norm(direction)


def hinged(kind, name="Door", **more):
    """Return a door with "Hinge" saved on its left edge, and its world matrix."""
    door = door_of(kind, name)
    shut = world(door)
    point, axis = line_on(shut)
    save_pivot(door, "Hinge", point, axis=axis, **more)
    return door, shut


def opened(shut, angle, point=LEFT, axis=UP):
    return turn(*line_on(shut, point, axis), angle) @ shut


def angle_of(door):
    return saved_pivots(door)["Hinge"].angle


def corners(obj):
    """Where the evaluated vertices are in the world."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return moved(np.array(evaluated.matrix_world), [vertex.co[:] for vertex in evaluated.data.vertices])


def corners_over(objects, frames):
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append(np.concatenate([corners(obj) for obj in objects]))
    return np.array(found)


def import_model(name):
    if not MODELS.is_dir():
        pytest.skip("the models are not beside this checkout")
    importer = bpy.ops.import_scene.fbx if name.endswith(".fbx") else bpy.ops.import_scene.gltf
    importer(filepath=str(MODELS / name))
