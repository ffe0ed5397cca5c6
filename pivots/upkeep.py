"""What the add-on does for saved pivots while it is enabled: it keeps their records fresh, and out of sight.

Reading a pivot needs none of this. But a record that is written again after each change of geometry has only one
change to explain, so it is followed through sequences that would otherwise leave it in doubt.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.props import StringProperty
from bpy.types import Depsgraph, Object, PoseBone, Scene

from . import geometry, overrides, saved

_GEOMETRY_TYPES = {"MESH", "CURVE", "CURVES", "POINTCLOUD", "LATTICE", "ARMATURE", "META"}
_GREASE_PENCIL_TYPES = {"GREASEPENCIL", "GREASEPENCIL_V3"}  # which of these exist depends on Blender's version
_ID_TYPES = bpy.types.ID.bl_rna.properties["id_type"].enum_items.keys()  # type: ignore[attr-defined]
_WATCHED_TYPES: list[Any] = sorted((_GEOMETRY_TYPES | _GREASE_PENCIL_TYPES).intersection(_ID_TYPES))

_MOST_NOTED_OBJECTS = 50  # of the selection, so that a huge one does not slow every update


def _refresh(objects: Iterable[Object]) -> None:
    """Refresh the records of these objects and their bones. One that is being edited waits until that is over."""
    overrides_with_changes = overrides.objects_with_changes()
    for obj in objects:
        if obj.library is not None or geometry.is_being_edited(obj):
            continue
        for item in saved.with_bones(obj):
            if saved.has_record(item) or obj in overrides_with_changes:
                saved.refresh(item)


@persistent
def _refresh_file(*_: object) -> None:
    """Refresh every record. Those of the first layout get their anchors, and overrides keep their changes."""
    overrides.forget_deleted()
    _refresh(bpy.data.objects)


@persistent
def _after_update(scene: Scene, depsgraph: Depsgraph) -> None:
    """Refresh the records of objects whose data has changed, and note what is being done to the selected ones."""
    if any(map(depsgraph.id_type_updated, _WATCHED_TYPES)):
        changed = [update.id.original for update in depsgraph.updates if update.is_updated_geometry]
        _refresh(block for block in changed if isinstance(block, Object))

    for obj in islice(depsgraph.view_layer.objects.selected, _MOST_NOTED_OBJECTS):
        if obj is not None and obj.library is None:
            for item in filter(saved.has_record, saved.with_bones(obj)):
                saved.note_scale_and_mode(item)


def register() -> None:
    """Add the handlers, and hide the records from the Custom Properties panels."""
    for owner_type in (Object, PoseBone):
        # Those panels leave out a custom property that has the name of a registered one.
        hidden = StringProperty(name="Saved Pivots", description="Pivot Rotate's own data", options={"HIDDEN"})
        setattr(owner_type, saved.PROPERTY_NAME, hidden)
    bpy.app.handlers.load_post.append(_refresh_file)
    bpy.app.handlers.save_pre.append(_refresh_file)
    bpy.app.handlers.depsgraph_update_post.append(_after_update)
    if hasattr(bpy.data, "objects"):
        _refresh_file()
    else:  # Blender keeps the file from an add-on while it is being enabled
        bpy.app.timers.register(_refresh_file)


def unregister() -> None:
    """Remove all that `register` added."""
    if bpy.app.timers.is_registered(_refresh_file):
        bpy.app.timers.unregister(_refresh_file)
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
    bpy.app.handlers.save_pre.remove(_refresh_file)
    bpy.app.handlers.load_post.remove(_refresh_file)
    for owner_type in (Object, PoseBone):
        delattr(owner_type, saved.PROPERTY_NAME)
