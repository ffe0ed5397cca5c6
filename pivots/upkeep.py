"""What the add-on does for saved pivots while it is enabled: it keeps their records fresh, and out of sight.

Reading a pivot needs none of this. But a record that is written again after each change of geometry has only one
change to explain, so it is followed through sequences that would otherwise leave it in doubt.
"""

from collections.abc import Iterator
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Depsgraph, Object, PoseBone

from ..core.errors import PivotError
from ..scene import store
from ..scene.naming import Item
from . import glances, overrides, pasted, records, saved
from .glances import Drift

_GEOMETRY_TYPES = {"MESH", "CURVE", "CURVES", "POINTCLOUD", "LATTICE", "ARMATURE", "META"}
_GREASE_PENCIL_TYPES = {"GREASEPENCIL", "GREASEPENCIL_V3"}  # which of these exist depends on Blender's version
_ID_TYPES = bpy.types.ID.bl_rna.properties["id_type"].enum_items.keys()  # type: ignore[attr-defined]
_WATCHED_TYPES: list[Any] = sorted((_GEOMETRY_TYPES | _GREASE_PENCIL_TYPES).intersection(_ID_TYPES))

_MOST_IN_CROWD = 64  # of the objects that move together or share data, so that they do not slow each step of a drag
_ANY_OBJECT = 0  # is no `session_uid`, and stands for those that were passed over

_behind: set[int] = set()  # the `session_uid` of each object, or of its data, whose records wait to be written


def note_update(depsgraph: Depsgraph, may_wait: bool) -> None:
    """Note the objects whose records have fallen behind.

    Unless they `may_wait` until Blender is idle, those that could not be followed through one more change catch up now.
    """
    drifts = dict(_drifts_in(depsgraph))
    active = depsgraph.view_layer.objects.active
    if _may_have_pivots(active) and active not in drifts:
        drifts[active] = glances.drift_of(active, may_have_new_geometry=False)

    for obj, drift in drifts.items():
        if drift is Drift.MORE and not may_wait:
            _catch_up(obj)
        elif drift is Drift.SLIGHT and obj.data:  # and so have all the other users of its data
            _behind.add(obj.data.session_uid)
        elif drift is not Drift.NONE:
            _behind.add(obj.session_uid)


def catch_up() -> Iterator[None]:
    """Write the records that are behind. It pauses before each object, and may be left at any pause."""
    due = [obj for obj in bpy.data.objects if _is_behind(obj)] if _behind else []
    _behind.clear()
    _behind.update(obj.session_uid for obj in due)
    for obj in due:
        yield
        _catch_up(obj)


def refresh_file() -> None:
    """Refresh every record. Those of the first layout get their anchors, and overrides keep their changes."""
    overrides.forget_deleted()
    with_changes = overrides.objects_with_changes()
    for obj in bpy.data.objects:
        if obj.library is None and (_may_have_pivots(obj) or obj in with_changes):
            _catch_up(obj)
            for item in filter(saved.has_record, saved.with_bones(obj)):
                store.drop_stale_copy(item, saved.PROPERTY_NAME)
            store.drop_stale_copy(obj, pasted.SPARES_NAME)


def forget() -> None:
    _behind.clear()
    glances.forget_all()


def hide_records() -> None:
    """The Custom Properties panels leave out a custom property that has the name of a registered one."""
    for owner_type in (Object, PoseBone):
        hidden = StringProperty(name="Saved Pivots", description="Pivot Rotate's own data", options={"HIDDEN"})
        setattr(owner_type, saved.PROPERTY_NAME, hidden)
    # With a getter it stores nothing, so Blender leaves the group of that name alone.
    setattr(Object, pasted.SPARES_NAME, StringProperty(name="Spare Pivots", get=records.no_text, options={"HIDDEN"}))


def show_records() -> None:
    for owner_type in (Object, PoseBone):
        delattr(owner_type, saved.PROPERTY_NAME)
    delattr(Object, pasted.SPARES_NAME)


def _may_have_pivots(block: object) -> bool:
    """Any rig may, since asking each of its bones would take longer than a glance."""
    return isinstance(block, Object) and (saved.has_record(block) or block.type == "ARMATURE")


def _is_behind(obj: Object) -> bool:
    if not _may_have_pivots(obj):
        return False
    is_noted = any(block.session_uid in _behind for block in (obj, obj.data) if block)
    return is_noted or (_ANY_OBJECT in _behind and glances.drift_of(obj, may_have_new_geometry=False) is not Drift.NONE)


def _drifts_in(depsgraph: Depsgraph) -> Iterator[tuple[Object, Drift]]:
    """Yield the updated objects that may have pivots. One that has hardly changed stands for all its sharers."""
    has_new_geometry = any(map(depsgraph.id_type_updated, _WATCHED_TYPES))
    if not has_new_geometry and not depsgraph.id_type_updated("OBJECT"):
        return
    settled_data = set()
    sharer_count = 0
    for count, update in enumerate(depsgraph.updates):
        if (sharer_count if has_new_geometry else count) == _MOST_IN_CROWD:
            _behind.add(_ANY_OBJECT)
            return
        obj: Any = update.id.original
        if not _may_have_pivots(obj):
            continue
        if obj.data in settled_data and not update.is_updated_transform:
            sharer_count += 1
        else:
            drift = glances.drift_of(obj, update.is_updated_geometry and (has_new_geometry or obj.pose is not None))
            if drift is not Drift.MORE and obj.data is not None:
                settled_data.add(obj.data)
            yield obj, drift


def _catch_up(obj: Object) -> None:
    saved.catch_up(obj)
    _behind.discard(obj.session_uid)
    with_records = list(filter(saved.has_record, saved.with_bones(obj)))
    indices = _landmark_indices(with_records[0]) if with_records else None
    glances.take(obj, indices, [item.name for item in with_records if item != obj])


def _landmark_indices(item: Item) -> list[int]:
    """Return those of the item's anchor. Without one, any point will show when there is geometry to anchor to."""
    try:
        anchor = saved.anchor_of(item)
        return [0] if anchor is None else records.indices_from_text(anchor.indices)
    except (PivotError, store.DamagedError):
        return [0]
