"""What the add-on does for saved pivots while it is enabled: it keeps their records fresh, and out of sight.

Reading a pivot needs none of this. But one that is sighted after each change of geometry has only one change at a
time to explain, so it is followed through sequences that would otherwise leave it in doubt.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Depsgraph, Object, PoseBone

from ..scene import store
from . import geometry, overrides, saved, sightings
from .sightings import Shape, Sighting

_GEOMETRY_TYPES = {"MESH", "CURVE", "CURVES", "POINTCLOUD", "LATTICE", "ARMATURE", "META"}
_GREASE_PENCIL_TYPES = {"GREASEPENCIL", "GREASEPENCIL_V3"}  # which of these exist depends on Blender's version
_ID_TYPES = bpy.types.ID.bl_rna.properties["id_type"].enum_items.keys()  # type: ignore[attr-defined]
_WATCHED_TYPES: list[Any] = sorted((_GEOMETRY_TYPES | _GREASE_PENCIL_TYPES).intersection(_ID_TYPES))

# So that a crowd does not slow every update. Those that are passed over are refreshed when Blender is idle.
_MOST_MOVED = 64
_MOST_SHARERS = 16  # objects whose data has been seen already in the same update

_has_passed_over = False


def note_update(depsgraph: Depsgraph) -> None:
    """Sight the objects that have changed and may have saved pivots."""
    if any(map(depsgraph.id_type_updated, _WATCHED_TYPES)):
        _note_new_geometry(depsgraph)
    elif depsgraph.id_type_updated("OBJECT"):
        for update in islice(depsgraph.updates, _MOST_MOVED):
            _note_transform(update.id.original)
    _note_transform(depsgraph.view_layer.objects.active)


def catch_up() -> Iterator[None]:
    """Write the records that are behind. It pauses after each object, and may be left at any pause."""
    global _has_passed_over
    if _has_passed_over:
        _has_passed_over = False
        sightings.mark_as_behind(obj for obj in bpy.data.objects if saved.has_record(obj))

    behind = sightings.behind()
    objects = {obj.session_uid: obj for obj in bpy.data.objects} if behind else {}
    for session_uid in behind:
        if session_uid in objects:
            saved.catch_up(objects[session_uid])
            yield
        else:
            sightings.forget(session_uid)


def refresh_file() -> None:
    """Refresh every record. Those of the first layout get their anchors, and overrides keep their changes."""
    overrides.forget_deleted()
    with_changes = overrides.objects_with_changes()
    for obj in bpy.data.objects:
        if obj.library is None and (_may_have_pivots(obj) or obj in with_changes):
            saved.catch_up(obj)
            for item in filter(saved.has_record, saved.with_bones(obj)):
                store.drop_stale_copy(item, saved.PROPERTY_NAME)


def hide_records() -> None:
    """The Custom Properties panels leave out a custom property that has the name of a registered one."""
    for owner_type in (Object, PoseBone):
        hidden = StringProperty(name="Saved Pivots", description="Pivot Rotate's own data", options={"HIDDEN"})
        setattr(owner_type, saved.PROPERTY_NAME, hidden)


def show_records() -> None:
    for owner_type in (Object, PoseBone):
        delattr(owner_type, saved.PROPERTY_NAME)


def _may_have_pivots(block: object) -> bool:
    """Any rig may, since asking each of its bones would take longer than sighting it."""
    return isinstance(block, Object) and (saved.has_record(block) or block.type == "ARMATURE")


def _note_transform(block: Any) -> None:
    if _may_have_pivots(block):
        sightings.add(block, Sighting.of(block))


def _note_new_geometry(depsgraph: Depsgraph) -> None:
    global _has_passed_over
    shapes: dict[object, Shape | None] = {}  # by data
    sharer_count = 0
    for update in depsgraph.updates:
        obj = update.id.original
        if not isinstance(obj, Object):
            continue
        if not update.is_updated_geometry:
            _note_transform(obj)
            continue

        data = obj.data or obj
        sharer_count += data in shapes
        shapes.setdefault(data, None)
        if sharer_count > _MOST_SHARERS:
            _has_passed_over |= not geometry.is_being_edited(obj)
            return
        if _may_have_pivots(obj) and not _is_still_being_edited(obj):
            shapes[data] = shapes[data] or Shape.of(obj)
            sightings.add(obj, Sighting.of(obj, shapes[data]))


def _is_still_being_edited(obj: Object) -> bool:
    """Return whether the object was in Edit Mode or the like when it was last sighted, and still is."""
    seen = sightings.of(obj)
    return bool(seen) and seen[-1].is_being_edited and geometry.is_being_edited(obj)
