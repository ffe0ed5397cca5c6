"""Puts back what playing the user's scene changes: the frame, the camera, unkeyed values, and what handlers move."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Object

from ..core.arrays import Floats
from . import handlers, keyed_values
from .columns import Bulk, read_all
from .naming import Item

_CHANNEL_SIZES = {"location": 3, "rotation_euler": 3, "rotation_quaternion": 4, "rotation_axis_angle": 4, "scale": 3}


@contextmanager
def scene_put_back() -> Iterator[None]:
    """Let the block change the frame of the user's scene, and leave the file as it was afterwards."""
    handlers.update_view_layer()  # keys that were just edited must have played, or old values would be put back
    scene = bpy.context.scene
    frame = scene.frame_current
    subframe = scene.frame_subframe
    camera = scene.camera
    keyed = {block: keyed_values.read(block) for block in keyed_values.animated_blocks()}
    channels = {owner: _SavedChannels.of(items) for owner, items in _objects_and_poses().items()}
    try:
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)
        if scene.camera != camera:  # a marker has switched it
            scene.camera = camera
        for block in keyed_values.animated_blocks():
            keyed_values.write(block, keyed.get(block, {}))
        for owner, items in _objects_and_poses().items():
            if owner in channels:
                channels[owner].put_back(items)
        handlers.update_view_layer()


@dataclass(frozen=True)
class _SavedChannels:
    """The transform channels of all the file's objects, or of all the bones of one armature."""

    rows: dict[Item, int]
    values: dict[str, Floats]  # by the name of the property

    @staticmethod
    def of(items: Bulk) -> "_SavedChannels":
        rows = {item: row for row, item in enumerate(items)}
        return _SavedChannels(rows, {name: read_all(items, name, size) for name, size in _CHANNEL_SIZES.items()})

    def put_back(self, items: Bulk) -> None:
        """Set the channels that differ. A handler may have added or removed some of the items since."""
        now = _SavedChannels.of(items)
        remaining = [item for item in now.rows if item in self.rows]
        for name, saved in self.values.items():
            before = saved[[self.rows[item] for item in remaining]]
            after = now.values[name][[now.rows[item] for item in remaining]]
            for index in np.flatnonzero((before != after).any(axis=1)):
                setattr(remaining[index], name, before[index].tolist())


def _objects_and_poses() -> dict[Object | None, Bulk]:
    """Return the bones of each armature by their object, and the file's objects under None."""
    poses = {obj: obj.pose.bones for obj in bpy.data.objects if obj.pose is not None}
    return {None: bpy.data.objects, **poses}
