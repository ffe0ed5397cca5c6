"""Taking the anchors that saved pivots are stored with. The bones of a rig share most of theirs."""

from dataclasses import dataclass
from functools import cached_property

from bpy.types import Object, PoseBone

from ..scene.columns import to_array
from ..scene.naming import Item
from . import landmarks, own_points, reparenting
from .records import Anchor, ArrayText, array_to_text, is_storable


@dataclass(frozen=True)
class AnchorTaker:
    """Gives anchors for an object and its bones, for as long as the object stays as it is."""

    obj: Object
    is_being_edited: bool

    def anchor_for(self, item: Item) -> Anchor | None:
        """Return the item's anchor. There is none while the geometry is empty, or any number is not finite."""
        anchor = self._of_object
        if anchor is None or not isinstance(item, PoseBone):
            return anchor
        return anchor._replace(bone_axes=bone_axes_text(item), bone_ends=bone_ends_text(item), bone_name=item.name)

    def has_scale_and_mode_of(self, anchor: Anchor) -> bool:
        """Return whether the anchor has the object's scale, and knows whether it is being edited.

        Landmarks alone cannot show how a flat shape was scaled at right angles to itself, or tell a box whose face was
        dragged from one that was scaled.
        """
        return anchor.scale == array_to_text(self.obj.scale[:]) and anchor.is_being_edited == self.is_being_edited

    @cached_property
    def _of_object(self) -> Anchor | None:
        matrix_basis = to_array(self.obj.matrix_basis)
        points = own_points.all_points(self.obj)
        if not len(points) or not is_storable(points) or not is_storable(matrix_basis):
            return None
        indices = landmarks.choose(points)
        spread = landmarks.spread_of(points)
        return Anchor(
            point_count=len(points),
            indices=array_to_text(indices.tolist()),
            landmarks=array_to_text(points[indices].tolist()),
            bounds=array_to_text(landmarks.bounds_of(points).tolist()),
            matrix_basis=array_to_text(matrix_basis.tolist()),
            scale=array_to_text(self.obj.scale[:]),
            bone_axes=None,
            is_being_edited=self.is_being_edited,
            spread=array_to_text(spread.tolist()) if is_storable(spread) else None,
            numbering=own_points.numbering(self.obj),
            parent_space=reparenting.parent_space_text(self.obj),
        )


def bone_ends_text(item: Item) -> ArrayText | None:
    """Return a bone's head and tail in the armature's rest pose, or None for an object."""
    return array_to_text([item.bone.head_local[:], item.bone.tail_local[:]]) if isinstance(item, PoseBone) else None


def bone_axes_text(item: Item) -> ArrayText | None:
    """Return a bone's axes in the armature's rest pose, as columns, or None for an object."""
    return array_to_text(to_array(item.bone.matrix_local)[:3, :3].tolist()) if isinstance(item, PoseBone) else None
