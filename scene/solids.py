"""Which objects show as solids in a render. A Boolean cutter, a proxy or a box of fog is no part of any shape."""

from functools import cached_property

import bpy
from bpy.types import Collection, Material, Object

from ..core.graphs import reachable

_OUTLINE_DISPLAYS = {"WIRE", "BOUNDS"}


class Solids:
    """Tells the solids from the rest. It is good only while the scene stays the same."""

    def __init__(self) -> None:
        self._unsolid_members: dict[Collection, set[Object]] = {}

    def __contains__(self, obj: Object) -> bool:
        return obj not in self._in_unrendered_collections and self._is_solid_by_itself(obj)

    def left_out_of(self, instancer: Object) -> set[Object]:
        """Return the objects that are no solids among those of the collection that it shows, at any depth."""
        collection = shown_collection(instancer)
        if collection is None:
            return set()
        if collection not in self._unsolid_members:
            found = self._unsolid_members[collection] = set()
            for shown in reachable([collection], _collections_shown_in):
                found.update(_unrendered_in(shown))
                found.update(obj for obj in shown.all_objects if not self._is_solid_by_itself(obj))
        return self._unsolid_members[collection]

    def _is_solid_by_itself(self, obj: Object) -> bool:
        is_cutter = obj.display_type in _OUTLINE_DISPLAYS and obj in self._boolean_operands
        return not (obj.hide_render or not obj.visible_camera or is_cutter or _is_only_a_volume(obj))

    @cached_property
    def _in_unrendered_collections(self) -> set[Object]:
        return _unrendered_in(bpy.context.scene.collection)

    @cached_property
    def _boolean_operands(self) -> set[Object]:
        operands: set[Object] = set()
        for obj in bpy.data.objects:
            for modifier in obj.modifiers:
                if not isinstance(modifier, bpy.types.BooleanModifier):
                    continue
                if modifier.operand_type == "OBJECT":
                    operands.add(modifier.object)
                elif modifier.collection is not None:
                    operands.update(modifier.collection.all_objects)
        return operands


def shown_collection(obj: Object) -> Collection | None:
    """Return the collection that the object is an instance of, if it is one."""
    return obj.instance_collection if obj.instance_type == "COLLECTION" else None


def _collections_shown_in(collection: Collection) -> list[Collection]:
    return [shown for shown in map(shown_collection, collection.all_objects) if shown is not None]


def _unrendered_in(root: Collection) -> set[Object]:
    """Return the objects below this collection that only collections which are disabled in renders lead to."""
    disabled = [collection for collection in root.children_recursive if collection.hide_render]
    if not disabled:
        return set()
    rendered = reachable([root], lambda parent: [child for child in parent.children if not child.hide_render])
    below_disabled = {obj for collection in disabled for obj in collection.all_objects}
    return below_disabled.difference(obj for collection in rendered for obj in collection.objects)


def _is_only_a_volume(obj: Object) -> bool:
    slots = obj.material_slots
    return len(slots) > 0 and all(_has_volume_alone(slot.material) for slot in slots)


def _has_volume_alone(material: Material | None) -> bool:
    output = material and material.node_tree and material.node_tree.get_output_node("ALL")
    return bool(output and output.inputs["Volume"].is_linked and not output.inputs["Surface"].is_linked)
