"""What a target carries: the objects, the bones and the parts of skinned meshes that turn with it as one body."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import nullcontext
from functools import cached_property, lru_cache
from time import monotonic

import bpy
import numpy as np
from bpy.types import Constraint, Mesh, MeshVertex, Object, PoseBone

from ..core.arrays import Indices, Mask, Points
from ..core.floor import RigidShape
from ..core.graphs import reachable
from . import evaluation, transforms
from .constraints import constraints_of
from .geometry import NotWhileDrawing, Shape, has_geometry, shapes_of
from .naming import Item, label, owner_of
from .solids import Solids

_CARRYING_CONSTRAINTS = {"CHILD_OF", "COPY_TRANSFORMS", "ARMATURE"}
_NO_GROUP = -1
_SECONDS_KEPT = 0.5
_SOLID_AND_VISIBLE = (True, True)
_MOST_WEIGHTS_DRAWN = 30_000  # vertices of one skin, which are read one by one


class Hierarchy:
    """Knows what carries what in the scene. It is good only while the scene's links stay the same.

    With `drawing` it evaluates nothing, and reads the bones of a rig only once it has come to that rig.
    """

    def __init__(self, drawing: bool = False) -> None:
        self.solids = Solids()
        self._drawing = drawing
        self._children: dict[Item, list[Item]] = defaultdict(list)
        self._rigs_read: set[Object] = set()
        self._main_groups: dict[tuple[Object, Object], Indices] = {}
        self._rigid_shapes: dict[Item, RigidShape | None] = {}
        for obj in bpy.context.scene.objects:
            if obj.parent is not None or obj.constraints:
                self._note(obj)
            if not drawing:
                self._note_bones(obj)

    def children_of(self, item: Item) -> list[Item]:
        """Return the objects and bones that the item carries directly."""
        self._note_bones(owner_of(item))
        return self._children[item]

    def family(self, targets: Iterable[Item]) -> list[Item]:
        """Return the targets and all that they carry."""
        return reachable(targets, self.children_of)

    def parts_of(self, target: Item) -> list[Object]:
        """Return the objects whose geometry turns with the target: itself, and the visible solids that it carries.

        One that has no geometry of its own makes do with parts that are hidden, or no solids, if it has no others.
        So does one that is hidden itself.
        """
        own = [target] if isinstance(target, Object) and has_geometry(target) else []
        carried = [item for item in self.family([target])[1:] if isinstance(item, Object) and has_geometry(item)]
        is_hidden = bool(own) and not own[0].visible_get()
        ranks = [(obj in self.solids, is_hidden or obj.visible_get()) for obj in carried]
        best = _SOLID_AND_VISIBLE if own else max(ranks, default=None)
        return own + [obj for obj, rank in zip(carried, ranks) if rank == best]

    def shapes_moved_by(self, targets: Collection[Item], with_faces: bool = True) -> list[Shape]:
        """Return the shapes of the targets' parts, and what their bones move of skinned meshes.

        While drawing, there is no time for the faces of those.
        """
        parts = dict.fromkeys(part for target in targets for part in self.parts_of(target))
        shapes = shapes_of(parts, solids=self.solids, drawing=self._drawing, with_faces=with_faces)

        if not self._drawing:
            evaluation.update()  # so that the weights are those of the vertices that are read
        skins = {} if self._drawing and with_faces else self.skinned_vertices(self.family(targets), but=parts)
        whole_skins = shapes_of(skins, drawing=self._drawing, with_faces=with_faces)
        return shapes + [shape.part(skins[shape.owner]) for shape in whole_skins if not shape.is_instance]

    def points_moved_by(self, target: Item) -> Points:
        """Return the points of those shapes for one target, in the world."""
        shapes = self.shapes_moved_by([target], with_faces=False)
        return np.concatenate([np.empty((0, 3)), *(shape.points for shape in shapes)])

    def rigid_shape_of(self, target: Item) -> RigidShape | None:
        """Return those points in the target's own space, or None if there are none."""
        if target not in self._rigid_shapes:
            points = self.points_moved_by(target)
            with nullcontext() if self._drawing else evaluation.evaluated([target]):
                (world,) = transforms.read_one(target).world
            is_usable = len(points) and np.isfinite(points).all() and np.isfinite(world).all()
            own_points = (points - world[:3, 3]) @ np.linalg.pinv(world[:3, :3]).T if is_usable else None
            self._rigid_shapes[target] = None if own_points is None else RigidShape(label(target), own_points)
        return self._rigid_shapes[target]

    def skinned_vertices(self, family: Iterable[Item], but: Collection[Object] = ()) -> dict[Object, Mask]:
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
                if groups and skin.visible_get() and skin not in but:
                    found[skin] = np.isin(self._main_groups_of(skin, armature), groups)
        return found

    def _note(self, item: Item) -> None:
        for carrier in carriers_of(item):
            self._children[carrier].append(item)

    def _note_bones(self, obj: Object) -> None:
        if obj.pose is not None and obj not in self._rigs_read:
            self._rigs_read.add(obj)
            for bone in obj.pose.bones:
                self._note(bone)

    @cached_property
    def _skins(self) -> dict[Object, list[Object]]:
        """The meshes that each armature deforms."""
        skins = defaultdict(list)
        for obj in bpy.context.scene.objects:
            for armature in _deformers_of(obj):
                skins[armature].append(obj)
        return skins

    def _main_groups_of(self, skin: Object, armature: Object) -> Indices:
        mesh = skin.evaluated_get(bpy.context.view_layer.depsgraph).data
        assert isinstance(mesh, Mesh)
        known = self._main_groups.get((skin, armature))
        if known is None or len(known) != len(mesh.vertices):  # another frame may have other vertices
            self._main_groups[skin, armature] = _read_main_groups(mesh, _groups_of_bones(skin, armature), self._drawing)
        return self._main_groups[skin, armature]


def for_drawing() -> Hierarchy:
    """Return a hierarchy that is kept between redraws. `forget` must be called after any change to the file.

    Blender reports no change that is made during playback, or by a script that then sets the frame. So it expires too.
    """
    return _remembered(bpy.context.scene.session_uid, int(monotonic() / _SECONDS_KEPT))


def forget() -> None:
    _remembered.cache_clear()


@lru_cache(maxsize=1)
def _remembered(_scene_uid: int, _period: int) -> Hierarchy:
    return Hierarchy(drawing=True)


def carriers_of(item: Item) -> list[Item]:
    """Return the item's parent, and whatever a constraint makes it follow as it would a parent."""
    found = [transforms.kind_of(item).parent_of(item)]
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


def _read_main_groups(mesh: Mesh, bone_groups: set[int], drawing: bool) -> Indices:
    """Return, for each evaluated vertex, the vertex group of the bone that has the most weight on it."""
    if drawing and len(mesh.vertices) > _MOST_WEIGHTS_DRAWN:
        raise NotWhileDrawing("There are too many weights to read here")
    return np.array([_main_group(vertex, bone_groups) for vertex in mesh.vertices], int)


def _groups_of_bones(skin: Object, armature: Object) -> set[int]:
    return {group.index for group in skin.vertex_groups if group.name in armature.pose.bones}


def _main_group(vertex: MeshVertex, groups: set[int]) -> int:
    weights = [(entry.weight, entry.group) for entry in vertex.groups if entry.group in groups]
    weight, group = max(weights, default=(0, _NO_GROUP))
    return group if weight > 0 else _NO_GROUP
