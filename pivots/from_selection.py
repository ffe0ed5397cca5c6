"""The pivot and axis that the selection stands for."""

from itertools import islice

import bpy
import numpy as np
from bpy.types import EditBone, Object, PoseBone

from ..core import hinges
from ..core.errors import PivotError
from ..core.hinges import Hinge
from ..core.rotations import Array, times, unit
from ..scene import evaluation, selection, transforms
from ..scene.naming import owner_of
from ..targets.editing import edited, vertices


def of_selection() -> Hinge:
    evaluation.update()
    if bpy.context.mode == "EDIT_MESH":
        return _of_vertices()
    if bpy.context.mode in selection.EDIT_MODES:
        return _of_points()
    selection.check_mode()
    chosen = list(islice(selection.selected(), 3))
    if len(chosen) not in (1, 2):
        raise PivotError(f"Select one or two {'bones' if bpy.context.mode == 'POSE' else 'objects'}")
    if len(chosen) == 2:
        return hinges.through(transforms.position_of(chosen[0]), transforms.position_of(chosen[1]), "two origins")
    if isinstance(chosen[0], PoseBone):
        return _of_bone(owner_of(chosen[0]), chosen[0])
    return Hinge(transforms.position_of(chosen[0]), None, "origin")


def outward(world: Array, corners: Array) -> Array:
    """A face's world corners, in the order that keeps its normal outward when `world` mirrors it."""
    return corners[::-1] if np.linalg.det(world[:3, :3]) < 0 else corners


def _of_bone(armature: Object, bone: EditBone | PoseBone) -> Hinge:
    world = transforms.read_one(armature).world[0]
    head, tail = times(world[:3, :3], np.array([bone.head[:], bone.tail[:]])) + world[:3, 3]
    return Hinge(head, unit(tail - head) if (tail != head).any() else None, "bone")


def _of_points() -> Hinge:
    """Of whole bones, the active one or the only one stands for itself."""
    objects = edited.objects()
    bones = [
        (obj, bone)
        for obj in objects
        for bone in getattr(obj.data, "edit_bones", ())
        if bone.select_head and bone.select_tail and selection.is_shown(bone)
    ]
    for obj, bone in bones:
        if len(bones) == 1 or (obj == selection.active() and bone == bone.id_data.edit_bones.active):
            return _of_bone(obj, bone)
    if not objects or not len(points := edited.Edited(objects).positions()):
        raise PivotError(f"Select some {edited.noun()}")
    return hinges.of_points(points)


def _of_vertices() -> Hinge:
    points, faces, loose = [], [], 0
    for obj in edited.objects():
        data, world = vertices.edit_mesh(obj), transforms.read_one(obj).world[0]
        chosen, polygons = vertices.selected(data.verts), vertices.selected(data.faces)
        points.append(vertices.world_points(world, chosen))
        faces += [outward(world, vertices.world_points(world, face.verts)) for face in polygons]
        loose += len(chosen) - len({vertex for face in polygons for vertex in face.verts})
    if not points:
        raise PivotError("Select a vertex, an edge, a face or part of a ring")
    return (faces and not loose and hinges.of_faces(faces)) or hinges.of_points(np.concatenate(points))
