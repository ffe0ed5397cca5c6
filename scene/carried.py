"""What a target carries: the objects, the bones and the parts of skinned meshes that turn with it as one body."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import bpy
import numpy as np
from bpy.types import Constraint, Mesh, MeshVertex, Object, PoseBone

from ..core.arrays import Indices, Mask
from ..core.graphs import reachable
from .constraints import constraints_of
from .geometry import Shape, shapes_of
from .naming import Item, owner_of
from .transforms import kind_of

_CARRYING_CONSTRAINTS = {"CHILD_OF", "COPY_TRANSFORMS", "ARMATURE"}
_NO_GROUP = -1


class Hierarchy:
    """Knows what carries what in the scene. It is good only while the scene's links stay the same."""

    def __init__(self) -> None:
        self._children: dict[Item, list[Item]] = defaultdict(list)
        self._skins: dict[Object, list[Object]] = defaultdict(list)  # by armature
        self._main_groups: dict[tuple[Object, Object], Indices] = {}
        for obj in bpy.context.scene.objects:
            bones = obj.pose.bones if obj.pose else ()
            for item in (obj, *bones):
                for carrier in carriers_of(item):
                    self._children[carrier].append(item)
            for armature in _deformers_of(obj):
                self._skins[armature].append(obj)

    def family(self, targets: Iterable[Item]) -> list[Item]:
        """Return the targets and all that they carry."""
        return reachable(targets, self._children.__getitem__)

    def shapes_moved_by(self, targets: Collection[Item]) -> list[Shape]:
        """Return the shapes of the targets, and of whatever they carry that is visible."""
        family = self.family(targets)
        objects = [item for item in family if isinstance(item, Object) and (item in targets or item.visible_get())]
        shapes = shapes_of(objects)

        skins = self.skinned_vertices(family)
        deformed = shapes_of([skin for skin in skins if skin not in objects])
        return shapes + [shape.part(skins[shape.owner]) for shape in deformed if not shape.is_instance]

    def skinned_vertices(self, family: Iterable[Item]) -> dict[Object, Mask]:
        """Return each visible mesh that the bones of a family deform, with the evaluated vertices that follow them.

        A vertex follows the bone that has the most weight on it.
        """
        names_by_armature = defaultdict(set)
        for item in family:
            if isinstance(item, PoseBone):
                names_by_armature[owner_of(item)].add(item.name)

        found = {}
        for armature, names in names_by_armature.items():
            for skin in self._skins[armature]:
                groups = [group.index for group in skin.vertex_groups if group.name in names]
                if groups and skin.visible_get():
                    found[skin] = np.isin(self._main_groups_of(skin, armature), groups)
        return found

    def _main_groups_of(self, skin: Object, armature: Object) -> Indices:
        if (skin, armature) not in self._main_groups:
            self._main_groups[skin, armature] = _read_main_groups(skin, armature)
        return self._main_groups[skin, armature]


def carriers_of(item: Item) -> list[Item]:
    """Return the item's parent, and whatever a constraint makes it follow as it would a parent."""
    found = [kind_of(item).parent_of(item)]
    for constraint in constraints_of(item):
        if constraint.type in _CARRYING_CONSTRAINTS and constraint.influence == 1:
            found.extend(_targets_of(constraint))
    return [carrier for carrier in found if carrier is not None]


def main_bone_of(skin: Object, vertex: MeshVertex) -> PoseBone | None:
    """Return the bone that has the most weight on one of a mesh's vertices, if any bone deforms it."""
    for armature in filter(None, _deformers_of(skin)):
        group = _main_group(vertex, _groups_of_bones(skin, armature))
        if group != _NO_GROUP:
            return armature.pose.bones[skin.vertex_groups[group].name]
    return None


def _targets_of(constraint: Constraint) -> Iterator[Item | None]:
    for link in getattr(constraint, "targets", [constraint]):
        target = link.target
        bone = link.subtarget
        yield target.pose.bones.get(bone, target) if target and target.pose else target


def _deformers_of(obj: Object) -> list[Object]:
    """Return the armatures that deform a mesh."""
    if obj.type != "MESH":
        return []
    shown = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    return [modifier.object for modifier in shown if isinstance(modifier, bpy.types.ArmatureModifier)]


def _read_main_groups(skin: Object, armature: Object) -> Indices:
    """Return, for each evaluated vertex, the vertex group of the bone that has the most weight on it."""
    bone_groups = _groups_of_bones(skin, armature)
    mesh = skin.evaluated_get(bpy.context.view_layer.depsgraph).data
    assert isinstance(mesh, Mesh)
    return np.array([_main_group(vertex, bone_groups) for vertex in mesh.vertices], int)


def _groups_of_bones(skin: Object, armature: Object) -> set[int]:
    return {group.index for group in skin.vertex_groups if group.name in armature.pose.bones}


def _main_group(vertex: MeshVertex, groups: set[int]) -> int:
    weights = [(entry.weight, entry.group) for entry in vertex.groups if entry.group in groups]
    weight, group = max(weights, default=(0, _NO_GROUP))
    return group if weight > 0 else _NO_GROUP
