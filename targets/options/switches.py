"""Which of Blender's own switches for transforms are on, in the current mode."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy

from ...scene import selection
from ...scene.naming import Item, owner_of


@dataclass(frozen=True)
class ToolOptions:
    origins: bool = False
    locations: bool = False
    parents: bool = False
    mirror: bool = False
    riders: Sequence[Item] = ()  # selected, but left to the targets that carry them

    @staticmethod
    def read(targets: Sequence[Item]) -> "ToolOptions":
        tools, mode = bpy.context.tool_settings, bpy.context.mode
        return ToolOptions(
            origins=mode == "OBJECT" and tools.use_transform_data_origin,
            locations=mode in {"OBJECT", "POSE"} and tools.use_transform_pivot_point_align,
            parents=mode == "OBJECT" and tools.use_transform_skip_children,
            mirror=mode != "OBJECT" and any(map(_is_mirrored, set(map(owner_of, targets)))),
        )

    @property
    def names(self) -> list[str]:
        only = {"Origins": self.origins, "Locations": self.locations, "Parents": self.parents}
        return [f"Affect Only {name}" for name, on in only.items() if on] + ["Mirror"] * self.mirror


NO_TOOL_OPTIONS = ToolOptions()  # as in the console


def not_applied() -> list[str]:
    """A warning for each switch that is on, that Blender's Rotate obeys and ours does not."""
    tools, mode = bpy.context.tool_settings, bpy.context.mode
    in_points = mode in selection.EDIT_MODES - {"EDIT_ARMATURE"}
    modifiers = [each for obj in selection.in_mode("EDIT") for each in obj.modifiers] if in_points else []
    switches = {
        "Proportional Editing": tools.use_proportional_edit_objects
        if mode == "OBJECT"
        else in_points and tools.use_proportional_edit,
        "Auto Merge": mode == "EDIT_MESH" and tools.use_mesh_automerge,
        "A Mirror modifier's Clipping": any(
            each.show_viewport and getattr(each, "use_clip", False) for each in modifiers
        ),
    }
    return [f"{name} is on, but is not applied" for name, on in switches.items() if on]


def _is_mirrored(obj: bpy.types.Object) -> bool:
    holder = obj.pose if obj.mode == "POSE" else obj.data
    return any(getattr(holder, f"use_mirror_{axis}", False) for axis in "xyz")
