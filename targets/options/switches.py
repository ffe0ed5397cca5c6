"""Which of Blender's own switches for transforms are on, in the current mode."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
from bpy.types import Object

from ...scene import selection
from ...scene.naming import Item, owner_of


@dataclass(frozen=True)
class ToolOptions:
    """The switches that Blender's Rotate obeys, and that ours obeys too."""

    origins: bool = False  # Affect Only Origins
    locations: bool = False  # Affect Only Locations
    parents: bool = False  # Affect Only Parents
    mirror: bool = False  # a mesh's symmetry, or an armature's X-Axis Mirror
    riders: Sequence[Item] = ()  # selected, but left to the targets that carry or mirror them

    @staticmethod
    def read(targets: Sequence[Item]) -> "ToolOptions":
        """Return the switches that are on and that apply to these targets in the current mode."""
        tool_settings = bpy.context.scene.tool_settings
        mode = bpy.context.mode
        return ToolOptions(
            origins=mode == "OBJECT" and tool_settings.use_transform_data_origin,
            locations=mode in {"OBJECT", "POSE"} and tool_settings.use_transform_pivot_point_align,
            parents=mode == "OBJECT" and tool_settings.use_transform_skip_children,
            mirror=mode != "OBJECT" and _has_mirrored_owner(targets),
        )

    @property
    def names(self) -> list[str]:
        """Blender's labels for the switches that are on."""
        switches = {
            "Affect Only Origins": self.origins,
            "Affect Only Locations": self.locations,
            "Affect Only Parents": self.parents,
            "Mirror": self.mirror,
        }
        return [name for name, is_on in switches.items() if is_on]


NO_TOOL_OPTIONS = ToolOptions()  # as in the console


def not_applied() -> list[str]:
    """Return a warning for each switch that is on, that Blender's Rotate obeys and ours does not."""
    switches = {
        "Proportional Editing": _is_proportional_editing_on(),
        "Auto Merge": bpy.context.mode == "EDIT_MESH" and bpy.context.scene.tool_settings.use_mesh_automerge,
        "A Mirror modifier's Clipping": _is_editing_points() and any(map(_has_clipping, selection.in_mode("EDIT"))),
    }
    return [f"{name} is on, but is not applied" for name, is_on in switches.items() if is_on]


def _is_editing_points() -> bool:
    """Return whether a mesh, curve, surface or lattice is in Edit Mode. Bones have no falloff and no modifiers."""
    return bpy.context.mode in selection.EDIT_MODES and bpy.context.mode != "EDIT_ARMATURE"


def _is_proportional_editing_on() -> bool:
    """Return whether Proportional Editing is on in the current mode. Object Mode has a switch of its own for it."""
    tool_settings = bpy.context.scene.tool_settings
    if bpy.context.mode == "OBJECT":
        return tool_settings.use_proportional_edit_objects
    return _is_editing_points() and tool_settings.use_proportional_edit


def _has_clipping(obj: Object) -> bool:
    """Return whether the object has a Mirror modifier that keeps points from crossing its plane."""
    return any(modifier.show_viewport and getattr(modifier, "use_clip", False) for modifier in obj.modifiers)


def _has_mirrored_owner(targets: Sequence[Item]) -> bool:
    """Return whether any of the targets' objects has a mirror switch on: its pose's in Pose Mode, else its data's."""
    for obj in {owner_of(target) for target in targets}:
        mirror_settings = obj.pose if obj.mode == "POSE" else obj.data
        if any(getattr(mirror_settings, f"use_mirror_{axis}", False) for axis in "xyz"):
            return True
    return False
