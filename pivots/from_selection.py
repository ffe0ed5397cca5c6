"""The pivot and axis that the selection stands for."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import bpy
import numpy as np
from bpy.types import EditBone, Object, PoseBone

from ..core import hinges
from ..core.arrays import Matrices, Points
from ..core.errors import PivotError
from ..core.hinges import FoundPivot
from ..core.rotations import times, unit
from ..scene import evaluation, selection, transforms
from ..scene.naming import Item, owner_of
from ..targets.editing import edited, vertices


def of_selection() -> FoundPivot:
    """Return the pivot, and the axis if there is one, that the selection stands for in the current mode."""
    evaluation.update()
    if bpy.context.mode == "EDIT_MESH":
        return _of_mesh_selection()
    if bpy.context.mode in selection.EDIT_MODES:
        return _of_edit_bones_or_points()
    selection.check_mode()
    return _of_objects_or_pose_bones()


def part_of_selection() -> Item | None:
    """Return the object or bone that the selection's pivot belongs to: the active one, if it has a part in it."""
    sources = edited.objects() if bpy.context.mode in selection.EDIT_MODES else list(islice(selection.selected(), 2))
    active = selection.active()
    return active if active in sources else next(iter(sources), None)


def outward(world: Matrices, corners: Points) -> Points:
    """Return a face's world corners in the order that keeps its normal outward, even if `world` mirrors it."""
    is_mirrored = np.linalg.det(world[:3, :3]) < 0
    return corners[::-1] if is_mirrored else corners


def _of_objects_or_pose_bones() -> FoundPivot:
    """Return the line through two selected origins, the line along one bone, or one object's origin."""
    selected = list(islice(selection.selected(), 3))  # a third is enough to know that there are too many
    if len(selected) not in (1, 2):
        noun = "bones" if bpy.context.mode == "POSE" else "objects"
        raise PivotError(f"Select one or two {noun}")
    if len(selected) == 2:
        first, second = map(transforms.position_of, selected)
        return hinges.through(first, second, "two origins")
    (item,) = selected
    if isinstance(item, PoseBone):
        return _of_bone(owner_of(item), item)
    return FoundPivot(transforms.position_of(item), None, "origin")


def _of_bone(armature: Object, bone: EditBone | PoseBone) -> FoundPivot:
    """Return the bone's head in the world, with the axis towards its tail unless it has no length."""
    world = transforms.read_one(armature).world[0]
    in_armature = np.array([bone.head[:], bone.tail[:]])
    head, tail = times(world[:3, :3], in_armature) + world[:3, 3]
    has_length = (tail != head).any()
    return FoundPivot(head, unit(tail - head) if has_length else None, "bone")


def _of_edit_bones_or_points() -> FoundPivot:
    """Return the hinge of the only whole bone that is selected, or of the active one, or else of the points."""
    objects = edited.objects()
    whole_bones = _selected_whole_bones(objects)
    for armature, bone in whole_bones:
        is_active = armature == selection.active() and bone == bone.id_data.edit_bones.active
        if is_active or len(whole_bones) == 1:
            return _of_bone(armature, bone)

    points = edited.Edited(objects).positions() if objects else np.empty((0, 3))
    if not len(points):
        raise PivotError(f"Select some {edited.noun()}")
    return hinges.of_points(points)


def _selected_whole_bones(objects: Sequence[Object]) -> list[tuple[Object, Any]]:
    """Return each visible edit bone that has both ends selected, with its armature."""
    return [
        (obj, bone)
        for obj in objects
        for bone in getattr(obj.data, "edit_bones", ())
        if bone.select_head and bone.select_tail and selection.is_shown(bone)
    ]


def _of_mesh_selection() -> FoundPivot:
    """Return the hinge of the selected faces if nothing else is selected and they have one, or else of the vertices."""
    points: list[Points] = []
    face_corners: list[Points] = []
    has_loose_vertices = False
    for obj in edited.objects():
        mesh = vertices.edit_mesh(obj)
        world = transforms.read_one(obj).world[0]
        selected_vertices = vertices.selected(mesh.verts)
        selected_faces = vertices.selected(mesh.faces)
        points.append(vertices.world_points(world, selected_vertices))
        face_corners += [outward(world, vertices.world_points(world, face.verts)) for face in selected_faces]
        vertices_in_faces = {vertex for face in selected_faces for vertex in face.verts}
        has_loose_vertices |= len(selected_vertices) > len(vertices_in_faces)
    if not points:
        raise PivotError("Select a vertex, an edge, a face or part of a ring")

    if face_corners and not has_loose_vertices:
        found = hinges.of_faces(face_corners)
        if found is not None:
            return found
    return hinges.of_points(np.concatenate(points))
