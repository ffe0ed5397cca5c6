"""The tool's Up and Down keys, which go from pose to pose and pass over the keys that hold an arc."""

from collections.abc import Iterable
from math import floor
from typing import Any

from bpy.props import BoolProperty
from bpy.types import Context, Event, Object, Operator

from ..animation import keys
from ..scene import actions, naming, selection
from ..scene.naming import Item
from . import keymaps
from .base import Status

_SAME_FRAME = 0.01  # as Blender judges it when it jumps to a key


class PIVOT_ROTATE_OT_jump_to_pose(Operator):
    """Jump to the next or previous pose of the selection, past the keys that hold its arcs"""

    bl_idname = "pivot_rotate.jump_to_pose"
    bl_label = "Jump to Pose"
    bl_options = {"UNDO_GROUPED", "INTERNAL"}
    bl_undo_group = "Frame Change"

    next: BoolProperty(name="Next Pose", description="Go forwards in time", default=True, options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Event) -> Status:
        if keymaps.has_other_use(context, event):
            return {"PASS_THROUGH"}
        if not self.properties.is_property_set("next") and event.type in {"UP_ARROW", "DOWN_ARROW"}:
            item: Any = keymaps.usual_item(context, event.type)  # Blender 5 swapped Up and Down
            self.next = event.type == "UP_ARROW" if item is None else item.properties.next
        return self.execute(context)

    def execute(self, context: Context) -> Status:
        scene = context.scene
        frames = _pose_frames(selection.selected())
        if not frames:
            return {"PASS_THROUGH"}  # to Blender's own Jump to Keyframe
        if not scene.show_subframe:
            frames = {round(frame) for frame in frames}

        if self.next:
            goal = min((frame for frame in frames if frame > scene.frame_float + _SAME_FRAME), default=None)
        else:
            goal = max((frame for frame in frames if frame < scene.frame_float - _SAME_FRAME), default=None)
        if goal is None:
            self.report({"INFO"}, "There are no more poses in this direction")
            return {"CANCELLED"}

        scene.frame_set(floor(goal), subframe=goal % 1)
        return {"FINISHED"}


def _pose_frames(targets: Iterable[Item]) -> set[float]:
    """Return the scene frames at which any of the targets has a key that no tool has generated."""
    prefixes_by_owner: dict[Object, set[str]] = {}
    for target in targets:
        prefixes_by_owner.setdefault(naming.owner_of(target), set()).add(naming.prefix_of(target))

    frames: set[float] = set()
    for owner, prefixes in prefixes_by_owner.items():
        animation = actions.data_of(owner)
        is_whole_object = "" in prefixes
        times: set[float] = set()
        for curve in actions.curves(animation):
            prefix, _ = naming.split_path(curve.data_path)
            if is_whole_object or prefix in prefixes:
                curve_keys = keys.read(curve)
                is_pose = curve_keys["type"] != keys.GENERATED
                times.update(curve_keys["co"][is_pose, 0].tolist())
        frames.update(animation.nla_tweak_strip_time_to_scene(time) for time in times)
    return frames
